"""The path that users give and get: points in the plane, open or closed."""

from __future__ import annotations

import functools
import itertools

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import MAX_COORDINATE, Array, finite_array
from rpc_ros.errors import InputError
from rpc_ros.params import unknown
from rpc_ros.paths.corners import CORNERS, CUSP, Corners, find_corners, turns_of
from rpc_ros.paths.curve import Curve, distances, spline_through

MAX_POINTS = 2_000_000
_SAME_POINT = 1e-6  # m
USUAL_RADIUS = 1.0  # m of a corner, until more is known of the car


class Path:
    """Points to drive through, in order. Where they double back, the car changes direction.

    Args:
        corners: "spline" for one curve through the points, "straight" for legs with rounded
            corners, or "auto" to judge each point.
        speeds: the highest speed at each point, in m/s.

    Attributes:
        xy: (N, 2) read-only points in metres, without immediate repeats.
        closed: whether the last point leads back to the first.
        length: of the straight lines between the points, the closing one included.
        slack: how far smoothing may have moved the points; None if they are yet to be tidied.

    >>> Path([(0, 0), (3, 4)]).length
    5.0
    """

    def __init__(
        self,
        xy: ArrayLike,
        closed: bool = False,
        corners: str = "auto",
        speeds: ArrayLike | None = None,
    ) -> None:
        if not isinstance(corners, str) or corners not in CORNERS:
            raise unknown("corners", corners, CORNERS)
        table = distinct_points(xy, speeds)
        if closed and np.hypot(*(table[0, :2] - table[-1, :2])) <= _SAME_POINT:
            table = table[:-1]
        if closed and len(table) < 3:
            raise InputError("a closed path needs at least 3 different points")
        table.setflags(write=False)
        self.xy: Array = table[:, :2]
        self.speeds: Array | None = None if speeds is None else table[:, 2]
        self.closed, self.corners = bool(closed), corners
        self.length = float(distances(self._ring(self.xy))[-1])
        self.slack: float | None = None

    @functools.cached_property
    def legs(self) -> list[Path]:
        """The parts between its cusps; itself alone if it has none."""
        cusps = np.flatnonzero(np.abs(turns_of(self.xy)[0]) > CUSP) + 1
        if self.closed or not len(cusps):
            return [self]
        ends = itertools.pairwise([0, *cusps.tolist(), len(self.xy) - 1])
        return [self.like(self.xy[a : b + 1], np.arange(a, b + 1)) for a, b in ends]

    @functools.cached_property
    def rounding(self) -> Corners | None:
        """Its corners, if it has any."""
        rows = find_corners(self.xy, self.closed, self.corners)
        return Corners(self.xy, self.closed, rows) if len(rows) else None

    @functools.cached_property
    def curve(self) -> Curve:
        """The smooth curve of one leg. A controller rounds the corners anew, for its own car."""
        if self.rounding is None:
            return spline_through(self.xy, self.closed)
        return self.rounding.curve(self.rounding.widths(USUAL_RADIUS))

    def like(self, xy: Array, rows: Array | None = None) -> Path:
        """Return the same kind of path through other points, which stand for these `rows`."""
        speeds = self.speeds if self.speeds is None or rows is None else self.speeds[rows]
        path = Path(xy, self.closed, self.corners, speeds)
        path.slack = self.slack
        return path

    def speeds_along(self, curve: Curve) -> Array | None:
        """Return the highest speed at each sample of one of its curves, if it has any."""
        if self.speeds is None:
            return None
        return np.interp(curve.along, distances(self._ring(self.xy)), self._ring(self.speeds))

    def _ring(self, values: Array) -> Array:
        return np.concatenate([values, values[:1]]) if self.closed else values

    def __repr__(self) -> str:
        return f"Path({len(self.xy)} points, {self.length:.2f} m, closed={self.closed})"


def distinct_points(xy: ArrayLike, speeds: ArrayLike | None = None) -> Array:
    """Check a list of points and drop each repeat. Any speeds become a third column."""
    points = finite_array(xy, "the path")
    if points.size == 0:
        raise InputError("the path is empty")
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"the path must be a list of (x, y) points, got shape {points.shape}")
    if len(points) > MAX_POINTS:
        raise InputError(f"the path has more points than the limit of {MAX_POINTS:,}")
    if np.abs(points).max() > MAX_COORDINATE:
        raise InputError(f"the path has a coordinate beyond the limit of {MAX_COORDINATE:g} m")
    moved = np.r_[True, np.hypot(*np.diff(points, axis=0).T) > _SAME_POINT]
    if speeds is not None:
        column = finite_array(speeds, "speeds")
        if column.shape != (len(points),) or (column < 0.0).any():
            raise InputError(f"speeds must be {len(points)} numbers, one a point and none negative")
        points = np.column_stack([points, column])
    points = points[moved]
    if len(points) < 2:
        raise InputError("the path needs at least 2 different points")
    return points
