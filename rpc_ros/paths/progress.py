"""Where a car is along a curve. The search is local, so crossings cannot mislead it."""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.arrays import Array, clip, larger
from rpc_ros.paths.curve import Curve

TIE = 0.3  # m; passes this close to the nearest one count as equally near
_METRES_PER_RADIAN = 1.0
_TRIES = range(12)


def project(curve: Curve, x: float, y: float, s: float) -> tuple[float, float, float]:
    """Slide from s to the nearest point. Return its s, the offset to the left, and its heading."""
    for _ in _TRIES:
        px, py, heading = curve.pose_at(s)
        cos, sin, dx, dy = math.cos(heading), math.sin(heading), x - px, y - py
        along, left = dx * cos + dy * sin, dy * cos - dx * sin
        if abs(along) < 2e-3:
            return s + along, left, heading
        # Outside a bend a full step would overshoot the nearest point.
        if abs(left) > 0.1:
            along /= larger(1.0, 1.0 - left * curve.curvature_at(s, 0.2))
        s += clip(along, -1.0, 1.0)
    return s, left, heading


def misfit(curve: Curve, x: float, y: float, yaw: float) -> Array:
    """Return how far a car is from each sample, in metres that count its heading too."""
    turn = np.abs((curve.heading - yaw + math.pi) % math.tau - math.pi)
    return np.hypot(curve.xy[:, 0] - x, curve.xy[:, 1] - y) + _METRES_PER_RADIAN * turn


def locate(curve: Curve, x: float, y: float, yaw: float, near: float = 0.0) -> float:
    """Search the whole curve for a car's place on it.

    Of several passes that fit the position and the heading equally well, take the one whose s is
    closest to `near`. By default that is the earliest, so a loop is not skipped at its start.
    """
    cost = misfit(curve, x, y, yaw)
    rows = np.flatnonzero(cost <= cost.min() + TIE)
    passes = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    places = np.array([curve.s[one[np.argmin(cost[one])]] for one in passes])
    if curve.closed:
        places += curve.length * np.round((near - places) / curve.length)
    return project(curve, x, y, float(places[np.argmin(np.abs(places - near))]))[0]


class Progress:
    """Follows one car along one curve, for `laps` laps if it is closed (0: without end)."""

    def __init__(self, curve: Curve, laps: int = 1) -> None:
        self.curve = curve
        self._laps = laps
        self.s = self._start = 0.0
        self.end = math.nan  # known once the car is located, as laps count from there
        self.offset = 0.0
        self.heading = 0.0
        self._located = False

    @property
    def remaining(self) -> float:
        """Metres to the end; negative beyond it."""
        return self.end - self.s

    def forget(self) -> None:
        """Search the whole curve at the next update, since the car may be anywhere."""
        self._located = False

    def update(self, x: float, y: float, yaw: float, travelled: float = 0.0) -> None:
        """Move to the car's new position, which is about `travelled` metres on."""
        guess = self.s + travelled if self._located else locate(self.curve, x, y, yaw, self.s)
        self._located = True
        self.s, self.offset, self.heading = project(self.curve, x, y, guess)
        if math.isnan(self.end):
            self._start, self.end = self.s, self.curve.length
            self.set_laps(self._laps, 0.0)

    def reshape(self, curve: Curve) -> None:
        """Go on along another rounding of the same path."""
        places = (self.curve.place_on(curve, s) for s in (self.s, self._start, self.end))
        (self.s, self._start, self.end), self.curve = places, curve

    def set_laps(self, laps: int, room: float) -> None:
        """Count anew from the same start. It ends with no lap that has under `room` metres left."""
        self._laps, length = laps, self.curve.length
        if self.curve.closed and not math.isnan(self.end):
            least = math.ceil((self.s + room - self._start) / length)
            self.end = self._start + max(laps, least) * length if laps else math.inf
