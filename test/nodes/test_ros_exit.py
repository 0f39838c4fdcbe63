"""How a node's process ends."""

import signal

import pytest

pytest.importorskip("rclpy")
pytestmark = pytest.mark.ros

ECHO = """
import contextlib, io, signal, sys, threading
from rpc_ros.bringup.echo import Echo
from rpc_ros.nodes import runner

def never_returns(self):
    threading.Event().wait()

def announce(self, build=Echo.__init__):
    build(self)
    print("built", flush=True)

def main():
    return runner.run("echo", "Echo", package="rpc_ros.bringup")

Echo.__init__ = announce
"""
STUCK = f"""{ECHO}
setattr(Echo, sys.argv[1], never_returns)
sys.exit(main())
"""
HOST = f"""{ECHO}
with contextlib.redirect_stderr(io.StringIO() if sys.argv[1] == "muted" else sys.stderr):
    status = main()
signal.signal(signal.SIGTERM, signal.SIG_DFL)  # the node leaves it ignored, and the test ends by it
print("returned", status, flush=True)
signal.pause()
"""


def interrupted(graph, program, *arguments):
    processes = [graph.start("echo", program=["-c", program, one]) for one in arguments]
    for process in processes:
        graph.wait(lambda p=process: "built" in p.log.read_text())
        process.send_signal(signal.SIGINT)
    return processes


def ended(processes):
    return all(process.poll() is not None for process in processes)


def test_a_node_that_hangs_on_its_way_out_ends_itself_and_says_where(graph):
    stuck = interrupted(graph, STUCK, "wind_down", "destroy_node")
    graph.wait(lambda: ended(stuck))
    for process in stuck:
        assert process.returncode == 1
        assert "never_returns" in process.log.read_text()


@pytest.mark.parametrize("stderr", ["plain", "muted"])
def test_a_program_that_ran_a_node_outlives_it(graph, stderr):
    (host,) = interrupted(graph, HOST, stderr)
    graph.wait(lambda: "returned" in host.log.read_text() or ended([host]))
    assert "returned 0" in host.log.read_text()
    later = interrupted(graph, STUCK, "wind_down")  # its time runs out after the host's would
    graph.wait(lambda: ended(later))
    assert not ended([host])
