"""A laser's returns as points, and a planner's memory of them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import MAX_COORDINATE, Array, Pose
from rpc_ros.errors import InputError
from rpc_ros.planning.shapes.discs import Discs, as_complex
from rpc_ros.planning.shapes.shape import Shape, gaps_to
from rpc_ros.settings import Footprint

SKIN = 0.02  # m beyond the outline that a return from the car's own body may seem to lie
_AT_MOST = 0.995  # of range_max; simulators report no return as that, with noise
_SPOT = 0.1  # m; one point is kept in each square of this side
_KEPT, _SIGHT = 60.0, 12.0  # s for which a point is remembered, and m within which it is noted
_MAPPED, _ASKEW = (
    0.15,
    0.05,
)  # a return is a known shape within these m, and this share of its range
_DEPTH = 0.3  # m that a thing is taken to go on behind its face, lest a plan cut in there
_THROUGH = 0.2  # m by which a beam must pass a point to clear it


def read_ranges(ranges: Array, least: float, most: float) -> Array:
    """Return each beam's range by REP 117: infinite for no return, NaN for no measurement.

    Minus infinity is an object too close to measure, so it stands at `least`. Drivers report a
    failed beam as zero, or as another number below `least`.
    """
    read = np.where(ranges >= _AT_MOST * most, math.inf, ranges).astype(float)
    read[(read < least) | (read <= 0.0)] = math.nan
    read[ranges == -math.inf] = max(least, 0.0)
    return read


def checked_points(points: ArrayLike) -> Array:
    """Return a copy of a user's returns, without the rows that stand for none."""
    try:
        table = np.array(points, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("a scan must be a table of numbers") from None
    if table.size and (table.ndim != 2 or table.shape[1] != 2):
        raise InputError(f"a scan must be a list of (x, y) points, got shape {table.shape}")
    table = table.reshape(-1, 2)
    sound = np.abs(table) <= MAX_COORDINATE
    return table if sound.all() else table[sound[:, 0] & sound[:, 1]]


def on_the_body(local: Array, footprint: Footprint) -> Array:
    """Tell which complex points, in the car's own frame, lie within its outline."""
    middle = 0.5 * (footprint.front - footprint.rear)
    along = np.abs(local.real - middle) <= footprint.front - middle + SKIN
    return along & (np.abs(local.imag) <= 0.5 * footprint.width + SKIN)


def off_the_body(points: Array, poses: Sequence[Pose], footprint: Footprint) -> Array:
    """Return those (N, 2) points that lie outside the car's outline at every one of the poses."""
    reach = footprint.radius + 2.0 * SKIN + max(math.dist(poses[0][:2], one[:2]) for one in poses)
    if np.abs(as_complex(points) - complex(*poses[0][:2])).min(initial=math.inf) > reach:
        return points  # the usual case, and far cheaper to tell
    for x, y, yaw in poses:
        own = on_the_body((as_complex(points) - complex(x, y)) * cmath.exp(-1j * yaw), footprint)
        points = points[~own] if own.any() else points
    return points


class Scan(NamedTuple):
    """One sweep in the world: the laser's place, each beam's bearing, and its range as read."""

    x: float
    y: float
    bearings: Array
    ranges: Array

    def points(self, within: float = math.inf) -> Array:
        """Return the (N, 2) returns."""
        hit = self.ranges < within
        ranges, bearings = self.ranges[hit], self.bearings[hit]
        x, y = self.x + ranges * np.cos(bearings), self.y + ranges * np.sin(bearings)
        return np.column_stack([x, y])

    def passes(self, points: Array) -> Array:
        """Tell which points lie between two beams that both go well beyond them."""
        z = points[:, 0] - self.x + 1j * (points[:, 1] - self.y)
        order = np.argsort(self.bearings % math.tau)
        bearings, ranges = self.bearings[order] % math.tau, self.ranges[order]
        after = np.searchsorted(bearings, np.angle(z) % math.tau) % len(order)
        apart = (bearings[after] - bearings[after - 1]) % math.tau * np.abs(z)
        shorter = np.minimum(ranges[after], ranges[after - 1])
        return (apart < 2.0 * _SPOT) & (shorter > np.abs(z) + _THROUGH)


class Sightings:
    """What the laser has seen and no known shape explains, until a beam passes through it."""

    def __init__(self) -> None:
        self._seen = np.empty((0, 3))  # x, y and when

    @property
    def shape(self) -> Discs:
        """The points."""
        return Discs.of_points(self._seen[:, :2])

    def add(self, t: float, scan: Scan, known: Sequence[Shape]) -> None:
        """Take a scan that holds no return from the car's own body."""
        old, new = self._seen, scan.points(_SIGHT)
        old = old[(np.abs(t - old[:, 2]) < _KEPT) & ~scan.passes(old)]
        ranges = np.maximum(np.hypot(*(new - scan[:2]).T), 1e-9)
        strange = gaps_to(known, new) > _MAPPED + _ASKEW * ranges
        behind = new + (new - scan[:2]) * (_DEPTH / ranges[:, None])
        new = np.vstack([new[strange], behind[strange]])
        both = np.vstack([np.column_stack([new, np.full(len(new), t)]), old])
        spots = np.floor(both[:, 0] / _SPOT) + 1j * np.floor(both[:, 1] / _SPOT)
        self._seen = both[np.unique(spots, return_index=True)[1]]
