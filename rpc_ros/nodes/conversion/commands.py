"""The four forms of a command on the wire, written and read in one place."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from sensor_msgs.msg import JointState

from rpc_ros.control.command import Command
from rpc_ros.errors import SetupError
from rpc_ros.logs.decoding import CommandReader, Received
from rpc_ros.nodes.base import BEST_EFFORT, BaseNode
from rpc_ros.nodes.conversion.messages import nanoseconds
from rpc_ros.nodes.settings import COMMAND_TOPICS

_NONE = 1e-6  # m/s² for no acceleration; in an AckermannDrive, 0 means "as fast as possible"


class CommandLink:
    """One interface's topic and message type.

    A Twist carries a yaw rate, which is speed * tan(steer) / `lever`.
    """

    def __init__(self, node: BaseNode, interface: str, lever: float) -> None:
        installed = importlib.util.find_spec("ackermann_msgs") is not None
        if interface == "ackermann" and not installed:
            raise SetupError("interface 'ackermann' needs the ROS package ackermann_msgs")
        self.interface = (
            ("ackermann" if installed else "joint_state") if interface == "auto" else interface
        )
        kinds = {"joint_state": JointState, "twist": Twist, "twist_stamped": TwistStamped}
        if self.interface == "ackermann":
            from ackermann_msgs.msg import AckermannDriveStamped

            kinds["ackermann"] = AckermannDriveStamped
        self._node, self._lever = node, lever
        self._kind, self._topic = kinds[self.interface], COMMAND_TOPICS[self.interface]
        self._reader = CommandReader(self.interface, lever)
        self._message = self._kind()  # reused, as building one takes a while
        topic = node.resolve_topic_name(self._topic)
        node.get_logger().info(f"interface {self.interface}: {self._kind.__name__} on {topic}")

    def publisher(self) -> Any:
        """Create the publisher. It is reliable, which best-effort drivers also receive."""
        return self._node.create_publisher(self._kind, self._topic, 10)

    def listen(self, callback: Callable[[Received], None]) -> None:
        """Call back with each command that can be read."""

        def receive(message: Any) -> None:
            command = self._reader.read(message)
            if command is None or not all(math.isfinite(value or 0.0) for value in command):
                self._node.remind(
                    f"ignored a command on {self._topic}: a field is missing or not finite"
                )
            elif self.interface == "twist":
                callback(command)
            else:
                callback(command._replace(stamp=nanoseconds(message.header.stamp)))

        self._node.create_subscription(self._kind, self._topic, receive, BEST_EFFORT)

    def write(self, command: Command, when: int) -> Any:
        """Return the message for a command, with its stamp in nanoseconds."""
        message = self._message
        if self.interface != "twist":
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(when, 10**9)
        if self.interface == "ackermann":
            drive = message.drive
            accel = command.accel or (_NONE if command.speed else 0.0)
            drive.steering_angle, drive.acceleration = _float32(command.steer), _float32(accel)
            drive.speed = _float32(command.speed)
        elif self.interface == "joint_state":
            message.name = ["steering", "traction"]
            message.position, message.velocity = [command.steer, 0.0], [0.0, command.speed]
            message.effort = [0.0, command.accel]
        else:
            twist = message if self.interface == "twist" else message.twist
            twist.linear.x = command.speed
            twist.angular.z = command.speed * math.tan(command.steer) / self._lever
        return message


def _float32(value: float) -> float:
    """Round toward zero, so that a command at its limit does not end up just beyond it."""
    rounded = np.float32(value)
    return float(
        np.nextafter(rounded, np.float32(0)) if abs(float(rounded)) > abs(value) else rounded
    )
