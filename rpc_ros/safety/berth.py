"""Slowing down beside obstacles, before the guard has to brake."""

from __future__ import annotations

import math

from rpc_ros.arrays import larger
from rpc_ros.learning.model import Model
from rpc_ros.settings import Limits

_RISE = 0.3  # m/s² at which the speed is let go again
_MEMORY = 3.0  # s in which a swing is forgotten
_AMPLE = 2.5  # times the largest recent swing
_LOCK, _DOUBT = 0.2, 0.6  # shares of the curvature at the lock, and of its error


class Berth:
    """The guard judges the arc that the car is on, and every correction swings that arc.

    Attributes:
        speed: at which the car could still stop after such a swing. It rises only by degrees.
    """

    def __init__(self, limits: Limits) -> None:
        self._lock, self._swing, self.speed = math.tan(limits.max_steer), 0.0, math.inf

    def watch(self, dt: float, departure: float) -> None:
        """Note by how much curvature the car may be leaving its path now."""
        self._swing = larger(self._swing * math.exp(-dt / _MEMORY), departure)
        self.speed += _RISE * dt

    def swing(self, model: Model) -> float:
        """Return the curvature to allow for: more than was lately seen, and part of the lock."""
        curvature, error = model.steer.rate(self._lock)
        return _AMPLE * self._swing + _LOCK * abs(curvature) + _DOUBT * error
