"""Keeping what has been learned from being spoilt by someone else's driving, or outdated."""

from __future__ import annotations

from collections.abc import Callable

from rpc_ros.control.command import Command, Mode
from rpc_ros.control.method import Method
from rpc_ros.learning.faults import Fault
from rpc_ros.safety.takeover import Takeover
from rpc_ros.settings import Limits

_FULL = 0.9  # of max_accel
_KEPT = 100  # faults of methods that have been replaced


class Custody:
    """Holds the `method` in use, and takes it back or replaces it when it cannot be trusted."""

    def __init__(self, limits: Limits, make: Callable[[], Method]) -> None:
        self._limits, self._make = limits, make
        self.method, self._takeover = make(), Takeover()
        self.overridden = False  # whether something else drives the car
        self._earlier_faults: list[Fault] = []

    @property
    def faults(self) -> list[Fault]:
        """The latest that were declared, by this method or one before it."""
        return self._earlier_faults + self.method.faults

    def watch(self, t: float, dt: float, speed: float, rest: float, command: Command) -> None:
        """See whether the car heeds the last command. Below `rest`, it counts as at rest."""
        full = command.accel > _FULL * self._limits.max_accel
        stops = command.accel <= 0.0 and command.mode is Mode.STOPPING  # a hold may push it uphill
        side = (-1 if stops else full) * (speed > 5.0 * rest)
        self._takeover.update(t, dt, speed, side, self.method.model, self.method.faults)
        self.overridden = self._takeover.active

    def start_over(self, spoilt: bool, hindered: bool) -> None:
        """Take back what an override taught, or drop a model that a repair may have outdated."""
        if self.overridden:
            self.method.rewind()
        elif hindered or not self.method.model.settled:
            spoilt = True
        if spoilt:
            self._earlier_faults, self.method = self.faults[-_KEPT:], self._make()
        self._takeover, self.overridden = Takeover(), False
