"""Telling a localiser's snap from a turn: the yaw steps by more than the steering could make it."""

from __future__ import annotations

import math

_CHANCE = 4.0  # deviations that the sensor's known errors may add to a step


class Snaps:
    """Compares each step of the yaw with the model's. Call `moved`, then `take` with each yaw."""

    def __init__(self) -> None:
        self._expected, self._leeway, self._wild = math.nan, 0.0, False

    def interrupt(self) -> None:
        """Compare nothing that comes with anything before."""
        self._expected = math.nan

    def moved(self, turn: float, leeway: float) -> None:
        """Note the model's turn, and by how much a faulty steering's might differ from it."""
        self._expected += turn
        self._leeway += leeway

    def take(self, yaw: float, variance: float) -> float:
        """Return by how much it has snapped, or 0. `variance` is that of its known errors."""
        step, most = yaw - self._expected, self._leeway + _CHANCE * math.sqrt(2.0 * variance)
        before, self._wild = self._wild, abs(step) > most
        self._expected, self._leeway = yaw, 0.0
        return step if self._wild and not before else 0.0  # steps that go on are motion after all
