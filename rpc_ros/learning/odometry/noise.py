"""Measuring a signal's white noise from the signal itself."""

from __future__ import annotations

import math

_MEMORY = 2.0  # s
_SHARE = 0.015  # of the variance that one sample may make up, once there are many
_CLIP = 9.0  # times the variance that one sample may count for, so that jumps do not pass as noise


class Noise:
    """A running, outlier-resistant variance. It starts from a guess that two samples outweigh."""

    def __init__(self, guess: float, floor: float) -> None:
        self._floor, self._count = floor * floor, 1.0
        self.variance = self._raw = guess * guess
        self.jagged = self._raw  # the same with the jumps left in
        self._t = self._value = self._dt = self._change = math.nan  # the last, and their changes

    def update(self, t: float, value: float, smooth: bool = True) -> None:
        """Take a sample, which has jumped unless it is `smooth`. Steady motion cancels out."""
        dt, change = t - self._t if smooth else math.nan, value - self._value
        ratio = dt / self._dt
        bend = change - ratio * self._change
        self._t, self._value = t, value
        self._dt, self._change = dt, change
        if 0.25 < ratio < 4.0:
            square = 0.5 * bend * bend / (1.0 + ratio + ratio * ratio)
            self._count = count = self._count + 1.0
            share, most = _SHARE if dt > _SHARE * _MEMORY else dt / _MEMORY, _CLIP * self.variance
            if share < 1.0 / count:
                share = 1.0 / count
            self._raw += share * ((most if square > most else square) - self._raw)
            self.jagged += share * (square - self.jagged)
            # Few samples may have been lucky, and too small a variance raises false alarms.
            self.variance = self._raw * (1.0 + 6.0 / count) + self._floor
