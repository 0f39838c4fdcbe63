"""Probing: a small wave on a command, only while its gain is in doubt."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip
from rpc_ros.reach.intervals import Affine


class Probe:
    """A cosine that starts when a gain's relative doubt passes `start`, and fades out by `stop`."""

    def __init__(self, start: float, stop: float) -> None:
        self._start, self._stop = start, stop
        self._phase: float | None = None
        self._side = 1.0

    @property
    def active(self) -> bool:
        """Whether it is probing."""
        return self._phase is not None

    def wave(self, model: Affine, step: float, side: float) -> float:
        """Advance by `step` radians; return a value in [-1, 1]. A new wave starts to `side`."""
        doubt = math.sqrt(model.gain_variance) / max(abs(model.gain), 1e-6)
        if doubt < self._stop:
            self._phase = None
        elif self._phase is not None:
            self._phase += step
        elif doubt > self._start:
            self._phase, self._side = 0.0, math.copysign(1.0, side)
        if self._phase is None:
            return 0.0
        return self._side * clip(doubt / self._start, 0.0, 1.0) * math.cos(self._phase)
