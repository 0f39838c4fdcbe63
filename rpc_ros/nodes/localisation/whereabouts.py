"""The car's pose from whichever topics carry it, and the way into every other frame."""

from __future__ import annotations

import collections
import contextlib
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from rpc_ros.arrays import Array, Pose
from rpc_ros.errors import InputError
from rpc_ros.logs.decoding import frame_name, frame_of, read_pose, seconds
from rpc_ros.nodes.base import BEST_EFFORT, BaseNode
from rpc_ros.nodes.localisation.fixes import Fixes
from rpc_ros.nodes.localisation.transforms import NoTransformError, Transforms
from rpc_ros.nodes.localisation.tree import flat, matrix_of
from rpc_ros.nodes.settings import Located
from rpc_ros.rigid import Rigid

_KINDS = {"pose": PoseStamped, "pose_with_covariance": PoseWithCovarianceStamped}
_RESET = 1.0  # s that the stamps go back by when a simulation or a bag starts again


class Measurement(NamedTuple):
    """The base's pose in the odometry's frame. One with no stamp is timed by its arrival."""

    t: float
    pose: Pose
    v: float | None
    yaw_rate: float


class Whereabouts:
    """Calls `listener` for each odometry message, or for each pose until the first of those.

    Whichever of the two that is, its frame is the odometry's frame here.
    """

    def __init__(self, node: BaseNode, settings: Located, listener: Callable[[], None]) -> None:
        self._node, self._settings, self._listener = node, settings, listener
        self._transforms = Transforms(node, settings.localisation_timeout)
        self._fixes = Fixes(settings.localisation_timeout)
        self._raw, self._now = b"", 0.0
        self._message: Any = None
        self._pose: Any = None  # the localiser's, until it has been used
        self._measurement: Measurement | None = None
        self._has_odometry, self._bad_pose = False, ""
        self._recent: collections.deque[bytes] = collections.deque(maxlen=20)
        made = node.create_subscription(Odometry, "odom", self._on_odometry, BEST_EFFORT, raw=True)
        self._odom_topic, self._pose_topic = str(made.topic_name), ""
        if settings.localisation in _KINDS:
            self._pose_topic = node.on_stream(_KINDS[settings.localisation], "pose", self._on_pose)

    @property
    def topic(self) -> str:
        """The full name of the topic that the odometry comes on, or may come on."""
        if self._has_odometry or not self._pose_topic:
            return self._odom_topic
        return self._pose_topic if self._message else f"{self._odom_topic} or {self._pose_topic}"

    @property
    def message(self) -> Any:
        """The latest, if any. It is unpacked only when it is needed, as the planner seldom does."""
        if self._raw:
            self._message, self._raw = deserialize_message(self._raw, Odometry), b""
        return self._message

    @property
    def frame(self) -> str | None:
        """The odometry's frame, once any has come."""
        return None if self.message is None else frame_of(self.message)

    @property
    def localised_frame(self) -> str:
        """The frame of the topic `pose`; empty until one has come."""
        return self._fixes.frame

    def measurement(self) -> Measurement:
        """Return the latest, or raise `InputError` to say why it cannot be used."""
        if self._measurement is None:
            if self.message is None:
                raise InputError(f"waiting for odometry on {self.topic}")
            self._measurement = now = self._read(self.message, "odometry")
            if now.t < self._now - _RESET:
                self._transforms.restart()
            self._now = now.t
            self._fixes.add_odometry(now.t, now.pose)
        return self._measurement

    def correction(self, frame: str, what: str) -> Rigid | None:
        """Return the odometry's frame in the frame that `what` is in; None if they are one."""
        fixes, odometry = self._fixes, self.frame
        corrected = bool(self._pose_topic) and self._has_odometry
        try:
            if frame == odometry and not (corrected and frame == fixes.frame):
                return None
            if not corrected:
                return flat(self._transforms.between(frame, odometry or "", self._now))
            if fixes.correction is None or fixes.stale or self._bad_pose:
                raise NoTransformError(self._why_no_fix())
            if frame == fixes.frame:
                return fixes.correction
            beyond = flat(self._transforms.between(frame, fixes.frame, self._now))
            return beyond.pose(*fixes.correction)
        except NoTransformError as error:
            raise NoTransformError(
                f"{what} is in frame '{frame}' but odometry is in '{odometry}', and {error}"
            ) from None

    def car_at(self, head: Any) -> Pose | None:
        """Return what `place` needs for a message with this header that has just come.

        That is the car's pose at its stamp, or None if its frame is known to stand still.
        """
        frame = frame_name(head.frame_id)
        try:
            pose = self.pose_at(seconds(head.stamp))
        except InputError:
            return None
        if frame in (self.frame, self._fixes.frame):
            return None
        if self._transforms.knows(frame) and not self.rides(frame):
            return None
        return pose

    def pose_at(self, t: float) -> Pose:
        """Return the base's pose at this stamp, or the latest if the odometry has none for it."""
        latest = self.measurement().pose
        return self._fixes.odometry_at(t) or latest

    def mount(self, frame: str) -> Array:
        """Return the 4×4 matrix of a frame on the base. One with no name is the base."""
        if frame in ("", self._base):
            return np.eye(4)
        matrix = self._transforms.fixed(self._base, frame)
        return self._transforms.between(self._base, frame, self._now) if matrix is None else matrix

    def rides(self, frame: str) -> bool:
        """Tell whether a frame moves with the car."""
        if frame in (self.frame, self._fixes.frame):
            return False
        return frame == self._base or self._transforms.rides_on(frame, self._base)

    def place(self, target: str, source: str, car: Pose | None, what: str) -> Rigid:
        """Return the frame `source` in `target`. If it rides on the car, then as it was."""
        if source == target:
            return Rigid()
        if not self.rides(source):
            in_odometry = (self.correction(source, what) or Rigid()).inverse
        elif car is None:
            raise InputError(f"{what} is in the car's frame '{source}', but came before odometry")
        else:
            in_odometry = Rigid(*car).pose(*flat(self.mount(source)))
        return (self.correction(target, "the path") or Rigid()).pose(*in_odometry)

    @property
    def _base(self) -> str:
        child = frame_name(getattr(self.message, "child_frame_id", ""))
        return self._settings.base_frame or child or "base_link"

    def _why_no_fix(self) -> str:
        if self._fixes.unpaired:
            return f"the stamps on {self._pose_topic} are not the odometry's: check use_sim_time"
        if self._fixes.correction is None:
            return self._bad_pose or f"no pose has come on {self._pose_topic}"
        return self._bad_pose or f"the pose on {self._pose_topic} is stale: check the localiser"

    def _on_odometry(self, raw: bytes) -> None:
        if not self._has_odometry:  # until now the poses stood in for it
            self._fixes = Fixes(self._settings.localisation_timeout)
        self._raw, self._measurement, self._has_odometry = raw, None, True
        if self._pose_topic:  # a pose may come for any moment, so none is left out
            with contextlib.suppress(InputError):  # the listener hears of it when it asks
                self.measurement()
                self._take_pose()
        self._listener()

    def _on_pose(self, raw: bytes) -> None:
        if raw in self._recent:  # a latched one comes twice
            return
        self._recent.append(raw)
        self._pose = deserialize_message(raw, _KINDS[self._settings.localisation])
        if self._has_odometry:
            self._take_pose()
        else:
            self._message, self._measurement = self._pose, None
            self._listener()

    def _take_pose(self) -> None:
        """Use the last pose, or keep it for when its sensor's place is known."""
        if self._pose is None:
            return
        try:
            pose = self._read(self._pose, f"the pose on {self._pose_topic}").pose
        except InputError as error:
            self._bad_pose = str(error)
            return
        self._fixes.add_pose(seconds(self._pose.header.stamp), pose, frame_of(self._pose))
        self._pose, self._bad_pose = None, ""

    def _read(self, message: Any, what: str) -> Measurement:
        """Return what a message says about the base."""
        settings, is_odometry = self._settings, isinstance(message, Odometry)
        body = message.pose if isinstance(message, PoseStamped) else message.pose.pose
        t, pose = seconds(message.header.stamp) or time.monotonic(), read_pose(body, what)
        twist = message.twist.twist if is_odometry else None
        v, yaw_rate = (twist.linear.x, twist.angular.z) if twist else (None, 0.0)
        sensor = settings.sensor_frame * (is_odometry != bool(self._pose_topic))
        sensor = frame_name(message.child_frame_id) or sensor if is_odometry else sensor
        if settings.base_frame and sensor not in ("", settings.base_frame):
            base = self._transforms.mounting(sensor, settings.base_frame)
            if (matrix := matrix_of(body.position, body.orientation)) is None:
                raise InputError(f"{what} holds a value that is not finite")
            pose = flat(matrix @ base)
            if twist:  # the base's own velocity, along its own axis
                x, y, _ = base[:3, 3]
                velocity = twist.linear.x - yaw_rate * y, twist.linear.y + yaw_rate * x
                v = float(base[0, 0] * velocity[0] + base[1, 0] * velocity[1])
                yaw_rate *= math.copysign(1.0, base[2, 2])
        return Measurement(t, pose, v, yaw_rate)
