"""The usual path followers, behind the same `step` as `Controller`.

Each is told the healthy car's true wheelbase, resistance, odometry point, delay and lag.
"""

from __future__ import annotations

import cmath
import collections
import math
from collections.abc import Mapping
from typing import ClassVar

from rpc_ros.arrays import advance, clip, wrap
from rpc_ros.control.command import Command, Mode, Telemetry
from rpc_ros.learning.odometry.intake import Intake
from rpc_ros.paths.path import Path
from rpc_ros.paths.progress import Progress, project
from rpc_ros.sim.plants.bicycle import GRAVITY
from rpc_ros.sim.schema import SURFACES
from rpc_ros.sim.world import World
from rpc_ros.state import State

Gains = Mapping[str, float]
_BRAKING, _ACCELERATION = 1.5, 2.0  # m/s², as for rpc
_LOST = 5.0  # m off the path at which a peer gives up


class Peer:
    """PI speed control to mid-band and a stop at the end. Subclasses steer.

    `GRID` holds the values that tuning tries for each gain, `DEFAULTS` those for an untuned car.
    """

    GRID: ClassVar[dict[str, tuple[float, ...]]] = {
        "slip": (0.0, 0.0025, 0.005, 0.0075)
    }  # rad/(m/s²)
    DEFAULTS: ClassVar[dict[str, float]] = {}

    def __init__(self, path: Path, world: World, gains: Gains) -> None:
        scenario = world.scenario
        self.gains = {"slip": 0.0, **self.DEFAULTS, **gains}
        self.limits, self.wheelbase = scenario.limits, world.chassis.wheelbase
        self.offset, self.cruise = scenario.sensors.offset, sum(scenario.speed_band) / 2.0
        vehicle, sensors = scenario.vehicle, scenario.sensors
        self.latency = sum(vehicle.steering) + sensors.latency + sensors.smoothing
        self._drive_latency = vehicle.delay + vehicle.lag + (vehicle.speed_lag or 0.0)
        self._speed_age = 0.5 * (sensors.speed_average - 1) / sensors.rate
        self._speed_age += 0.5 / sensors.speed_rate if sensors.speed_rate else 0.0
        self._intake = None if sensors.speed_scale else Intake(1.0)  # rpc's speed from the poses
        self.progress = Progress(path.curve, scenario.path.laps if scenario.path else 1)
        self.dt = world.odometer.period
        self._resistance = GRAVITY * SURFACES[scenario.vehicle.surface]
        self._integral, self._speed = 0.0, scenario.speed
        self._time: float | None = None
        self._ending = self._done = False
        self._last: State | None = None
        self._command = Command(0.0, 0.0)

    def step(self, t: float, x: float, y: float, yaw: float, v: float) -> Command:
        """Return the command for one measurement."""
        if self._intake is not None:
            self._intake.take(t, x, y, yaw, None)
            v, self._speed_age = self._intake.speedometer.by_poses, self._intake.speedometer.lag
        measured = State(x, y, yaw, v)
        if measured == self._last:
            return self._command
        self.dt = self.dt if self._time is None else t - self._time
        self._time, self._last = t, measured
        self.progress.update(x, y, yaw, v * self.dt)
        lost = abs(self.progress.offset) > _LOST
        to_go = self.progress.remaining - v * self._drive_latency
        self._done |= lost or to_go < 0.03 or (to_go < 0.1 and v < 0.05)
        if self._done:
            mode = Mode.STOPPING if v > 0.1 else Mode.STOPPED if lost else Mode.GOAL_REACHED
            self._command = Command(-self.limits.max_brake, 0.0, 0.0, mode, "lost" if lost else "")
            return self._command
        course = yaw - self.gains["slip"] * v * v * self.progress.curve.curvature_at(
            self.progress.s, 0.5
        )
        axle = State(x - self.offset * math.cos(yaw), y - self.offset * math.sin(yaw), course, v)
        steer = clip(self.steer(axle), -self.limits.max_steer, self.limits.max_steer)
        self._command = Command(self._accel(to_go, v), steer, self._speed)
        self.sent(steer)
        return self._command

    def _accel(self, to_go: float, v: float) -> float:
        stopping = math.sqrt(2.0 * _BRAKING * to_go)
        self._ending = stopping < self.cruise
        before, self._speed = (
            self._speed,
            min(self.cruise, stopping, self._speed + _ACCELERATION * self.dt),
        )
        slope = (
            -_BRAKING * min(1.0, v / stopping) if self._ending else (self._speed - before) / self.dt
        )
        gain = min(12.0, 0.6 / (self._drive_latency + self._speed_age + self.dt))
        error = self._speed - v - slope * self._drive_latency * (not self._ending)
        accel = self._resistance + slope + gain * error + self._integral
        if -self.limits.max_brake < accel < self.limits.max_accel:
            self._integral += 0.25 * gain * gain * error * self.dt
        return clip(accel, -self.limits.max_brake, self.limits.max_accel)

    def steer(self, axle: State) -> float:
        """Return the steering angle for this state of the rear axle."""
        raise NotImplementedError

    def sent(self, steer: float) -> None:
        """Note the steering command that was sent."""

    def telemetry(self) -> Telemetry:
        """Return the speed target; a peer learns nothing that the trace shows."""
        return Telemetry(self._ending or self._done, self._speed)

    def errors(self, state: State, lead: float = 0.0) -> tuple[float, float, float]:
        """Return the arc length, lateral error and heading error of a state `lead` metres on."""
        s, offset, heading = project(self.progress.curve, state.x, state.y, self.progress.s + lead)
        return s, offset, wrap(state.yaw - heading)


class PurePursuit(Peer):
    """Steers onto the arc through the point `lookahead` seconds along the path."""

    GRID: ClassVar = {**Peer.GRID, "lookahead": (0.1, 0.14, 0.2, 0.28, 0.4, 0.55, 0.75, 1.0, 1.4)}
    DEFAULTS: ClassVar = {"lookahead": 0.55}

    def steer(self, axle: State) -> float:
        """Return the steering angle."""
        return self.pursue(axle, 0.0)

    def pursue(self, axle: State, lead: float) -> float:
        """Return the angle for an axle that is `lead` metres further on than the measured one."""
        seconds = self.gains["lookahead"] + self.gains.get("per_latency", 0.0) * self.latency
        distance = seconds * max(axle.v, 0.7 * self.cruise)
        x, y, _ = self.progress.curve.pose_at(self.progress.s - self.offset + lead + distance)
        local = complex(x - axle.x, y - axle.y) * cmath.exp(-1j * axle.yaw)
        return math.atan(2.0 * self.wheelbase * local.imag / max(abs(local) ** 2, 1e-9))


class Stanley(Peer):
    """Stanley's law, with the front axle on the line that puts the rear one on the path."""

    GRID: ClassVar = {
        **Peer.GRID,
        "gain": (0.25, 0.5, 1.0, 2.0, 4.0, 8.0),
        "preview": (0.0, 0.03, 0.06, 0.12),
    }
    DEFAULTS: ClassVar = {"gain": 2.0, "preview": 0.03}

    def steer(self, axle: State) -> float:
        """Return the steering angle."""
        s, offset, heading = self.errors(axle)
        ahead = s + axle.v * (self.gains["preview"] + self.latency)
        bend = math.atan(self.wheelbase * self.progress.curve.curvature_at(ahead, 0.2))
        front = offset + self.wheelbase * math.sin(heading)
        return bend - heading - math.atan2(self.gains["gain"] * front, abs(axle.v) + 0.5)


class AdaptivePursuit(PurePursuit):
    """Pure pursuit from the pose predicted over the delay, less a steering offset found online."""

    GRID: ClassVar = {
        **PurePursuit.GRID,
        "delay": (0.0, 0.03, 0.06, 0.12),  # s, on top of the true delay and lag
        "memory": (0.05, 0.1, 0.2, 0.4, 0.8, 1.6),  # s, of the offset estimate
    }
    DEFAULTS: ClassVar = {"lookahead": 0.55, "delay": 0.03, "memory": 0.8}

    def __init__(self, path: Path, world: World, gains: Gains) -> None:
        super().__init__(path, world, gains)
        count = round((self.latency + self.gains["delay"]) / self.dt)
        self._period = self.dt
        self._sent = collections.deque([0.0] * (count + 1), maxlen=count + 1)
        self._bias = 0.0
        self._yaw: float | None = None

    def steer(self, axle: State) -> float:
        """Return the steering angle."""
        travel = axle.v * self.dt
        if self._yaw is not None and axle.v > 0.5 * self.cruise:
            expected = travel * math.tan(self._sent[0] + self._bias) / self.wheelbase
            missing = (wrap(axle.yaw - self._yaw) - expected) * self.wheelbase / travel
            share = min(1.0, self.dt / self.gains["memory"])
            self._bias = clip(
                self._bias + share * missing, -self.limits.max_steer, self.limits.max_steer
            )
        self._yaw, pose, step = axle.yaw, axle[:3], axle.v * self._period
        for angle in list(self._sent)[1:]:
            pose = advance(pose, math.tan(angle + self._bias) / self.wheelbase, step)
        return self.pursue(State(*pose, axle.v), step * (len(self._sent) - 1)) - self._bias

    def sent(self, steer: float) -> None:
        """Remember the command until it has acted."""
        self._sent.append(steer)


class Oracle(Peer):
    """State feedback with curvature feedforward, told every fault the moment that it strikes.

    It sees the same noisy odometry, and smooths the position by dead reckoning.
    """

    GRID: ClassVar = {
        **Peer.GRID,
        "frequency": (1.3, 2.0, 3.0, 4.5, 6.5),
        "preview": (0.01, 0.03, 0.06, 0.1),
        "smoothing": (0.05, 0.3, 0.8),
    }
    DEFAULTS: ClassVar = {"frequency": 3.0, "preview": 0.03, "smoothing": 0.3}

    def __init__(self, path: Path, world: World, gains: Gains) -> None:
        super().__init__(path, world, gains)
        self._world = world
        count = round(self.latency / self.dt)
        self._period, self._pending = self.dt, collections.deque([0.0] * count, maxlen=count)
        self._place: complex | None = None
        self._yaw = 0.0

    def steer(self, axle: State) -> float:
        """Return the steering angle."""
        measured, v = complex(axle.x, axle.y), max(axle.v, 0.3 * self.cruise)
        if self._place is None:
            self._place = measured
        else:
            self._place += (
                axle.v * self.dt * cmath.exp(1j * (axle.yaw - 0.5 * wrap(axle.yaw - self._yaw)))
            )
            self._place += min(1.0, self.dt / self.gains["smoothing"]) * (measured - self._place)
        self._yaw, pose = axle.yaw, (self._place.real, self._place.imag, axle.yaw)
        for curvature in self._pending:
            pose = advance(pose, curvature, axle.v * self._period)
        s, offset, heading = self.errors(State(*pose, v), axle.v * self.latency)
        per_metre = self.gains["frequency"] / v
        bend = self.progress.curve.curvature_at(s + axle.v * self.gains["preview"], 0.2)
        wanted = bend - per_metre * (per_metre * offset + 1.7 * heading)
        factor, bias = self._world.linkage
        return (math.atan(self.wheelbase * wanted) - bias) / factor if factor else 0.0

    def sent(self, steer: float) -> None:
        """Remember the curvature that the command will give."""
        factor, bias = self._world.linkage
        self._pending.append(math.tan(factor * steer + bias) / self.wheelbase)
