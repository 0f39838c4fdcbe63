"""Braking by the poses alone, for when neither the twist nor the learner can be trusted."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip
from rpc_ros.safety.moves import SMOOTHING, Move
from rpc_ros.settings import Limits

LONG_STOP = 4.0  # s after which a stop is over, and nothing is given back


class PoseBrake:
    """Sheds a speed at full braking, waits for the poses to show what is left, and sheds that.

    It counts what it sheds, since on some cars a negative command goes on into reverse. For the
    same reason it may at first give back some of what it took.
    """

    def __init__(self, limits: Limits, reaction: float, speed: float, forwards: complex) -> None:
        """`forwards` is the direction of travel. A negative `speed` is overbraking to undo."""
        self._limits, self._reaction, self._forwards = limits, reaction, forwards
        self._owed, self.moved = speed, speed != 0.0
        self._taken = limits.max_brake * (reaction + SMOOTHING) if speed < 0.0 else 0.0
        # A car that goes backwards may really be reversing, which more braking could speed up.
        self._most = math.inf if forwards.real > 0.0 else 2.0 * speed
        self._age = self._distance = self.quiet = 0.0  # `quiet`: s since it last acted

    def watch(self, move: Move, noise: float) -> None:
        """Take a move, and decide whether there is more to shed."""
        if self._owed or self.quiet - move.dt < self._reaction:
            return
        self._distance += (move.step / self._forwards).real
        if abs(self._distance) > 0.02 + 3.0 * noise:
            self.moved, least = True, -self._taken if self._age < LONG_STOP else 0.0
            left = self._distance / (self.quiet - self._reaction)
            self._owed = clip(left, least, self._most - self._taken)
            self._distance, self.quiet = 0.0, 0.0 if self._owed else self._reaction

    def command(self, dt: float, other: float) -> float:
        """Return the drive command for the next `dt`, which is `other` between its own turns."""
        part = clip(self._owed, -0.5 * self._limits.max_accel * dt, self._limits.max_brake * dt)
        accel = -part / dt if part else other
        self._owed, self._taken = self._owed - part, self._taken - accel * dt
        self._age += dt
        self.quiet = 0.0 if part else self.quiet + dt
        return accel
