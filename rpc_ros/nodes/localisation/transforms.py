"""Listening to TF, and saying why a transform cannot be had."""

from __future__ import annotations

import math
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.logs.decoding import frame_name, frame_of
from rpc_ros.nodes.base import BaseNode
from rpc_ros.nodes.localisation.tree import lineage, make_tree

_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class NoTransformError(InputError):
    """Two frames are not linked, or no longer."""


class Transforms:
    """It subscribes to /tf only once it must, since a busy one costs a Python node much time."""

    def __init__(self, node: BaseNode, timeout: float) -> None:
        self._node, self._timeout = node, timeout
        # Static links are also kept apart, since some localisers give a sensor a second parent.
        self._all, self._static = make_tree(), make_tree()
        self._parents: dict[str, str] = {}
        self._unheard: Any = None  # the type of /tf, until that is subscribed to
        self._hint = ""
        self._news: dict[tuple[str, str], tuple[float, float]] = {}  # a stamp, and when it came
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            self._hint = " (tf2_msgs is not installed)"
        else:
            self._unheard = TFMessage
            node.create_subscription(TFMessage, "/tf_static", self._on_static, _STATIC)

    def between(self, target: str, source: str, now: float) -> Array:
        """Return the latest matrix from `source` to `target`, unless it is stale at `now`."""
        if self._unheard is not None:
            self._node.create_subscription(self._unheard, "/tf", self._on_moving, _MOVING)
            self._unheard = None
        link = self._all.find(target, source)
        if link is None:
            raise NoTransformError(f"TF has no transform from '{source}' to '{target}'{self._hint}")
        stamp, came = self._news.get((target, source), (None, now))
        came = came if stamp == link.stamp else now
        self._news[target, source] = link.stamp, came
        # Localisers date their transform ahead, so its stamp alone would hide a silence.
        if now - min(came, link.stamp) > self._timeout and link.stamp < math.inf:
            raise NoTransformError(
                f"the transform from '{source}' to '{target}' is stale: check the localiser, and "
                "that it is on the odometry's clock"
            )
        return link.matrix

    def fixed(self, target: str, source: str) -> Array | None:
        """Return the matrix from `source` to `target` if static links alone give one."""
        link = self._static.find(target, source)
        return None if link is None else link.matrix

    def mounting(self, sensor: str, base: str) -> Array:
        """Return where the base lies as the sensor sees it."""
        if (matrix := self.fixed(sensor, base)) is None:
            raise NoTransformError(
                f"/tf_static has no transform from '{base}' to '{sensor}'{self._hint}"
            )
        return matrix

    def knows(self, frame: str) -> bool:
        """Tell whether a frame is in the tree."""
        return frame in self._parents or frame in self._parents.values()

    def rides_on(self, frame: str, base: str) -> bool:
        """Tell whether a frame moves with the base."""
        above = lineage(frame, self._parents)
        return base in above or any(self.fixed(base, each) is not None for each in above)

    def restart(self) -> None:
        """Forget what moves, since the clock has gone back."""
        self._all.clear()
        self._news.clear()

    def _on_moving(self, message: Any) -> None:
        for each in message.transforms:
            self._all.add(each, False)
            self._parents[frame_name(each.child_frame_id)] = frame_of(each)

    def _on_static(self, message: Any) -> None:
        for each in message.transforms:
            self._all.add(each, True)
            self._static.add(each, True)
            self._parents[frame_name(each.child_frame_id)] = frame_of(each)
