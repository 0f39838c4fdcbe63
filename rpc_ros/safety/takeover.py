"""Noticing that something else is driving, as when a joystick overrides the commands in a mux."""

from __future__ import annotations

import math
from collections.abc import Sequence

_SLOWING = 0.15  # m/s that a braking car must lose ...
_PATIENCE = 0.4  # ... within this many seconds, on top of its delay
_MEMORY = 5.0  # s over which abrupt changes are counted
_ERRATIC = 3.0, 1.6  # recent changes in steering and drive that no single fault explains


class Takeover:
    """It is `active` from the first clear sign until the car is at rest."""

    def __init__(self) -> None:
        self._speed, self._since = math.inf, 0.0
        self._seen, self._recent = [0, 0], [0.0, 0.0]
        self.active = False

    @property
    def possible(self) -> bool:
        """Whether steering and drive have both changed of late, as in a brief takeover."""
        return self._recent[0] > 0.4 * _ERRATIC[0] and self._recent[1] > 0.4 * _ERRATIC[1]

    def update(
        self, dt: float, speed: float, braking: bool, delay: float, changes: Sequence[int]
    ) -> None:
        """Take the speed, whether a stop was commanded, and the learner's counts of changes."""
        if not braking or speed < self._speed - _SLOWING:
            self._speed, self._since = speed, 0.0
        else:
            self._since += dt
        fade = 1.0 - dt / _MEMORY
        for i in (0, 1):
            self._recent[i] = fade * self._recent[i] + changes[i] - self._seen[i]
            self._seen[i] = changes[i]
        erratic = self._recent[0] > _ERRATIC[0] and self._recent[1] > _ERRATIC[1]
        self.active |= erratic or self._since > _PATIENCE + delay
