"""Noticing that something else is driving, as when a joystick overrides the commands in a mux."""

from __future__ import annotations

import math

_SLOWING = 0.15  # m/s that a braking car must lose ...
_PATIENCE = 0.4  # ... within this many seconds, on top of its delay


class Takeover:
    """Whatever goes wrong under a takeover ends in a stop, and the car then fails to slow down."""

    def __init__(self) -> None:
        self._speed, self._since = math.inf, 0.0
        self.active = False  # from then on, until the car is at rest

    def update(self, dt: float, speed: float, braking: bool, delay: float) -> None:
        """Take the speed, and whether a stop was commanded."""
        if not braking or speed < self._speed - _SLOWING:
            self._speed, self._since = speed, 0.0
        else:
            self._since += dt
        self.active |= self._since > _PATIENCE + delay
