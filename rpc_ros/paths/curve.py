"""A path's curve, tabulated at equal steps of arc length so that a look-up takes constant time."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from rpc_ros.arrays import Array, clip

_MAX_SAMPLES = 2_000_000


class Curve:
    """Position, unwrapped heading and curvature by arc length s.

    An open curve goes straight on beyond its ends. A closed one repeats, and s counts on.

    Attributes:
        along: for each sample, its distance along the straight lines between the path's points.
        cut: how far each sample lies from the path's legs, if corners were rounded.
        extremes: the least and the most curvature.
    """

    def __init__(
        self,
        length: float,
        closed: bool,
        xy: Array,
        heading: Array,
        along: Array,
        cut: Array | None = None,
    ) -> None:
        count = len(xy)
        self.length, self.closed, self.step = length, closed, length / (count - 1)
        self.s = np.linspace(0.0, length, count)
        self.xy, self.heading, self.along, self.cut = xy, heading, along, cut
        self.curvature = np.gradient(self.heading, self.step)
        self.extremes = float(self.curvature.min()), float(self.curvature.max())
        self._turn = float(self.heading[-1] - self.heading[0])
        self._last = count - 2
        # A memoryview gives plain floats, several times faster than indexing the array.
        columns = (self.xy[:, 0], self.xy[:, 1], self.heading)
        self._views: list[Any] = [np.ascontiguousarray(column).data for column in columns]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_views": [np.asarray(view) for view in self._views]}

    def _cell(self, s: float) -> tuple[int, float, float, float]:
        """Return the table row, the fraction past it, the laps' turning and the overrun."""
        turned = beyond = 0.0
        if not 0.0 <= s < self.length:
            if self.closed:
                laps, s = divmod(s, self.length)
                turned = laps * self._turn
            else:
                beyond = s if s < 0.0 else s - self.length
                s -= beyond
        position = s / self.step
        row = int(position)
        if row > self._last:
            row = self._last
        return row, position - row, turned, beyond

    def heading_at(self, s: float) -> float:
        """Return the heading at s, continuous along the whole drive."""
        heading, position = self._views[2], s / self.step
        if 0.0 <= position < self._last:  # the usual case, many times in each control step
            i = int(position)
            return heading[i] + (position - i) * (heading[i + 1] - heading[i])
        i, f, turned, _ = self._cell(s)
        return float(heading[i] + f * (heading[i + 1] - heading[i]) + turned)

    def curvature_at(self, s: float, window: float) -> float:
        """Return the mean curvature over `window` metres centred on s."""
        half = 0.5 * window
        return (self.heading_at(s + half) - self.heading_at(s - half)) / window

    def pose_at(self, s: float) -> tuple[float, float, float]:
        """Return (x, y, heading) at s."""
        i, f, turned, beyond = self._cell(s)
        xs, ys, headings = self._views
        turn = headings[i + 1] - headings[i]
        heading = headings[i] + f * turn
        cos, sin, x, y = math.cos(heading), math.sin(heading), xs[i], ys[i]
        bulge = 0.5 * turn * self.step * f * (1.0 - f)  # of the arc over its chord
        x = x + f * (xs[i + 1] - x) + bulge * sin + beyond * cos
        y = y + f * (ys[i + 1] - y) - bulge * cos + beyond * sin
        return x, y, heading + turned

    def cut_at(self, s: float) -> float:
        """Return how far the curve is from the path's legs at s, at most."""
        if self.cut is None:
            return 0.0
        row = self._cell(s)[0]
        return max(self.cut.item(row), self.cut.item(row + 1))

    def along_at(self, s: float) -> float:
        """Return `along` at s."""
        i, f, _, _ = self._cell(s)
        return float(self.along[i] + f * (self.along[i + 1] - self.along[i]))

    def place_on(self, other: Curve, s: float) -> float:
        """Return the s on another rounding of the same path that stands for this one."""
        if not math.isfinite(s):
            return s
        laps, rest = divmod(s, self.length) if self.closed else (0.0, clip(s, 0.0, self.length))
        there = np.interp(self.along_at(rest), other.along, other.s)
        return float(there + s - rest + laps * (other.length - self.length))

    def ahead(self, table: Array, s: float, distance: float) -> Array:
        """Return the rows of a per-sample `table` from s to `distance` further on."""
        first, count = self._cell(s)[0], int(distance / self.step) + 2
        if self.closed and first + count > len(table):
            return table[np.arange(first, first + count) % (len(table) - 1)]
        return table[first : first + count]


def distances(points: Array) -> Array:
    """Return each point's distance from the first, along the straight lines between them."""
    return np.r_[0.0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T))]


def sample_count(length: float, spacing: float) -> int:
    """Return how many samples tabulate a length, both ends included."""
    return min(_MAX_SAMPLES, max(8, math.ceil(length / spacing))) + 1


def spline_through(xy: Array, closed: bool) -> Curve:
    """Return the cubic spline through these points."""
    points = _pin_straights(np.vstack([xy, xy[:1]]) if closed else xy)
    knots = distances(points)
    spline = CubicSpline(knots, points - xy[0], bc_type="periodic" if closed else "not-a-knot")
    count = sample_count(knots[-1], clip(float(np.median(np.diff(knots))) / 2.0, 0.025, 0.1))
    u = np.linspace(0.0, knots[-1], count)
    pace = np.hypot(*spline(0.5 * (u[1:] + u[:-1]), 1).T)
    arc = np.r_[0.0, np.cumsum(pace * np.diff(u))]
    u = np.interp(np.linspace(0.0, arc[-1], count), arc, u)
    tangent = spline(u, 1)
    heading = np.unwrap(np.arctan2(tangent[:, 1], tangent[:, 0]))
    return Curve(float(arc[-1]), closed, spline(u) + xy[0], heading, u)


def _pin_straights(points: Array) -> Array:
    """Add points to lines much longer than a neighbour, which a spline would otherwise bow."""
    chords = np.hypot(*np.diff(points, axis=0).T)
    before, after = np.r_[np.inf, chords[:-1]], np.r_[chords[1:], np.inf]
    rows: list[int] = []
    extra: list[Array] = []
    for i in np.flatnonzero(chords > 4.0 * np.minimum(before, after)):
        doubling = 2.0 ** np.arange(30) / chords[i]
        head, tail = before[i] * doubling, after[i] * doubling
        fractions = np.r_[head[head < 0.4], 1.0 - tail[tail < 0.4][::-1]]
        rows += [int(i) + 1] * len(fractions)
        extra += list(points[i] + fractions[:, None] * (points[i + 1] - points[i]))
    return np.insert(points, rows, extra, axis=0) if rows else points
