"""Declaring faults: only a large and lasting change of a gain, or of its sign, is one."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from rpc_ros.arrays import clip
from rpc_ros.reach.intervals import Affine

_WEAK, _STRONG = 0.67, 1.6  # of the last good gain
_DEAD = 0.15  # of it
_MARGIN = 0.1  # of it, by which a change must exceed two deviations
_EXACT = 0.03  # of it; doubt below this is as good as none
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
    """Compares a gain with the last `good` one."""

    def __init__(self, slack: float, lasting: float) -> None:
        """Inputs within `slack` may be lost, as in play. A change must last `lasting` seconds."""
        self.good, self._slack, self._lasting = 0.0, slack, lasting
        self._doubt = self._shown = 0.0  # of the good gain; the largest input that it has met
        self._lately = self._since = self._settling = 0.0

    def update(self, dt: float, model: Affine, used: float, known: bool) -> str:
        """Take the model and the size of its input. Return the kind of a new fault, or nothing."""
        self._lately, self._settling = max(used, self._lately * (1.0 - dt)), self._settling - dt
        doubt = math.sqrt(model.gain_variance) / (abs(self.good or model.gain) + 1e-9)
        ratio = model.gain / self.good if self.good and self._settling <= 0.0 else math.nan
        if _WEAK < ratio < _STRONG:
            # The less was known, the sooner a better estimate replaces it.
            haste = clip(self._doubt / max(doubt, _EXACT), 1.0, 10.0) ** 2
            share = min(1.0, haste * dt / _FOLLOW)
            # Only by its own doubt, or it would keep up with a fault that is learned by degrees.
            most = 2.0 * max(self._doubt, _EXACT) * abs(self.good)
            self.good += clip(model.gain - self.good, -most, most) * share
            self._doubt += (min(doubt, 0.2) - self._doubt) * share
            self._shown, self._since = max(self._shown, used), 0.0
        elif self._matters(ratio, doubt):
            self._since += dt * (2.0 if ratio < 0.0 else 1.0)  # no healthy car turns the wrong way
        elif known and (math.isnan(ratio) or (doubt < 0.5 * self._doubt)):
            self.good, self._doubt = model.gain, doubt
        if self._since < self._lasting:
            return ""
        self._since, self._settling, self._shown = 0.0, _SETTLING, self._lately
        self.good = model.gain if abs(ratio) > _DEAD else 0.0
        if abs(ratio) <= _DEAD:
            return "dead"
        return "reversed" if ratio < 0.0 else "weakened" if ratio < 1.0 else "strengthened"

    def _matters(self, ratio: float, doubt: float) -> bool:
        """Tell whether neither doubt nor slack explains a change."""
        untried = 1.5 if self._shown < 3.0 * self._slack else 1.0
        sure = abs(ratio - 1.0) - 2.0 * math.hypot(doubt, untried * self._doubt) > _MARGIN
        size = min(self._lately, self._shown) / ratio if ratio > 1.0 else self._lately
        return sure and abs(ratio - 1.0) * size > self._slack
