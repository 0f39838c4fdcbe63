"""One planning problem, and the check that decides whether a curve solves it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rpc_ros.arrays import Array, Pose, wrap
from rpc_ros.paths import arcs
from rpc_ros.planning.keep_out import KeepOut

Bounds = tuple[float, float, float, float]  # x_min, y_min, x_max, y_max
GOAL_TOLERANCE = 1e-3  # m and rad
_CHECK_SPACING = 0.02  # m


@dataclass(frozen=True, eq=False)
class Problem:
    """Drive from `start` to `goal`.

    Attributes:
        left, right: the largest curvature to each side, both positive.
        offsets: the points that must stay clear, in metres ahead of the pose. The first is 0.
        reverse: whether the car may also go backwards.
    """

    start: Pose
    goal: tuple[float, float]
    heading: float | None
    keep_out: KeepOut
    left: float
    right: float
    offsets: tuple[float, ...]
    bounds: Bounds | None
    reverse: bool = False

    @property
    def step(self) -> float:
        """The length of one search move and of one refined arc."""
        return min(1.5, max(0.1, 0.4 / max(self.left, self.right)))

    def between(self, spacing: float) -> tuple[float, float]:
        """Return half the chord that a body point covers in `spacing`, and how far it may sag."""
        sharpest = max(self.left, self.right)
        half = 0.5 * spacing * math.hypot(1.0, sharpest * self.offsets[-1])
        return half, 0.5 * sharpest * half**2 + 1e-3

    def body_points(self, poses: Array) -> Array:
        """Return every point that must stay clear at these poses."""
        ahead = np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])])
        return np.vstack([poses[:, :2] + offset * ahead for offset in self.offsets])

    def is_clear(self, start: Pose, chain: Array) -> bool:
        """Check curvature, clearance and bounds densely along a chain."""
        if chain[:, 0].max() > self.left + 1e-9 or chain[:, 0].min() < -self.right - 1e-9:
            return False
        poses = arcs.sample(start, chain, _CHECK_SPACING)
        if self.bounds is not None and (
            (poses[:, :2] < self.bounds[:2]).any() or (poses[:, :2] > self.bounds[2:]).any()
        ):
            return False
        return bool(self.keep_out.room(self.body_points(poses)).min() >= -1e-9)

    def is_solved_by(self, chain: Array) -> bool:
        """Check a whole chain from the start, and that it ends at the goal."""
        x, y, yaw = arcs.end_of(self.start, chain)
        turned = 0.0 if self.heading is None else abs(wrap(yaw - self.heading))
        missed = max(math.dist((x, y), self.goal), turned)
        return missed <= GOAL_TOLERANCE and self.is_clear(self.start, chain)
