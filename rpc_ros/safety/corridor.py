"""The room round its path that the envelope allows a car."""

from __future__ import annotations

import cmath
import math

from rpc_ros.arrays import Array, clip, larger, wrap
from rpc_ros.paths.curve import Curve
from rpc_ros.paths.progress import Progress
from rpc_ros.settings import Safety

EDGE = 0.1  # of the corridor; with less room than this the car has strayed
_ON_PATH = 0.25  # of the corridor; further off than this, a car is still joining
_ALIGNED = 0.1  # rad that slip and noise may turn a car from the path
_TURNING_ROOM = 5.0  # m more corridor for each radian that a joining car is askew
_FORGIVEN = 0.02  # m of outward walk that each metre driven pays off
_REPUBLISHED = 5.0  # s within which the end of a path may move along with the car


class Corridor:
    """How far the car may be from its path. It is set on joining, and only shrinks from there."""

    def __init__(self, safety: Safety) -> None:
        self._safety = safety
        self._progress: Progress | None = None
        self._pose, self._end = (0j, 0.0), (math.inf, math.inf)
        self.width = self.room = math.nan  # to the edge from path and car, once that has joined
        self.offset = self._beyond = self._askew = self._cut = 0.0
        self._walked = 0.0  # m to the left that paths republished from the car have moved out
        self._lately = 0.0  # m driven on this path in the last seconds

    def reopen(self) -> None:
        """Let the car join afresh, from wherever it is."""
        self.width, self.room, self._walked = math.nan, math.nan, 0.0
        if self._progress is not None:
            self._progress.forget()

    def follow(self, curve: Curve, end: Array) -> bool:
        """Take a leg of a path with this end. Return whether that path is not the last renewed."""
        moved, self._end, nominal = math.dist(end, self._end), tuple(end), self._safety.corridor
        different = math.isnan(self.width) or moved > nominal + 2.0 * self._lately
        self._progress, self._lately = Progress(curve), 0.0
        if different:
            self.reopen()
            return True
        offset, needed = self.offset, self._needed(0.0)
        self._locate(self._progress, 0.0)
        if abs(self.offset) < abs(offset) + EDGE * nominal:  # what it excuses still counts
            self._walked += offset - self.offset
        if self._needed(0.0) > needed + nominal + _TURNING_ROOM * _ALIGNED:  # it leads elsewhere
            self.width = max(self.width, self._needed(0.0))
        self.room = self.width - self._away(self._walked)
        return False

    def reshape(self, curve: Curve) -> None:
        """Take the same leg with its corners rounded anew."""
        if self._progress is not None:
            self._progress.reshape(curve)

    def turn_round(self) -> None:
        """Take the car to point the other way, so that left and right change places."""
        self._pose = self._pose[0], self._pose[1] + math.pi
        self.offset, self._walked = -self.offset, -self._walked

    def update(self, pose: tuple[complex, float], dt: float, speed: float, jumped: bool) -> None:
        """Take a pose that comes `dt` after the last."""
        step, self._pose, driven = pose[0] - self._pose[0], pose, speed * dt
        if self._progress is None:
            return
        if jumped:
            self._progress.forget()
        self._locate(self._progress, (step * cmath.rect(1.0, -self._progress.heading)).real)
        self._lately += driven - self._lately * dt / _REPUBLISHED
        if self._walked:
            self._walked -= clip(self._walked, -_FORGIVEN * driven, _FORGIVEN * driven)
        nominal = self._safety.corridor
        if self.width != nominal and self._needed(self._walked) == nominal:
            self.width = nominal
        elif math.isnan(self.width) and self._away(0.0) <= self._safety.max_join_distance:
            self.width = self._needed(0.0)
        self.room = self.width - self._away(self._walked)

    def _locate(self, progress: Progress, travelled: float) -> None:
        place, yaw = self._pose
        progress.update(place.real, place.imag, yaw, travelled)
        self.offset, self._askew = progress.offset, abs(wrap(yaw - progress.heading))
        s, inside = progress.s, progress.curve.closed or 0.0 <= progress.s <= progress.end
        self._beyond = 0.0 if inside else max(0.0, -s, s - progress.end)
        self._cut = progress.curve.cut_at(s)  # the corridor lies round the path's own legs

    def _away(self, walked: float) -> float:
        aside = larger(abs(self.offset), abs(self.offset + walked)) + self._cut
        return math.hypot(aside, self._beyond)

    def _needed(self, walked: float) -> float:
        """Return the width that the car needs to join the path from here."""
        nominal, away = self._safety.corridor, self._away(walked)
        joined = away < _ON_PATH * nominal and self._askew < _ALIGNED
        return nominal if joined else nominal + away + _TURNING_ROOM * self._askew
