"""A stretch of path with no cusp in it: its curve for this car, and the car's way along it."""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.arrays import Array, larger
from rpc_ros.control.following.ending import ARRIVING
from rpc_ros.control.speed import Bends
from rpc_ros.learning.model import Model
from rpc_ros.paths.corners import Corners
from rpc_ros.paths.curve import Curve
from rpc_ros.paths.fit import CUT, name_corner
from rpc_ros.paths.path import USUAL_RADIUS, Path
from rpc_ros.paths.progress import Progress
from rpc_ros.reach.intervals import Interval
from rpc_ros.safety.guard import Verdict
from rpc_ros.settings import Limits, Safety

_NEAR, _TRIES = 0.6, 2  # of the tolerance, and how often a car that stops further off goes on
_INCHES = 0.1, 0.05  # m that a car at rest does not set off for: as a rule, and where it is exact
_GENTLEST = 0.5  # m/s² of braking to leave room for when the end comes nearer
_RESERVE = 0.85  # of the car's curvature that a corner may use; the rest corrects errors
_EASY_CUT = 0.25  # of the corridor; to cut less than this, a corner uses the expected curvature
_WIDEST = 100.0  # m of radius
_REFIT, _CHANGED = 0.25, 0.1  # s between looks at the corners, and the share that is worth a change
_FIXED = 0.3  # m and s ahead of the car in which the curve stays as it is
_NOTICE, _STANDOFF = 40.0, 1.5  # m before too sharp a corner at which it is named, and to stop


class Leg:
    """`ended` holds once the car brakes for its end. `verdict` names a corner that is too sharp."""

    def __init__(self, path: Path, laps: int, safety: Safety) -> None:
        self._path, self._laps, self._safety = path, laps, safety
        self._tries, self._arrived, self.ended = _TRIES, False, False
        self.verdict, self._since = Verdict(), math.inf
        if (corners := path.rounding) is None:
            curve = path.curve
        else:
            self._radii = np.zeros((2, 1))  # those that were last fitted
            self._widths = self._wanted = corners.fit(
                USUAL_RADIUS, 0.0, _EASY_CUT * safety.corridor
            )
            curve = corners.curve(self._widths)
        self.progress, self.bends = Progress(curve, laps), self._bends(curve)

    def retune(self, laps: int, safety: Safety, speed: float) -> None:
        """Take new settings. Fewer laps than were driven end with the first that leaves room."""
        self.bends.max_lateral, self._safety = safety.max_lateral_accel, safety
        if laps != self._laps and not self.ended:
            self.progress.set_laps(laps, speed * speed / (2.0 * _GENTLEST))
        self._laps = laps

    def fit(self, dt: float, model: Model, limits: Limits) -> bool:
        """Round the corners ahead by what has been learned. Return whether the curve changed."""
        corners, progress, self._since = self._path.rounding, self.progress, self._since + dt
        if corners is None or self._since < _REFIT or not model.settled:
            return False
        self._since, radii = 0.0, self._radii_for(corners, model, limits)
        if _differ(radii, self._radii):
            self._radii = radii
            self._wanted = corners.fit(radii[0], radii[1], _EASY_CUT * self._safety.corridor)
        ahead = corners.ahead_of(progress.curve.along_at(progress.s))
        free = np.abs(ahead) - _FIXED * (1.0 + model.ahead.v)
        widths = np.where(free < self._widths, self._widths, np.minimum(self._wanted, free))
        if changed := _differ(widths, self._widths):
            self._widths, curve = widths, corners.curve(widths)
            progress.reshape(curve)
            self.bends = self._bends(curve)
        self.verdict = self._sharp_corner(corners, ahead)
        return changed

    def approach(self, to_go: float, rolling: bool, exact: bool) -> None:
        """Take the distance that is left. A car at rest does not set off for the last inches.

        One that has braked for the end but stands well short of it goes on. A car that
        manoeuvres is `exact`: each leg's error carries into the next.
        """
        inches = _INCHES[exact]
        far = larger(_NEAR * self._safety.goal_tolerance, inches)
        short = not rolling and to_go > (inches if exact else far)
        if self.ended and short and self._tries and not self._arrived:
            self.ended, self._tries = False, self._tries - 1
        self.ended |= to_go < (ARRIVING if rolling else inches)

    def missed(self, arrived: bool, rolling: bool) -> bool:
        """Tell whether the car is too far from the end. Noise does not undo an arrival."""
        self._arrived |= arrived
        remaining = min(self.progress.remaining, 0.0 if rolling else math.inf)
        distance = math.hypot(remaining, self.progress.offset)
        return distance > self._safety.goal_tolerance * (1.0 + _NEAR * arrived)

    def _bends(self, curve: Curve) -> Bends:
        return Bends(curve, self._safety, self._path.speeds_along(curve))

    def _radii_for(self, corners: Corners, model: Model, limits: Limits) -> Array:
        """Return each corner's radius by the guaranteed curvature, and by the expected one."""

        def radii(curvatures: Interval) -> Array:
            most = np.where(corners.turn > 0.0, curvatures.high, -curvatures.low)
            return 1.0 / np.maximum(_RESERVE * most, 1.0 / _WIDEST)

        slow = model._replace(ahead=model.ahead._replace(v=0.0))
        both = [radii(slow.reach(limits).curvature), radii(model.expected(limits))]
        return np.minimum(both, corners.radii(self._safety.corridor))  # wider ones are refused

    def _sharp_corner(self, corners: Corners, ahead: Array) -> Verdict:
        curve, s = self.progress.curve, self.progress.s
        assert curve.cut is not None
        stretch = curve.ahead(curve.cut, s, min(_NOTICE, max(self.progress.remaining, 0.0)))
        if not len(rows := np.flatnonzero(stretch > CUT * self._safety.corridor)):
            return Verdict()
        i = np.abs(corners.ahead_of(curve.along_at(s + rows[0] * curve.step))).argmin()
        stop_at = s + min(rows[0] * curve.step, ahead[i] % self._path.length - self._widths[i])
        reason = f"{name_corner(*corners.xy[i])}: widen safety.corridor, or ease the path"
        return Verdict(float(stop_at) - _STANDOFF, math.inf, reason, True)


def _differ(new: Array, old: Array) -> bool:
    return bool((np.abs(new - old) > _CHANGED * old).any())
