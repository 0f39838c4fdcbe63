"""Noticing that something else is driving, as when a joystick overrides the commands in a mux."""

from __future__ import annotations

import math

from rpc_ros.learning.faults import Fault
from rpc_ros.learning.model import Model

_ANSWER = 0.15  # m/s that a car must lose under braking, or gain under full drive ...
_PATIENCE = 0.4  # ... within this many seconds, on top of its delay
_TOGETHER = 1.0  # s between the failures of drive and steering that make them one


class Takeover:
    """A car ignores a stop, or its drive and its steering fail together.

    Either alone may be a fault to ride out. Both at once are far likelier to be a person.
    """

    def __init__(self) -> None:
        self._speed, self._since, self._side, self._settled = math.inf, 0.0, 0, False
        self._failed = {"drive": math.nan, "steer": math.nan}  # when each last did
        self.active = False  # from then on, until the car is at rest

    def update(
        self, t: float, dt: float, speed: float, side: int, model: Model, faults: list[Fault]
    ) -> None:
        """Take the speed at `t`. `side` is -1 under a stop, 1 under full drive, and else 0."""
        if not side or side != self._side or side * (speed - self._speed) > _ANSWER:
            self._speed, self._since, self._side = speed, 0.0, side
        else:
            self._since += dt
        failed = self._failed
        if side and self._since > _PATIENCE + model.driving.lateness:
            self.active, failed["drive"] = self.active or side < 0, t
        if self._settled and not model.settled:
            failed["steer"] = t
        self._settled = model.settled
        for fault in faults[-2:]:
            if t - fault.t < _TOGETHER and (fault.channel == "steer" or fault.kind == "dead"):
                failed[fault.channel] = fault.t
        self.active |= abs(failed["drive"] - failed["steer"]) < _TOGETHER
