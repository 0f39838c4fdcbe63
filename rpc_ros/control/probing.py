"""Probing: a small wave on a command, only while its gain is in doubt."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip
from rpc_ros.reach.intervals import Affine

_FASTEST, _SLOWEST = 9.0, 2.0  # rad/s
_STEADY = 0.8  # s before the wave starts to slow down


class Probe:
    """A cosine that starts when a gain's relative doubt passes `start`, and fades out by `stop`.

    It slows down as it goes on, since a fast wave cannot tell a weak actuator from a slow one.
    """

    def __init__(self, start: float, stop: float) -> None:
        self._start, self._stop = start, stop
        self._phase = self.age = self._side = 0.0
        self.active, self._first = False, True
        self.frequency = _FASTEST

    def wave(self, model: Affine, dt: float, side: float) -> float:
        """Advance by `dt` and return a value in [-1, 1]. A new wave starts toward `side`."""
        doubt = math.sqrt(model.gain_variance) / max(abs(model.gain), 1e-6)
        if not self.active and doubt > self._start:
            self._phase, self.age, self._side = 0.0, 0.0, math.copysign(1.0, side)
        self.active = doubt > (self._stop if self.active else self._start)
        if not self.active:
            self._first = False
            return 0.0
        value = self._side * min(1.0, doubt / self._start) * math.cos(self._phase)
        pace = _STEADY / max(self.age, 1e-9)
        if self._first:  # a low gain means a large vehicle, whose actuators tend to be slow
            pace = min(pace, (model.gain**2 + model.gain_variance) ** 0.25)
        self.frequency = clip(_FASTEST * pace, _SLOWEST, _FASTEST)
        self.age += dt
        self._phase += self.frequency * dt
        return value
