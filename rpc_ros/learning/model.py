"""What has been learned about a vehicle, and what it can be counted on to do."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array, advance, larger, pack, smaller, wrap
from rpc_ros.reach.intervals import Affine, Interval
from rpc_ros.settings import Limits
from rpc_ros.state import State

WEAKEST_DRIVE = 0.3  # the lowest drive gain that a command is ever divided by
_BENT = 0.5  # L_G: share of the gain that may be lost over one lock of steering not yet seen
_GRIP = 4.0  # m/s² of lateral acceleration counted on beyond the most that was seen


class Response(NamedTuple):
    """How an actuator follows its command: dead time (s), first-order lag (s), rate limit (1/s)."""

    delay: float = 0.0
    lag: float = 0.0
    rate: float = math.inf

    @property
    def lateness(self) -> float:
        """The seconds by which it trails a command that changes slowly."""
        return self.delay + self.lag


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
        settled: whether the steering gain is known well enough to plan with.
        play: the steering's backlash from side to side, in radians.
        slowness: the seconds for each radian that the steering may need, though not yet shown.
        seen: the range of tan(steering) that the car has been seen to hold.
        cornering: the largest lateral acceleration that it has been seen to hold.
        yaw_error: the deviation of the sensor's error in the yaw, white and lasting together.
        place_error: the deviation of the localiser's lasting error in the position.
        speed_lag: the seconds of the drive's lateness that a speed from the poses adds.
        place_lead: the metres by which the measured positions are ahead of their average.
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
    settled: bool = False
    play: float = 0.0
    slowness: float = 0.0
    seen: Interval = Interval(-math.inf, math.inf)
    cornering: float = math.inf
    yaw_error: float = 0.0
    place_error: float = 0.0
    speed_lag: float = 0.0
    place_lead: float = 0.0

    @property
    def curvature(self) -> float:
        """The curvature that the commands already sent lead to."""
        steer = self.steer
        return steer.drift + steer.gain * self.wheel

    @property
    def committed(self) -> float:
        """The speed that the commands already sent lead to."""
        drive = self.drive
        return self.ahead.v + self.driving.lag * (drive.drift + drive.gain * self.pedal)

    @property
    def briskness(self) -> float:
        """How quick a feedback on the speed may be, in rad/s."""
        return min(7.0, 0.6 / (self.driving.lateness + self.period))

    @property
    def grip(self) -> float:
        """The lateral acceleration to count on. It grows with the most that was seen."""
        return self.cornering + _GRIP

    def turned(self, side: int) -> Model:
        """Return the model of the same car, seen as in `State.turned`. The drive is by travel."""
        ahead = self.ahead.turned(side)
        return self._replace(steer=self.steer.negated(), ahead=ahead, lever=-self.lever)

    def course_error(self, yaw: float, heading: float) -> float:
        """Return how far left of `heading` the measured point is travelling."""
        return wrap(yaw + self.crab + math.atan(self.lever * self.curvature) - heading)

    def reach(self, limits: Limits) -> Reach:
        """Return the guaranteed set. It shrinks with the distance from where the car was seen."""
        lock, steer, seen = self._lock(limits), self.steer, self.seen
        least, most = self.drive.guaranteed(-limits.max_brake, limits.max_accel)
        # Tyres and speed loops saturate, so never count on more than can be commanded.
        drive = larger(least, -limits.max_brake), smaller(most, limits.max_accel)
        low, high = steer.guaranteed(-lock, lock)
        right, left = larger(0.0, lock + seen.low), larger(0.0, lock - seen.high)  # not yet seen
        if steer.gain < 0.0:
            right, left = left, right
        loss = 0.5 * _BENT * abs(steer.gain) / lock
        grip = self.grip / larger(self.ahead.v**2, 1e-9)
        curvature = larger(low + loss * right**2, -grip), smaller(high - loss * left**2, grip)
        return pack(Reach, (pack(Interval, curvature), pack(Interval, drive)))

    def expected(self, limits: Limits) -> Interval:
        """Return the curvatures that the likeliest car has at the two locks."""
        most = abs(self.steer.gain) * self._lock(limits)
        return pack(Interval, (self.steer.drift - most, self.steer.drift + most))

    def _lock(self, limits: Limits) -> float:
        """Return the largest tan(steering) that gets through the play."""
        return math.tan(larger(limits.max_steer - 0.5 * self.play, 1e-3))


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
