"""The path that a controller was given, and the leg of it that the car is on."""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.arrays import Pose, wrap
from rpc_ros.control.following.leg import Leg
from rpc_ros.learning.model import Model
from rpc_ros.paths.fit import blend, join, retrace
from rpc_ros.paths.path import Path
from rpc_ros.paths.progress import locate
from rpc_ros.settings import Limits, Safety

_LOOK_AGAIN = 0.5  # s
_SQUARE = 0.06  # rad askew, or turning radii aside, within which a manoeuvre has ended well
_RETRACE = 1.5  # turning radii that the car otherwise goes back


class Route:
    """One path, as it was given and as it is driven.

    Attributes:
        backwards: whether the present leg is driven in reverse.
        joined: whether that leg has been chosen by where the car is.
        askew: by how much the car then pointed away from that leg, in radians.
        end: of the last leg.
    """

    joined: bool
    _reversed: bool  # whether the car has reversed on its way to this end ...
    _retraced: bool  # ... and has gone back for another try

    def __init__(
        self, path: Path, clean: Path, laps: int, safety: Safety, before: Route | None
    ) -> None:
        """`clean` is the path tidied. If it was rough, it sets off along the route `before`."""
        if before is not None and before.joined and not before.leg.ended:
            clean = blend(clean, before.leg.progress)
        self.path, self._clean, self._laps, self._safety = path, clean, laps, safety
        self.end, self.backwards = clean.xy[0 if clean.closed else -1], False
        self.askew = self._waited = 0.0
        self.restart()
        if before and not before.ended and math.dist(self.end, before.end) < safety.goal_tolerance:
            self._reversed, self._retraced = before._reversed, before._retraced  # it was renewed

    @property
    def at_cusp(self) -> bool:
        """Whether the car brakes, or stands, at the end of a leg that another follows."""
        return self.leg.ended and not self.ended

    @property
    def ended(self) -> bool:
        """Whether the car brakes for good."""
        return self.leg.ended and self._index == len(self._legs) - 1

    @property
    def near_the_end(self) -> bool:
        """Whether a stop here would count as an arrival, or the car is retracing after one."""
        if len(self._legs) > len(self._clean.legs):
            return True
        return math.hypot(self.remaining, self.leg.progress.offset) < self._safety.goal_tolerance

    @property
    def remaining(self) -> float:
        """The metres to the end; not a number until the car has been found on a leg."""
        later = self._legs[self._index + 1 :]
        return self.leg.progress.remaining + math.fsum(leg.length for leg in later)

    def restart(self) -> None:
        """Drive it again, from wherever the car is."""
        self._legs, self._reversed, self._retraced = self._clean.legs, False, False
        self._enter(0)
        self.joined = False

    def forget(self) -> None:
        """Search for the car again, since it may be anywhere."""
        self.leg.progress.forget()
        self.joined &= self.leg.ended

    def join(self, pose: Pose) -> None:
        """Choose the leg and the direction for a car at this pose."""
        index, backwards = join(self._legs, pose, self._safety.corridor, self._index)
        if (index, backwards) != (self._index, self.backwards):
            self._enter(index)
        self.joined, self.backwards, curve = True, backwards, self.leg.progress.curve
        if backwards:
            heading = curve.heading_at(locate(curve, pose[0], pose[1], pose[2] + math.pi))
            self.askew = abs(wrap(pose[2] - heading))

    def wait(self, dt: float) -> None:
        """Note that the car points the wrong way for its leg. Someone may turn it by hand."""
        self._waited += dt
        if self._waited > _LOOK_AGAIN:
            self.joined, self._waited = False, 0.0

    def next_leg(self) -> None:
        """Go on from a cusp."""
        self._enter(self._index + 1)
        self.backwards = not self.backwards

    def review(self, model: Model, yaw: float, limits: Limits) -> None:
        """Judge a leg as it ends. After a manoeuvre that ends badly, go back and try once more."""
        self._reversed |= self.at_cusp or self.backwards
        if not (self.ended and self._reversed) or self._retraced or self._clean.closed:
            return
        progress, turns = self.leg.progress, model.expected(limits)
        lock = min(turns.high, -turns.low)
        off = math.hypot(model.course_error(yaw, progress.heading), lock * progress.offset)
        if lock > 0.0 and off > _SQUARE:
            more = retrace(self._legs[-1], progress.curve, _RETRACE / lock)
            self._legs, self._retraced = [*self._legs, *more], True

    def retune(self, laps: int, safety: Safety, speed: float) -> None:
        """Take new settings."""
        self._laps, self._safety = laps, safety
        self.leg.retune(laps, safety, speed)

    def follows(self, path: Path) -> bool:
        """Tell whether `path` is this one again."""
        ours = self.path
        alike = (ours.closed, ours.corners) == (path.closed, path.corners)
        old, new = (() if each.speeds is None else each.speeds for each in (ours, path))
        return alike and np.array_equal(ours.xy, path.xy) and np.array_equal(old, new)

    def _enter(self, index: int) -> None:
        self._index = index
        self.leg: Leg = Leg(self._legs[index], self._laps, self._safety)
