"""Steering faults that strike ahead of the servo, such as a swapped or rescaled signal.

After one, a slow servo takes its time to reach the new target. The curvature then ramps where the
ordinary rivals expect a step, and they would chase that ramp with one false change after another.
So each suspect is a guest filter with a servo model of its own.
"""

from __future__ import annotations

import math

from rpc_ros.learning.filters import PROMISING, Channel
from rpc_ros.learning.responses import STEER_RATES, Responses

_EACH = 3
SUSPECTS = 2 * _EACH
_PERIOD = 0.03  # s between new suspects
# Factor on the gain, doubt about the new drift and gain (as shares of the old gain), log prior.
_REVERSED = -1.0, 0.02, 0.1, -1.5
_WEAKENED = 0.5, 0.06, 0.15, 0.0


class Suspects:
    """Keeps a few guests of each kind, each supposing that its fault struck at another moment."""

    def __init__(self, channel: Channel, responses: Responses) -> None:
        self._channel, self._responses = channel, responses
        self._candidates = [0] * SUSPECTS
        self._clock = 0.0

    @property
    def reversal_score(self) -> float:
        """The score of the likeliest reversal."""
        return float(self._channel.guests[:_EACH].max())

    def renew(self, dt: float, gain: float) -> None:
        """Replace the least likely suspect of each kind, if it is time to."""
        self._clock += dt
        if self._clock < _PERIOD:
            return
        self._clock, best = 0.0, self._channel.candidate
        for kind, (factor, drift, spread, prior) in enumerate((_REVERSED, _WEAKENED)):
            scores = self._channel.guests[kind * _EACH : (kind + 1) * _EACH].tolist()
            if min(scores) < PROMISING:
                slot = kind * _EACH + scores.index(min(scores))
                self._candidates[slot] = candidate = self._responses.branch(slot, best, factor)
                change = (drift * gain) ** 2, (spread * gain) ** 2
                self._channel.invite(slot, candidate, factor, change, prior)

    def confirm(self, slot: int) -> None:
        """Carry a suspect's servo over to the regular candidates."""
        responses = self._responses
        delay, lag, rate = responses.table[self._candidates[slot]]
        if math.isfinite(rate):
            rate = min(STEER_RATES, key=lambda known: abs(math.log(known / rate)))
        responses.merge(slot, slice(SUSPECTS, responses.steer_columns))
        matches = (
            i for i, response in enumerate(responses.table) if response == (delay, lag, rate)
        )
        self._channel.favour(next(i for i in matches if i % responses.width >= SUSPECTS))
