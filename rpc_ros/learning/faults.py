"""Declaring faults: only a large and lasting change of a gain, or of its sign, is one."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from rpc_ros.reach.intervals import Affine

_WEAK, _STRONG = 0.67, 1.6  # of the last good gain
_DEAD = 0.15  # of it
_FOLLOW = 4.0  # s over which the last good gain follows one that is near it
_SETTLING = 1.5  # s after a fault in which it follows any


class Fault(NamedTuple):
    """One declared change. `channel` is "steer" or "drive".

    `kind` is "weakened", "strengthened", "reversed" or "dead".
    """

    t: float
    channel: str
    kind: str


def steering_faults(faults: Iterable[Fault]) -> int:
    """Count those in the steering."""
    return sum(fault.channel == "steer" for fault in faults)


class Watch:
    """Compares a gain with the last good one."""

    def __init__(self, slack: float, lasting: float) -> None:
        """Inputs smaller than `slack` may be lost, as in play, so they cannot show a gain."""
        self.good, self._slack, self._lasting = 0.0, slack, lasting
        self._shown = self._lately = self._since = self._settling = self._doubt = 0.0

    def update(self, dt: float, model: Affine, used: float, known: bool) -> str:
        """Take the model and the size of its input. Return the kind of a new fault, or nothing."""
        self._lately, self._settling = max(used, self._lately * (1.0 - dt)), self._settling - dt
        doubt = math.sqrt(model.gain_variance) / (abs(self.good or model.gain) + 1e-9)
        if not self.good or self._settling > 0.0:
            if known:
                self.good, self._doubt = model.gain, doubt
            return ""
        ratio = model.gain / self.good
        if _WEAK < ratio < _STRONG:
            # The less was known, the sooner a better estimate replaces it.
            share = min(
                1.0,
                dt / _FOLLOW * max(1.0, min(self._doubt / (doubt + 1e-9), self._doubt / 0.03)) ** 2,
            )
            self.good += (model.gain - self.good) * share
            self._doubt += (min(doubt, 0.2) - self._doubt) * share
            self._shown, self._since = max(self._shown, used), 0.0
            return ""
        change = abs(ratio - 1.0) / max(ratio, 1.0)
        sure = abs(ratio - 1.0) - 2.0 * math.hypot(doubt, self._doubt) > 0.1
        if ratio > 1.0 and change * self._shown < self._slack:  # it was not well known after all
            self.good = model.gain if known else self.good
        elif sure and change * self._lately > self._slack:
            self._since += dt
        elif known and not sure and doubt < 0.5 * self._doubt:
            self.good, self._doubt = model.gain, doubt
        if self._since < self._lasting:
            return ""
        self._since, self._settling, self._shown = 0.0, _SETTLING, self._lately
        self.good = model.gain if abs(ratio) > _DEAD else 0.0
        if abs(ratio) <= _DEAD:
            return "dead"
        return "reversed" if ratio < 0.0 else "weakened" if ratio < 1.0 else "strengthened"
