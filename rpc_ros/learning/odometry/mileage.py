"""Averaging a localiser's error along the way, for a car that has to stop on a spot."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip
from rpc_ros.learning.kalman import Belief

PROMPT = 0.25  # s in which a position that is not averaged makes up an error along the way
MOST_APART = 0.15  # m by which the average may differ from the measured position
_SCALE, _SKEW = 0.04, 0.15  # deviations of the twist's scale, and of its timing in s
_SLIP = 0.003, 0.01  # m in a second that dead reckoning strays: at rest, and for each m/s
_WEAR = 1e-6  # variance that the scale gains in a metre
_SHARED = 1.5  # s of positions that share one error, and so count as one
_TURNED = 1.0  # times the localiser's variance that a radian of turn brings in from the side


class Mileage:
    """A Kalman filter of the way driven, which trusts the twist more the more the positions stray.

    Its drift is the share by which the twist errs. Its gain is the time by which the twist is later
    than the poses, which would otherwise turn each change of speed into an error of place.

    Attributes:
        lead: the metres by which the measured positions have lately been ahead of the average.
    """

    def __init__(self, v: float, variance: float) -> None:
        """Start at this speed, from a position with this variance."""
        self._belief = Belief(0.0, 0.0, 0.0, xx=variance, dd=_SCALE**2, gg=_SKEW**2)
        self._v, self.lead = v, 0.0

    @property
    def skew(self) -> float:
        """The seconds by which the twist is later than the poses."""
        return float(self._belief.gain)

    def reseat(self, variance: float) -> None:
        """Start again from a measured position. What is known of the twist stays."""
        self._belief, self.lead = self._belief.reseated(0.0, variance), 0.0

    def turn_round(self) -> None:
        """Count the way in the other direction."""
        belief, self._v, self.lead = self._belief, -self._v, -self.lead
        self._belief = belief._replace(xd=-belief.xd, xg=-belief.xg)

    def move(self, dt: float, v: float, turn: float, lasting: float) -> float:
        """Return the way in `dt` at this speed. `lasting` is the localiser's variance."""
        slip = dt * (_SLIP[0] ** 2 + (_SLIP[1] * v) ** 2)
        walk = slip + _TURNED * abs(turn) * lasting, _WEAR * abs(v) * dt, 0.0
        belief = self._belief.predicted(v * dt, v - self._v, 0.0, walk)
        self._belief, self._v = belief._replace(state=0.0), v
        return v * dt + float(belief.state)

    def correct(self, dt: float, error: float, white: float, lasting: float) -> float:
        """Return how far to move for a position that is this `error` ahead, `dt` after the last."""
        belief = self._belief.corrected(error, white + lasting * _SHARED / dt)[0]
        self._belief = belief._replace(state=0.0)
        move = clip(belief.state, error - MOST_APART, error + MOST_APART)  # wheels can slip
        self.lead -= math.expm1(-dt / PROMPT) * (error - move - self.lead)
        return move
