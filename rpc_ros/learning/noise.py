"""Measuring a signal's noise from the signal itself."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip

_MEMORY = 2.0  # s
_CLIP = 9.0  # times the variance that one sample may count for, so that jumps do not pass as noise


class Noise:
    """A running, outlier-resistant variance. It starts from a guess that two samples outweigh."""

    def __init__(self, guess: float, floor: float) -> None:
        self._floor = floor * floor
        self._raw = guess * guess
        self._count = 1.0
        self._change: float | None = None
        self._dt = 1.0
        self.variance = self._raw

    def update(self, change: float, dt: float) -> None:
        """Take the signal's change over one step. Smooth motion cancels between two steps."""
        if self._change is not None and 0.25 < (ratio := dt / self._dt) < 4.0:
            square = (change - ratio * self._change) ** 2 / (1.0 + (1.0 + ratio) ** 2 + ratio**2)
            self._count += 1.0
            share = max(1.0 / self._count, min(dt / _MEMORY, 0.015))
            self._raw += share * (min(square, _CLIP * self.variance) - self._raw)
            # Few samples may have been lucky, and too small a variance raises false alarms.
            self.variance = self._raw * (1.0 + 6.0 / self._count) + self._floor
        self._change, self._dt = change, dt

    def restart(self) -> None:
        """Do not compare the next step with the last one."""
        self._change = None


class Wander:
    """A factor on a filter's process noise, for measurements whose errors are smooth.

    Fused or localised odometry has such errors, and `Noise` cannot see them. They show as
    prediction errors that keep their sign, and would otherwise pass for one fault after another.
    """

    def __init__(self) -> None:
        self._log = self._last = 0.0
        self.factor = 1.0

    def update(self, error: float) -> None:
        """Take a prediction error in standard deviations."""
        error = clip(error, -1.5, 1.5)
        pull = error * self._last - 0.12 * (0.5 + error * error)
        self._log = clip(self._log + 0.1 * pull, 0.0, 9.0)
        self._last, self.factor = error, math.exp(self._log)
