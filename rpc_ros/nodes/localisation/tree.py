"""A tree of transforms: tf2's where that is installed, and else the latest of each link."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from rclpy.time import Time
from scipy.spatial.transform import Rotation

from rpc_ros.arrays import Array
from rpc_ros.logs.decoding import frame_name, frame_of, seconds
from rpc_ros.rigid import Rigid


class Link(NamedTuple):
    """A 4×4 matrix from one frame to another, and its stamp, which is infinite if it is static."""

    matrix: Array
    stamp: float


def matrix_of(position: Any, q: Any) -> Array | None:
    """Return a position and a quaternion as a matrix, or None if they make no pose."""
    place, turn = (position.x, position.y, position.z), (q.x, q.y, q.z, q.w)
    if not math.isfinite(sum(place) + sum(turn)) or math.hypot(*turn) < 1e-3:
        return None
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(turn).as_matrix(), place
    return matrix


def flat(matrix: Array) -> Rigid:
    """Return a matrix as it is seen from above."""
    return Rigid(matrix.item(0, 3), matrix.item(1, 3), math.atan2(matrix[1, 0], matrix[0, 0]))


def lineage(frame: str, parents: Mapping[str, str]) -> list[str]:
    """Return a frame and all that are above it. A loop is gone round once."""
    frames = [frame]
    while frames[-1] in parents and parents[frames[-1]] not in frames:
        frames.append(parents[frames[-1]])
    return frames


class LatestTree:
    """For the ROS wheels, which have no tf2_ros. Only the latest transforms are ever asked for."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Any, float]] = {}  # by child: parent, transform, stamp

    def add(self, message: Any, static: bool) -> None:
        """Take a TransformStamped."""
        child = frame_name(message.child_frame_id)
        stamp = math.inf if static else seconds(message.header.stamp)
        if child not in self._links or not stamp < self._links[child][2] < math.inf:
            self._links[child] = frame_of(message), message.transform, stamp

    def clear(self) -> None:
        """Forget all but the static links."""
        self._links = {child: link for child, link in self._links.items() if link[2] == math.inf}

    def find(self, target: str, source: str) -> Link | None:
        """Return the link that takes points from `source` to `target`, if there is one."""
        parents = {child: link[0] for child, link in self._links.items()}
        up, down = lineage(source, parents), lineage(target, parents)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            return None
        ends, stamp = [np.eye(4), np.eye(4)], math.inf
        for side, frames in enumerate((up, down)):
            for frame in frames[: frames.index(common)]:
                _, transform, when = self._links[frame]
                if (step := matrix_of(transform.translation, transform.rotation)) is None:
                    return None
                ends[side], stamp = step @ ends[side], min(stamp, when)
        return Link(np.linalg.solve(ends[1], ends[0]), stamp)


class Tf2Tree:
    """The same, by tf2_ros."""

    def __init__(self) -> None:
        import tf2_ros

        self._buffer, self._failure = tf2_ros.Buffer(), tf2_ros.TransformException

    def add(self, message: Any, static: bool) -> None:
        """Take a TransformStamped."""
        if not (static or seconds(message.header.stamp)):
            # To tf2 a stamp of zero means static, and such a link would never go stale.
            message = copy.deepcopy(message)
            message.header.stamp.nanosec = 1
        keep = self._buffer.set_transform_static if static else self._buffer.set_transform
        keep(message, "rpc_ros")

    def clear(self) -> None:
        """Forget all but the static links."""
        self._buffer.clear()

    def find(self, target: str, source: str) -> Link | None:
        """Return the link that takes points from `source` to `target`, if there is one."""
        try:
            found = self._buffer.lookup_transform(target, source, Time())
        except self._failure:
            return None
        matrix = matrix_of(found.transform.translation, found.transform.rotation)
        return None if matrix is None else Link(matrix, seconds(found.header.stamp) or math.inf)


def make_tree() -> LatestTree | Tf2Tree:
    """Return the best tree that is to be had."""
    try:
        return Tf2Tree()
    except ImportError:
        return LatestTree()
