"""`python -m rpc_ros`, also installed as `rpc`."""

import io
import os
import sys


def main() -> int:
    """Run the command line. Ctrl-C ends it without a traceback, even during the imports."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow matrices this small
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for terminals that are not UTF-8
    try:
        from rpc_ros.cli import run

        status = run(sys.argv[1:])
        print(end="", flush=True)
        return status
    except BrokenPipeError:  # a reader such as `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit flushes again
        return 141
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
