"""What a ROS message says, for one from a topic and one from a bag alike."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from rpc_ros.arrays import Pose
from rpc_ros.errors import InputError


def seconds(stamp: Any) -> float:
    """Return a stamp in seconds."""
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def frame_name(text: object) -> str:
    """Return a frame's name without ROS 1's leading slash."""
    return str(text).lstrip("/")


def frame_of(message: Any) -> str:
    """Return a message's frame."""
    return frame_name(message.header.frame_id)


def read_pose(pose: Any, what: str) -> Pose:
    """Return (x, y, yaw), or say why `what` has none."""
    q, x, y = pose.orientation, pose.position.x, pose.position.y
    norm = q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w
    if not math.isfinite(norm + x + y):
        raise InputError(f"{what} holds a value that is not finite")
    if norm < 1e-6:
        raise InputError(f"{what} has a zero quaternion")
    return (
        x,
        y,
        math.atan2(2.0 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z),
    )


class Received(NamedTuple):
    """A command as read. What the message does not carry is None."""

    accel: float | None
    steer: float
    speed: float | None
    stamp: int | None = None  # ns


class CommandReader:
    """Reads one of the four forms. A Twist's yaw rate is speed * tan(steer) / `lever`."""

    def __init__(self, interface: str, lever: float) -> None:
        self._interface, self._lever, self._steer = interface, lever, 0.0

    def read(self, message: Any) -> Received | None:
        """Return what a message asks for, or None if it lacks the two joints."""
        if self._interface == "ackermann":
            drive = message.drive  # by its definition, an acceleration of 0 means "unspecified"
            return Received(drive.acceleration or None, drive.steering_angle, drive.speed)
        if self._interface == "joint_state":
            position, velocity, effort = (
                dict(zip(message.name, values, strict=False))
                for values in (message.position, message.velocity, message.effort)
            )
            if "steering" not in position or "traction" not in velocity | effort:
                return None
            return Received(effort.get("traction"), position["steering"], velocity.get("traction"))
        twist = message if self._interface == "twist" else message.twist
        if twist.linear.x:  # at zero speed a yaw rate says nothing about the steering
            self._steer = math.atan(self._lever * twist.angular.z / twist.linear.x)
        return Received(None, self._steer, twist.linear.x)
