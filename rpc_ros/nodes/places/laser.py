"""LaserScan messages, read and written."""

from __future__ import annotations

import array
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan

from rpc_ros.arrays import Array, Pose
from rpc_ros.errors import InputError
from rpc_ros.logs.decoding import frame_of, seconds
from rpc_ros.nodes.base import BaseNode
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.nodes.settings import Sighted
from rpc_ros.planning.shapes.scans import Scan, on_the_body, read_ranges
from rpc_ros.rigid import Rigid
from rpc_ros.settings import Footprint
from rpc_ros.sim.lidar import Lidar

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_LIVE = 2  # scans that show a laser to be running


def read_scan(message: Any, mount: Array, car: Pose, footprint: Footprint) -> Scan:
    """Return a scan as seen from above, without the car's own body.

    `mount` is the laser's 4×4 matrix on the base. It may be upside down, or face backwards.
    """
    least, most = message.range_min, message.range_max or math.inf
    if not math.isfinite(message.angle_min + message.angle_increment + least) or not least < most:
        raise InputError("a scan's angles or range limits make no sense")
    ranges = read_ranges(np.asarray(message.ranges, dtype=float), least, most)
    angles = message.angle_min + message.angle_increment * np.arange(len(ranges))
    x_axis, y_axis, _, place = mount[0] + 1j * mount[1]
    beams = x_axis * np.cos(angles) + y_axis * np.sin(angles)
    hit = np.flatnonzero(ranges < math.inf)
    ranges[hit[on_the_body(place + ranges[hit] * beams[hit], footprint)]] = math.nan
    x, y, _ = Rigid(*car).pose(place.real, place.imag, 0.0)
    return Scan(x, y, car[2] + np.angle(beams), ranges * np.maximum(np.abs(beams), 1e-9))


def scan_message(lidar: Lidar, ranges: Array, head: Any) -> Any:
    """Return a simulated sweep as a message."""
    message = LaserScan(header=head, ranges=array.array("f", ranges.astype(np.float32).tobytes()))
    message.angle_min, message.angle_max = lidar.angles[[0, -1]].tolist()
    message.angle_increment, message.scan_time = lidar.step, 1.0 / lidar.laser.rate
    message.range_min, message.range_max = lidar.laser.range
    return message


class LaserFeed:
    """Hands `listener` the scans, in the odometry's frame, or None for one that cannot be used.

    It takes at most one in each `period` of the odometry's time.
    """

    def __init__(
        self,
        node: BaseNode,
        settings: Sighted,
        where: Whereabouts,
        listener: Callable[[Scan | None], None],
        period: float = 0.0,
    ) -> None:
        self._settings, self._where, self._listener = settings, where, listener
        self._period, self._taken, self._stamp, self._count = period, math.inf, 0.0, 0
        self._topic, self._problem = node.resolve_topic_name("scan"), ""
        if settings.use_scan != "never":
            node.create_subscription(LaserScan, "scan", self._on_scan, _NEWEST, raw=True)

    @property
    def problem(self) -> str:
        """Why a car should not drive with this laser; empty if it may."""
        missing = self._settings.use_scan == "required" and not self.running
        return self._problem or f"no scan on {self._topic}" * missing

    @property
    def running(self) -> bool:
        """Whether enough scans have come for a silence to be noticed."""
        return self._count >= _LIVE

    def _on_scan(self, raw: bytes) -> None:
        try:
            now = self._where.measurement()
        except InputError:  # which is reported as the odometry's own trouble
            return
        if 0.0 <= now.t - self._taken < self._period:
            return
        message, self._taken = deserialize_message(raw, LaserScan), now.t
        stamp, before = seconds(message.header.stamp), self._stamp
        self._stamp = stamp
        if (stamp and stamp == before) or np.isnan(message.ranges).all():
            return  # a frozen driver, or one that measures nothing, is as good as silent
        scan: Scan | None = None
        try:
            mount, car = self._where.mount(frame_of(message)), self._where.pose_at(stamp)
            scan = read_scan(message, mount, car, self._settings.footprint)
            self._problem, self._count = "", self._count + 1
        except InputError as error:
            self._problem = f"the scan on {self._topic} cannot be used: {error}"
        self._listener(scan)
