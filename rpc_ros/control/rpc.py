"""The default controller: the paper's loop on noisy, delayed signals."""

from __future__ import annotations

import math
from typing import NamedTuple

from rpc_ros.arrays import Array, clip
from rpc_ros.control.learner import Learner
from rpc_ros.control.model import HORIZON, Reach, Target
from rpc_ros.control.probing import Probe
from rpc_ros.control.settings import Limits, Safety
from rpc_ros.control.steering import wanted_curvature
from rpc_ros.paths.progress import Progress

LOOKAHEAD = 5 * HORIZON  # s that the drawn sets span
_COMFORT = 2.0  # m/s² of net acceleration
_STEER_WAVE, _DRIVE_WAVE = 9.0, 10.0  # rad/s


class Waypoint(NamedTuple):
    """The (yaw, v) to reach one horizon after the delay, as the rates that lead there.

    `guaranteed` is false while a channel's set is empty; that channel then steers cautiously.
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
        self._steer_probe, self._drive_probe = Probe(0.1, 0.05), Probe(0.2, 0.13)
        self.waypoint = Waypoint(0.0, 0.0, False)

    def act(self, progress: Progress, reach: Reach, target: Target) -> tuple[float, float]:
        """Project the wished waypoint into the guaranteed set, and invert the model for it."""
        model = self.model
        lock = abs(model.steer.gain) * self._lock - abs(model.steer.drift)
        curvature = wanted_curvature(model, progress, lock, self._safety.max_lateral_accel)
        accel = self._wanted_accel(target)
        bounded = self._safety.guard
        if bounded and not reach.curvature.empty:
            curvature = clip(curvature, *reach.curvature)
        if bounded and not reach.accel.empty:
            accel = clip(accel, *reach.accel)
        guaranteed = bounded and not (reach.curvature.empty or reach.accel.empty)
        self.waypoint = Waypoint(curvature, accel, guaranteed)
        wheel = clip(model.steer.invert(curvature), -self._lock, self._lock)
        steer_probe, drive_probe = self._probes(wheel, target)
        return model.drive.invert(accel) + drive_probe, math.atan(wheel) + steer_probe

    def _wanted_accel(self, target: Target) -> float:
        model = self.model
        delay, lag, _ = model.driving
        # The speed that the lag already commits the car to.
        v = model.ahead.v + lag * (model.drive.drift + model.drive.gain * model.pedal)
        frequency = min(4.0, 0.9 / (delay + lag + model.period))
        slope = target.slope * clip(v / max(target.speed, 0.05), 0.0, 1.5)
        return min(_COMFORT, slope + frequency * (target.speed - v))

    def _probes(self, wheel: float, target: Target) -> tuple[float, float]:
        """Return waves just large enough to show above the measured noise."""
        model, v = self.model, self.state.v
        if v < 0.1:
            return 0.0, 0.0
        steer = self._steer_probe.wave(model.steer, _STEER_WAVE * model.period, -wheel)
        if steer:
            gain = math.sqrt(model.steer.gain**2 + model.steer.gain_variance)
            swing = clip(5.0 * self.yaw_noise, 0.01, 0.04)  # rad of yaw
            size = min(swing * _STEER_WAVE / v, self._safety.max_lateral_accel / (2 * v * v)) / gain
            steer *= min(
                size, 0.5 * self._limits.max_steer, 1.6 * model.steering.rate / _STEER_WAVE
            )
        drive = self._drive_probe.wave(model.drive, _DRIVE_WAVE * model.period, target.speed - v)
        if drive:
            swing = min(2.5 * self.speed_noise, 0.1 * (self._band[1] - self._band[0]))  # m/s
            drive *= swing * _DRIVE_WAVE / max(abs(model.drive.gain), 0.5)
        return steer, drive

    def lookahead(self) -> Array:
        """Return the guaranteed rates held for five horizons, which is approximate."""
        return self.model.reach(self._limits).outline(self.state, LOOKAHEAD)
