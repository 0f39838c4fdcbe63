"""CommonRoad's single-track and multi-body models of a BMW 320i."""

from __future__ import annotations

import copy
import functools
import math
from typing import Any

from vehiclemodels.init_mb import init_mb
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

from rpc_ros.sim.plants.bicycle import Ground, next_speed
from rpc_ros.state import State

_STEP = 0.001  # s; longer steps are unstable near rest
_SERVO = 40.0  # 1/s; the models take a steering rate, and limit it to 0.4 rad/s themselves


@functools.cache
def _parameters() -> Any:
    return parameters_vehicle2()


class CommonRoadCar:
    """Both models keep x, y, steering angle, speed and yaw first, at the centre of mass."""

    max_step = 5 * _STEP

    def __init__(self, state: State, multi_body: bool) -> None:
        self._p = p = copy.deepcopy(_parameters())
        self.state, self.wheelbase = state, float(p.a + p.b)
        x, y = state.x + p.b * math.cos(state.yaw), state.y + p.b * math.sin(state.yaw)
        core = [x, y, 0.0, state.v, state.yaw, 0.0, 0.0]
        self._x: list[float] = init_mb(core, p) if multi_body else core
        self._multi_body = multi_body
        self.mass_share = float(p.m / (p.m + multi_body * 4 * p.I_y_w / p.R_w**2))

    def advance(self, dt: float, accel: float, steer: float, ground: Ground) -> None:
        """Move on by `dt`. The models have no resistance, so it is taken off their input."""
        p, x = self._p, self._x
        dynamics = vehicle_dynamics_mb if self._multi_body else vehicle_dynamics_st
        p.tire.p_dx1 = p.tire.p_dy1 = ground.friction
        # The multi-body wheels get stiffer as the car slows, until the model turns kinematic.
        step = _STEP * min(1.0, max(0.1, x[3] / 3.0)) if self._multi_body and x[3] > 0.1 else _STEP
        steps = math.ceil(dt / step - 1e-6)
        h = dt / steps
        for _ in range(steps):
            net = (next_speed(x[3], h, accel, ground) - x[3]) / h
            try:
                rates = dynamics(x, [_SERVO * (steer - x[2]), net], p)
            except ZeroDivisionError:  # the multi-body model cannot go on once the car has spun
                x = init_mb([*x[:3], 0.0, x[4], 0.0, 0.0], p)
                break
            x = [value + h * rate for value, rate in zip(x, rates, strict=True)]
        self._x = x
        v = x[3] if self._multi_body else x[3] * math.cos(x[6])
        self.state = State(x[0] - p.b * math.cos(x[4]), x[1] - p.b * math.sin(x[4]), x[4], v)
