"""The default controller: the paper's loop on noisy, delayed signals."""

from __future__ import annotations

import math
from typing import NamedTuple

from rpc_ros.arrays import Array, clip
from rpc_ros.control.method import HORIZON, Target
from rpc_ros.control.probing import Probe
from rpc_ros.control.speed import catch_up_speed
from rpc_ros.control.steering import wanted_curvature
from rpc_ros.learning.learner import Learner
from rpc_ros.learning.model import WEAKEST_DRIVE, Reach
from rpc_ros.paths.progress import Progress
from rpc_ros.reach.intervals import Interval
from rpc_ros.settings import Limits, Safety

LOOKAHEAD = 5 * HORIZON  # s that the drawn sets span
_SLEW = 4.0  # rad/s at which the steering command may change while probing
_SIDEWAYS = 1.0  # m/s toward or away from the path
_RECOVER_FIRST = 0.5  # s after a fault for which full lock outranks probing
_SWINGS = 3.5, 6.0  # a probe's yaw, in standard deviations of the noise: at first, after a fault
_DOUBTS = 0.1, 0.05  # shares of the steering gain at which probing starts and stops
_SIGNLESS = 0.12  # s that a car may veer at speed without knowing which way it steers
_COMFORT = 2.0  # m/s² of net acceleration


class Waypoint(NamedTuple):
    """The (yaw, v) to reach one horizon after the delay, as the rates that lead there.

    `guaranteed` is false while a channel's set is empty or the channel is being probed.
    """

    curvature: float
    accel: float
    guaranteed: bool


class RpcMethod(Learner):
    """The learner, with the choice of a waypoint and the steering toward it."""

    def __init__(self, limits: Limits, band: tuple[float, float], safety: Safety) -> None:
        super().__init__()
        self._limits, self._band, self._safety = limits, band, safety
        self._lock = math.tan(limits.max_steer)
        self._steer_probe, self._drive_probe = Probe(*_DOUBTS), Probe(0.2, 0.13)
        self._sent, self._signless, self.top_speed = 0.0, 0.0, math.inf
        self.waypoint = Waypoint(0.0, 0.0, False)

    def act(self, progress: Progress, reach: Reach, target: Target) -> tuple[float, float]:
        """Project the wished waypoint into the guaranteed set, and invert the model for it.

        While a gain is in doubt its set is small, and would hold the car back from the very moves
        that widen it. So a probe adds the rest of the wish, and a wave. Neither is guaranteed.
        """
        model = self.model
        lock = abs(model.steer.gain) * self._lock - abs(model.steer.drift)
        curvature = wanted_curvature(model, progress, lock, self._safety.max_lateral_accel)
        self.top_speed = self._recovery_speed(progress, curvature)
        accel = self._wanted_accel(target)
        wheel = model.steer.invert(curvature)
        steer_wave, drive_wave = (
            self._steer_wave(curvature, wheel, target),
            self._drive_wave(target),
        )
        if self._safety.guard:
            probe_steer = self._steer_probe.active or reach.curvature.empty
            probe_drive = self._drive_probe.active or not reach.accel.low <= 0.0 <= reach.accel.high
            self.waypoint = Waypoint(
                _project(curvature, reach.curvature),
                _project(accel, reach.accel),
                guaranteed=not (probe_steer or probe_drive),
            )
            wheel = wheel if probe_steer else model.steer.invert(self.waypoint.curvature)
            accel = accel if probe_drive else self.waypoint.accel
        if self._steer_probe.age > _RECOVER_FIRST:  # or a wish beyond the lock would hide the wave
            wheel = clip(wheel, -self._lock, self._lock)
        steer = math.atan(wheel) + steer_wave
        if self.maybe_reversed:  # steering harder could be the wrong way, and a moment will tell
            steer = clip(steer, -abs(self._sent), abs(self._sent))
        elif self._steer_probe.active and not self.changes[0]:  # the first estimates are restless
            most = _SLEW * model.period
            steer = clip(steer, self._sent - most, self._sent + most)
        return self._pedal_for(accel) + drive_wave, steer

    def applied(self, accel: float, steer: float) -> None:
        """Note the command that was really sent."""
        super().applied(accel, steer)
        self._sent = steer

    def _recovery_speed(self, progress: Progress, curvature: float) -> float:
        """Return the speed at which the car can make its way back to the path."""
        model = self.model
        askew = abs(model.course_error(self.state.yaw, progress.heading))
        top = math.sqrt(1.15 * self._safety.max_lateral_accel / max(abs(curvature), 1e-9))
        top = min(top, _SIDEWAYS / max(math.sin(min(askew, 1.0)), 1e-9))
        if self.changes[0]:  # only a fault leaves the steering that far behind
            top = min(top, catch_up_speed(model, curvature))
            signless = model.steer.gain**2 < 2.0 * model.steer.gain_variance
            self._signless = self._signless + model.period if signless else 0.0
            if self._signless > _SIGNLESS and askew > 4.0 * self.yaw_noise:
                top = 0.0
        return max(top, 0.2 * self._band[0], 0.3)

    def _pedal_for(self, accel: float) -> float:
        """Invert the drive. Unlike the steering's, its sign is never in question."""
        drive, pedal = self.model.drive, self.model.pedal
        if drive.gain >= WEAKEST_DRIVE:
            return drive.invert(accel)
        return pedal + (accel - drive.rate(pedal)[0]) / WEAKEST_DRIVE

    def _wanted_accel(self, target: Target) -> float:
        model = self.model
        delay, lag, _ = model.driving
        # The speed that the lag already commits the car to.
        v = model.ahead.v + lag * (model.drive.drift + model.drive.gain * model.pedal)
        frequency = min(3.3, 0.9 / (delay + lag + model.period))
        frequency *= clip(model.drive.gain, 0.5, 1.0)  # a low gain may be a lag not yet learned
        slope = target.slope * clip(v / max(target.speed, 0.05), 0.0, 1.5)
        return min(_COMFORT, slope + frequency * (target.speed - v))

    def _steer_wave(self, curvature: float, wheel: float, target: Target) -> float:
        """Return a probe just large enough to show above the measured noise."""
        model, v = self.model, self.state.v
        if v < clip(0.6 * target.speed, 0.1, 1.0):  # slower than this, steering shows too little
            return 0.0
        # Start toward the wanted turn, unless the lock is in the way.
        side = -wheel if abs(wheel) > 0.7 * self._lock else curvature * model.steer.gain
        wave = self._steer_probe.wave(model.steer, model.period, side)
        if not wave:
            return 0.0
        gain = math.sqrt(model.steer.gain**2 + model.steer.gain_variance)
        frequency = self._steer_probe.frequency
        swing = clip(_SWINGS[self.changes[0] > 0] * self.yaw_noise, 0.01, 0.035)  # rad of yaw
        size = min(swing * frequency / v, 0.6 * self._safety.max_lateral_accel / (v * v)) / gain
        return wave * min(size, 0.4 * self._limits.max_steer, 1.2 * model.steering.rate / frequency)

    def _drive_wave(self, target: Target) -> float:
        model, v = self.model, self.state.v
        wave = self._drive_probe.wave(model.drive, model.period, target.speed - v)
        if not wave:
            return 0.0
        swing = min(2.5 * self.speed_noise, 0.1 * (self._band[1] - self._band[0]))  # m/s
        return wave * swing * self._drive_probe.frequency / max(abs(model.drive.gain), 0.5)

    def lookahead(self) -> Array:
        """Return the guaranteed rates held for five horizons, which is approximate."""
        return self.model.reach(self._limits).outline(self.state, LOOKAHEAD)


def _project(rate: float, rates: Interval) -> float:
    return rate if rates.empty else clip(rate, *rates)
