"""Probing: a small wave on a command, only while its gain is in doubt."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip

_FASTEST, _SLOWEST = 9.0, 2.4  # rad/s
_STEADY = 0.8  # s before the wave starts to slow down and to grow
_GROWTH = 1.3  # of its first size, in a second
_LARGEST = 16.0  # times its first size


class Probe:
    """A cosine that starts when a gain's relative doubt passes `start`, and fades out by `stop`.

    It slows down as it goes on, since a fast wave cannot tell a weak actuator from a slow one. It
    grows while the gain stays unknown, since a small one can be lost in play.
    """

    def __init__(self, start: float, stop: float) -> None:
        self._start, self._stop = start, stop
        self._phase = self.age = self._side = self._unknown = 0.0
        self.active, self.frequency, self.size = False, _FASTEST, 1.0

    def wanted(self, doubt: float) -> bool:
        """Tell whether a wave runs, or would start at this doubt."""
        return self.active or doubt > self._start

    def wave(self, doubt: float, dt: float, side: float, pace: float = 1.0) -> float:
        """Advance by `dt` and return its value. A new wave starts toward `side`, at size 1."""
        if not self.active and doubt > self._start:
            self._phase = self.age = self._unknown = 0.0
            self._side = math.copysign(1.0, side)
        self.active = doubt > (self._stop if self.active else self._start)
        if not self.active:
            return 0.0
        self._unknown += dt * (self.age > _STEADY and doubt > self._start)
        self.size = min(1.0, doubt / self._start) * min(1.0 + _GROWTH * self._unknown, _LARGEST)
        value = self._side * self.size * math.cos(self._phase)
        value *= 0.5 if self._phase < math.pi else 1.0  # so that the car sways to both sides
        pace = min(pace, _STEADY / max(self.age, 1e-9))
        self.frequency = clip(_FASTEST * pace, _SLOWEST, _FASTEST)
        self.age += dt
        self._phase += self.frequency * dt
        return value
