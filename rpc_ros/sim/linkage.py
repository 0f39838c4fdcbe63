"""From the steering servo's angle to the wheels', on a worn or badly set up car."""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.arrays import clip
from rpc_ros.sim.schema import Vehicle


class Linkage:
    """Deadband, then play, then the steering map, then understeer."""

    def __init__(self, vehicle: Vehicle, wheelbase: float) -> None:
        self._vehicle, self._wheelbase = vehicle, wheelbase
        self._map = np.array(vehicle.steer_map).T
        self._slack = 0.0

    def angle(self, servo: float, v: float) -> float:
        """Return the angle that the wheels act with at speed `v`."""
        vehicle = self._vehicle
        servo -= clip(servo, -vehicle.deadband, vehicle.deadband)
        self._slack = angle = clip(
            self._slack, servo - 0.5 * vehicle.play, servo + 0.5 * vehicle.play
        )
        if vehicle.steer_map:
            angle = float(np.interp(angle, *self._map))
        if vehicle.understeer:
            angle = math.atan2(math.tan(angle), 1.0 + vehicle.understeer * v * v / self._wheelbase)
        return angle
