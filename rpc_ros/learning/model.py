"""What has been learned about a vehicle, and what it can be counted on to do."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array, advance, wrap
from rpc_ros.reach.intervals import Affine, Interval
from rpc_ros.settings import Limits
from rpc_ros.state import State

WEAKEST_DRIVE = 0.3  # the lowest drive gain that a command is ever divided by
_SETTLED = 0.12  # standard deviation of the steering gain, as a share of it


class Response(NamedTuple):
    """How an actuator follows its command: dead time (s), first-order lag (s), rate limit (1/s)."""

    delay: float = 0.0
    lag: float = 0.0
    rate: float = math.inf


class Model(NamedTuple):
    """All that has been learned about the vehicle.

    Attributes:
        steer: curvature = drift + gain * tan(steering command).
        drive: acceleration = drift + gain * drive command.
        ahead: the state when a command sent now starts to act.
        wheel: tan(steering) that the vehicle has reached by then, in command units.
        pedal: the drive command that it has reached by then.
        lever, crab: the course is yaw + crab + lever * curvature.
        period: between measurements, in seconds.
    """

    steer: Affine
    drive: Affine
    ahead: State
    wheel: float
    pedal: float
    period: float
    steering: Response = Response()
    driving: Response = Response()
    lever: float = 0.0
    crab: float = 0.0

    @property
    def settled(self) -> bool:
        """Whether the steering gain is known well enough to plan with."""
        return self.steer.gain_variance < (_SETTLED * self.steer.gain) ** 2

    @property
    def curvature(self) -> float:
        """The curvature that the commands already sent lead to."""
        return self.steer.drift + self.steer.gain * self.wheel

    def course_error(self, yaw: float, heading: float) -> float:
        """Return how far left of `heading` the measured point is travelling."""
        return wrap(yaw + self.crab + math.atan(self.lever * self.curvature) - heading)

    def reach(self, limits: Limits) -> Reach:
        """Return the guaranteed set."""
        lock = math.tan(limits.max_steer)
        drive = self.drive.guaranteed(-limits.max_brake, limits.max_accel)
        return Reach(self.steer.guaranteed(-lock, lock), drive)


class Reach(NamedTuple):
    """Curvatures (1/m) and accelerations (m/s²) that every consistent vehicle can hold.

    The two inputs have separate limits, so any pair from the two intervals is guaranteed too.
    """

    curvature: Interval
    accel: Interval

    def outline(self, state: State, duration: float) -> Array:
        """Return the (N, 2) edge of the positions reached by holding such a pair for `duration`."""
        if self.curvature.empty or self.accel.empty:
            return np.empty((0, 2))
        near, far = (travelled(state.v, accel, duration) for accel in self.accel)
        turns = np.linspace(*self.curvature, 9).tolist()
        lengths = np.linspace(near, far, 4).tolist()[1:-1]
        edge = [(turn, near) for turn in turns] + [(turns[-1], length) for length in lengths]
        edge += [(turn, far) for turn in turns[::-1]] + [(turns[0], s) for s in lengths[::-1]]
        return np.array([advance(state[:3], turn, length)[:2] for turn, length in edge])


def travelled(v: float, accel: float, duration: float) -> float:
    """Return the distance covered under a steady acceleration, which never reverses the car."""
    moving = min(duration, max(v, 0.0) / -accel) if accel < 0.0 else duration
    return max(v, 0.0) * moving + 0.5 * accel * moving**2
