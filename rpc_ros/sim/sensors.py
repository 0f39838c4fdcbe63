"""Odometry as real drivers give it: noisy, uneven, sometimes repeated and sometimes lost."""

from __future__ import annotations

import numpy as np

from rpc_ros.arrays import wrap
from rpc_ros.sim.drivers import Behaviour
from rpc_ros.sim.schema import Sensors
from rpc_ros.state import State


class Odometer:
    """Decides when the next message is due, and what it says."""

    def __init__(self, sensors: Sensors, driver: Behaviour, rng: np.random.Generator) -> None:
        self._sensors, self._driver, self._rng = sensors, driver, rng
        self.period = 1.0 / (driver.rate or sensors.rate)
        self._last: State | None = None
        self._slot = -1

    def interval(self) -> float:
        """Return the time until the next message."""
        jitter = self._sensors.jitter
        return self.period * (1.0 + jitter * (2.0 * self._rng.random() - 1.0) if jitter else 1.0)

    def read(self, t: float, true: State) -> State | None:
        """Return the message for this true state, or None if it is lost."""
        sensors, driver = self._sensors, self._driver
        repeat, loss = self._rng.random(2).tolist()
        slot = int(t * driver.state_rate + 1e-6) if driver.state_rate and t > 0 else self._slot + 1
        if self._last is None or (repeat >= sensors.repeats and slot != self._slot):
            dx, dy, dyaw, dv = self._rng.standard_normal(4).tolist()
            v = true.v + sensors.speed_noise * dv
            self._slot = slot if t > 0 else -1
            self._last = State(
                true.x + sensors.position_noise * dx,
                true.y + sensors.position_noise * dy,
                wrap(true.yaw + sensors.yaw_noise * dyaw),
                0.0 if abs(v) < driver.dead_band else v,
            )
        silent = any(start <= t < start + duration for start, duration in sensors.dropouts)
        return None if silent or loss < sensors.loss else self._last
