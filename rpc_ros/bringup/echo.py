"""A bare rclpy node that answers each odometry message, as the floor of the latency benchmark."""

from __future__ import annotations

from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import JointState

from rpc_ros.nodes.base import BEST_EFFORT
from rpc_ros.nodes.runner import run


class Echo(Node):
    """It sends one and the same command, on `echo`."""

    def __init__(self) -> None:
        super().__init__("echo")
        out, command = (
            self.create_publisher(JointState, "echo", 10),
            JointState(velocity=[0.0, 1.0]),
        )
        self.create_subscription(Odometry, "odom", lambda _: out.publish(command), BEST_EFFORT)

    def wind_down(self) -> bool:
        """Exit at once."""
        return True


if __name__ == "__main__":
    raise SystemExit(run("echo", "Echo", package="rpc_ros.bringup"))
