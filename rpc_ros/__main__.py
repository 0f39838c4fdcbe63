"""`python -m rpc_ros`, also installed as `rpc`."""

import os
import sys


def main() -> int:
    """Run the command line. Ctrl-C ends it without a traceback, even during the imports."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow matrices this small
    try:
        from rpc_ros.cli import run

        return run(sys.argv[1:])
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
