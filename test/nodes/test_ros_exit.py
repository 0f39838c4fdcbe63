"""How a node's process ends."""

import signal

import pytest

pytest.importorskip("rclpy")
pytestmark = pytest.mark.ros

STUCK = """
import sys, threading
from rpc_ros.bringup.echo import Echo
from rpc_ros.nodes import runner

def never_returns(self):
    threading.Event().wait()

def announce(self, build=Echo.__init__):
    build(self)
    print("built", flush=True)

Echo.__init__ = announce
setattr(Echo, sys.argv[1], never_returns)
sys.exit(runner.run("echo", "Echo", package="rpc_ros.bringup"))
"""


def test_a_node_that_hangs_on_its_way_out_ends_itself_and_says_where(graph):
    processes = [
        graph.start("echo", program=["-c", STUCK, step]) for step in ("wind_down", "destroy_node")
    ]
    for process in processes:
        graph.wait(lambda p=process: "built" in p.log.read_text())
        process.send_signal(signal.SIGINT)
    graph.wait(lambda: all(process.poll() is not None for process in processes))
    for process in processes:
        assert process.returncode == 1
        assert "never_returns" in process.log.read_text()
