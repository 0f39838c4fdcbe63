"""Filtering the position, and learning how the course differs from the yaw."""

from __future__ import annotations

import math

from rpc_ros.learning.noise import Noise
from rpc_ros.state import State

_JUMP = 36.0  # squared standard deviations
_WANDER = 0.001  # m in a second that dead reckoning drifts sideways
_SLIP = 0.001  # and this much more for each m/s² of lateral acceleration
_LEVER_VARIANCE = 0.5  # m²; odometry may be taken anywhere between the axles
_CRAB_VARIANCE = 0.007**2  # rad²


class PositionFilter:
    """Dead reckoning, corrected sideways by a Kalman filter over (offset, lever, crab).

    A point `lever` ahead of the axle that does not slip moves sideways by lever * turn. `crab` is
    a steady angle between yaw and course, as a sensor mounted askew gives.
    """

    def __init__(self) -> None:
        self.x = self.y = self.lever = self.crab = 0.0
        self._across_noise, self._along_noise = Noise(0.02, 0.002), Noise(0.02, 0.002)
        self._nn = self._nl = self._nc = self._lc = self._along = 0.0
        self._ll, self._cc = _LEVER_VARIANCE, _CRAB_VARIANCE
        self._wild = False
        self._lean = 0.0  # smoothed sideways error, in standard deviations

    def reseat(self, measured: State) -> None:
        """Take the measured position as it is, and learn nothing from the move."""
        self.x, self.y = measured.x, measured.y
        self._nn, self._along = self._across_noise.variance, self._along_noise.variance
        self._nl = self._nc = self._lean = 0.0
        self._across_noise.restart()
        self._along_noise.restart()

    def update(
        self, dt: float, before: State, now: State, turn: float, yaw_variance: float
    ) -> None:
        """Move by the measured speed and yaw, and correct. `turn` is the filtered change of yaw."""
        distance, course = 0.5 * (before.v + now.v) * dt, 0.5 * (before.yaw + now.yaw)
        cos, sin = math.cos(course), math.sin(course)
        dx, dy = now.x - before.x, now.y - before.y
        self._along_noise.update(dx * cos + dy * sin - distance, dt)
        self._across_noise.update(dy * cos - dx * sin, dt)
        sideways = self.lever * turn + self.crab * distance
        ex, ey = now.x - self.x, now.y - self.y
        along, across = ex * cos + ey * sin - distance, ey * cos - ex * sin - sideways
        self._predict(dt, distance, turn, yaw_variance)
        spread = self._nn + self._across_noise.variance
        along_spread = self._along + self._along_noise.variance
        wild = across * across > _JUMP * spread or along * along > _JUMP * along_spread
        jumped, self._wild = wild and self._wild, wild  # one alone is an outlier, and is ignored
        if jumped:
            self.reseat(now)
            return
        forward = distance
        if not wild:
            share = self._along / along_spread
            self._along *= 1.0 - share
            forward += share * along
            sideways += self._correct(across, spread)
        self.x += forward * cos - sideways * sin
        self.y += forward * sin + sideways * cos

    def _predict(self, dt: float, distance: float, turn: float, yaw_variance: float) -> None:
        nl = self._nl + turn * self._ll + distance * self._lc
        nc = self._nc + turn * self._lc + distance * self._cc
        self._nn += turn * (self._nl + nl) + distance * (self._nc + nc)
        self._nl, self._nc = nl, nc
        lateral = distance * turn / (dt * dt)  # m/s²; tyres slip the more, the harder they work
        self._nn += distance**2 * yaw_variance + dt * (_WANDER**2 + (_SLIP * lateral) ** 2)
        self._along += (0.02 * distance) ** 2 / dt + dt * 1e-4
        if self._ll < _LEVER_VARIANCE:
            self._ll += 2e-4 * abs(turn)
        if self._cc < _CRAB_VARIANCE:
            self._cc += 2e-8 * abs(distance)

    def _correct(self, error: float, spread: float) -> float:
        """Update lever and crab, and return the sideways correction."""
        nn, nl, nc = self._nn, self._nl, self._nc
        self.lever += nl * error / spread
        self.crab += nc * error / spread
        self._nn, self._nl, self._nc = (p * (1.0 - nn / spread) for p in (nn, nl, nc))
        self._ll -= nl * nl / spread
        self._lc -= nl * nc / spread
        self._cc -= nc * nc / spread
        self._lean += 0.15 * (error / math.sqrt(spread) - self._lean)
        if abs(self._lean) > 0.9:  # sliding, or drifting localisation: trust the measurement more
            self._nn += 0.1 * self._lean**2 * spread
            self._cc = min(1.1 * self._cc, _CRAB_VARIANCE)
            self._ll = min(1.1 * self._ll, _LEVER_VARIANCE)
        return nn * error / spread
