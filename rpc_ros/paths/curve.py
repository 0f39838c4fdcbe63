"""A path's spline, tabulated at equal steps of arc length so that a look-up takes constant time."""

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
    """

    def __init__(self, xy: Array, closed: bool) -> None:
        points = _pin_straights(np.vstack([xy, xy[:1]]) if closed else xy)
        chords = np.hypot(*np.diff(points, axis=0).T)
        knots = np.r_[0.0, np.cumsum(chords)]
        spline = CubicSpline(knots, points - xy[0], bc_type="periodic" if closed else "not-a-knot")
        spacing = clip(float(np.median(chords)) / 2.0, 0.025, 0.1)
        count = min(_MAX_SAMPLES, max(8, math.ceil(knots[-1] / spacing))) + 1
        u = np.linspace(0.0, knots[-1], count)
        pace = np.hypot(*spline(0.5 * (u[1:] + u[:-1]), 1).T)
        arc = np.r_[0.0, np.cumsum(pace * np.diff(u))]
        self.closed = closed
        self.length = float(arc[-1])
        self.step = self.length / (count - 1)
        self.s = np.linspace(0.0, self.length, count)
        u = np.interp(self.s, arc, u)
        tangent = spline(u, 1)
        self.xy = spline(u) + xy[0]
        self.heading = np.unwrap(np.arctan2(tangent[:, 1], tangent[:, 0]))
        self.curvature = np.gradient(self.heading, self.step)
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
        i, f, turned, _ = self._cell(s)
        heading = self._views[2]
        return float(heading[i] + f * (heading[i + 1] - heading[i]) + turned)

    def curvature_at(self, s: float, window: float) -> float:
        """Return the mean curvature over `window` metres centred on s."""
        return (self.heading_at(s + 0.5 * window) - self.heading_at(s - 0.5 * window)) / window

    def pose_at(self, s: float) -> tuple[float, float, float]:
        """Return (x, y, heading) at s."""
        i, f, turned, beyond = self._cell(s)
        xs, ys, headings = self._views
        turn = headings[i + 1] - headings[i]
        heading = headings[i] + f * turn
        cos, sin = math.cos(heading), math.sin(heading)
        bulge = 0.5 * turn * self.step * f * (1.0 - f)  # of the arc over its chord
        x = xs[i] + f * (xs[i + 1] - xs[i]) + bulge * sin + beyond * cos
        y = ys[i] + f * (ys[i + 1] - ys[i]) - bulge * cos + beyond * sin
        return x, y, heading + turned

    def ahead(self, table: Array, s: float, distance: float) -> Array:
        """Return the rows of a per-sample `table` from s to `distance` further on."""
        first, count = self._cell(s)[0], int(distance / self.step) + 2
        if self.closed and first + count > len(table):
            return table[np.arange(first, first + count) % (len(table) - 1)]
        return table[first : first + count]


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
