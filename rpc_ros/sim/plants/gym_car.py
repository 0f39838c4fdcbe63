"""f1tenth_gym's car: CommonRoad's single-track model with a 1:10 car's figures."""

from __future__ import annotations

import copy
import math

from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

from rpc_ros.arrays import clip
from rpc_ros.sim.plants.bicycle import GRAVITY, Ground, next_speed
from rpc_ros.state import State

_FRONT, _REAR, _HEIGHT = 0.15875, 0.17145, 0.074  # m from the centre of mass
_STIFFNESS = 4.718, 5.4562  # 1/rad, front and rear
_MASS, _INERTIA = 3.74, 0.04712  # kg, kg m²
_LOCK, _SERVO = 0.4189, 3.2  # rad, rad/s
_PERIOD = 0.01  # s between the servo's decisions; it moves at full speed in between
_STEP = 0.0025  # s at most, and less at low speed, where the tyres' equations are stiff


class GymCar:
    """The state is x, y, steering angle, speed, yaw, yaw rate and slip, at the centre of mass."""

    max_step, wheelbase, mass_share = 0.005, _FRONT + _REAR, 1.0

    def __init__(self, state: State) -> None:
        self._p = p = copy.deepcopy(parameters_vehicle2())
        p.a, p.b, p.h_s, p.m, p.I_z = _FRONT, _REAR, _HEIGHT, _MASS, _INERTIA
        p.steering.min, p.steering.max = -_LOCK, _LOCK
        p.steering.v_min, p.steering.v_max = -_SERVO, _SERVO
        p.longitudinal.a_max = p.longitudinal.v_switch = 1e3  # the ground limits it instead
        x, y = state.x + _REAR * math.cos(state.yaw), state.y + _REAR * math.sin(state.yaw)
        self.state, self._x = state, [x, y, 0.0, state.v, state.yaw, 0.0, 0.0]
        self._turning = self._due = 0.0

    def advance(self, dt: float, accel: float, steer: float, ground: Ground) -> None:
        """Move on by `dt`."""
        x = self._x
        while dt > 1e-9:
            if self._due < 1e-9:
                gap, self._due = steer - x[2], _PERIOD
                self._turning = math.copysign(_SERVO, gap) if abs(gap) > 1e-4 else 0.0
            h = min(dt, self._due, clip(0.005 * x[3], 0.2 * _STEP, _STEP))
            net = (next_speed(x[3], h, accel, ground) - x[3]) / h
            rates = vehicle_dynamics_st(x, [self._turning, self._tyres(net, ground)], self._p)
            rates[3] = net
            x = [value + h * rate for value, rate in zip(x, rates, strict=True)]
            dt, self._due = dt - h, self._due - h
        self._x = x
        self.state = State(x[0] - _REAR * math.cos(x[4]), x[1] - _REAR * math.sin(x[4]), x[4], x[3])

    def _tyres(self, accel: float, ground: Ground) -> float:
        """Set the tyres, and return the acceleration that gives each axle its own stiffness.

        The package has one stiffness for both axles. Only its product with each axle's load
        counts, so a made-up shift of load stands for the difference.
        """
        front = _STIFFNESS[0] * (GRAVITY * _REAR - accel * _HEIGHT)
        rear = _STIFFNESS[1] * (GRAVITY * _FRONT + accel * _HEIGHT)
        stiffness = (front + rear) / (GRAVITY * self.wheelbase)
        self._p.tire.p_dy1, self._p.tire.p_ky1 = ground.friction, -stiffness * ground.friction
        return (GRAVITY * _REAR - front / stiffness) / _HEIGHT
