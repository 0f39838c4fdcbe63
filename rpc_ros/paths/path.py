"""The path that users give and get: points in the plane, open or closed."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import MAX_COORDINATE, Array, finite_array
from rpc_ros.errors import InputError
from rpc_ros.paths.curve import Curve

MAX_POINTS = 2_000_000
_SAME_POINT = 1e-6  # m


class Path:
    """Points to drive through, in order and forwards.

    Attributes:
        xy: (N, 2) read-only points in metres, without immediate repeats.
        closed: whether the last point leads back to the first.
        length: of the straight lines between the points, the closing one included.

    >>> Path([(0, 0), (3, 4)]).length
    5.0
    """

    def __init__(self, xy: ArrayLike, closed: bool = False) -> None:
        points = distinct_points(xy)
        if closed and np.hypot(*(points[0] - points[-1])) <= _SAME_POINT:
            points = points[:-1]
        if closed and len(points) < 3:
            raise InputError("a closed path needs at least 3 different points")
        points.setflags(write=False)
        self.xy: Array = points
        self.closed = bool(closed)
        ring = np.vstack([points, points[:1]]) if closed else points
        self.length = float(np.hypot(*np.diff(ring, axis=0).T).sum())

    @functools.cached_property
    def curve(self) -> Curve:
        """The smooth curve through the points, which is what the controllers follow."""
        return Curve(self.xy, self.closed)

    def __repr__(self) -> str:
        return f"Path({len(self.xy)} points, {self.length:.2f} m, closed={self.closed})"


def distinct_points(xy: ArrayLike) -> Array:
    """Check a list of points and drop each one that repeats the one before it."""
    points = finite_array(xy, "the path")
    if points.size == 0:
        raise InputError("the path is empty")
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"the path must be a list of (x, y) points, got shape {points.shape}")
    if len(points) > MAX_POINTS:
        raise InputError(f"the path has more points than the limit of {MAX_POINTS:,}")
    if np.abs(points).max() > MAX_COORDINATE:
        raise InputError(f"the path has a coordinate beyond the limit of {MAX_COORDINATE:g} m")
    points = points[np.r_[True, np.hypot(*np.diff(points, axis=0).T) > _SAME_POINT]]
    if len(points) < 2:
        raise InputError("the path needs at least 2 different points")
    return points
