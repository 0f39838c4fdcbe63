"""Everything between a command and the next measurement: driver, actuators, faults and ground."""

from __future__ import annotations

import collections
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import clip, wrap
from rpc_ros.sim.drivers import BEHAVIOURS, SpeedLoop
from rpc_ros.sim.lidar import Lidar
from rpc_ros.sim.linkage import Linkage
from rpc_ros.sim.plants.bicycle import GRAVITY, Ground
from rpc_ros.sim.plants.catalogue import build_chassis, in_gear
from rpc_ros.sim.reckoning import Reckoning
from rpc_ros.sim.scenario import real_shapes
from rpc_ros.sim.schema import SURFACES, Fault, Scenario, Start
from rpc_ros.sim.sensors import Odometer
from rpc_ros.state import State

_SHIFT = 0.02  # m/s below which a driver changes direction; above, it brakes
_HEALTHY = {
    "steer_gain": 1.0,
    "steer_bias": 0.0,
    "drive_gain": 1.0,
    "brake_gain": 1.0,
    "slope": 0.0,
}


class Truth(NamedTuple):
    """The plant's real state, and the local model that the kinematic bicycle would have."""

    t: float
    x: float
    y: float
    yaw: float
    v: float
    true_steer_drift: float
    true_steer_gain: float
    true_drive_drift: float
    true_drive_gain: float
    faults: float  # bit i is set once the scenario's fault i has struck


class _Drive(NamedTuple):
    """A drive command and when it acts. With no `accel`, the driver takes the speed."""

    at: float
    accel: float | None
    speed: float


class World:
    """One vehicle in one realised scenario."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.t = scenario, 0.0
        start, offset = scenario.start or Start(), scenario.sensors.offset
        axle = start.x - offset * math.cos(start.yaw), start.y - offset * math.sin(start.yaw)
        self.chassis = build_chassis(scenario.vehicle, State(*axle, start.yaw, scenario.speed))
        vehicle = scenario.vehicle
        self._driver = BEHAVIOURS[vehicle.driver]
        if vehicle.speed_lag:
            self._driver = dataclasses.replace(
                self._driver, proportional=1.0 / vehicle.speed_lag, integral=0.0, braking=None
            )
        self._linkage = Linkage(vehicle, self.chassis.wheelbase)
        self._speed_loop = SpeedLoop(self._driver, scenario.limits)
        self.odometer = Odometer(scenario.sensors, self._driver, np.random.default_rng([seed, 2]))
        self._drives: collections.deque[_Drive] = collections.deque()
        self._steers: collections.deque[tuple[float, float]] = collections.deque()  # when, angle
        self._drive, self._steer = _Drive(0.0, 0.0, 0.0), 0.0
        self._pedal = self._wheel = self._angle = self._driven = 0.0
        self._condition = dict(_HEALTHY)
        self._waiting = [(1 << i, fault) for i, fault in enumerate(scenario.faults)]  # with its bit
        self._struck = 0
        self._ground = self._look_at_ground()
        own = vehicle.steer_lag is not None
        self._steer_lag = max(vehicle.steering[1], 0.0 if own else self._driver.steer_lag)
        self._sent = 0.0  # the last steering command
        self._gear = 1
        self.lidar: Lidar | None = None
        if scenario.laser is not None:
            rng = np.random.default_rng([seed, 9])
            self.lidar = Lidar(scenario.laser, real_shapes(scenario), rng)
        self.reckoning: Reckoning | None = None
        if (habits := scenario.wheel_odometry) is not None:
            source = self._driver.yaw_from if habits.yaw == "driver" else habits.yaw
            self.reckoning = Reckoning(habits, source, self.chassis.wheelbase, self.state[:3])

    @property
    def state(self) -> State:
        """The true state of the point that the odometry reports."""
        x, y, yaw, v = self.chassis.state
        offset = self.scenario.sensors.offset
        return State(x + offset * math.cos(yaw), y + offset * math.sin(yaw), yaw, v)

    @property
    def odometry_yaw(self) -> float:
        """The unwrapped yaw that the odometry's yaw rate comes from."""
        return self.state.yaw if self.reckoning is None else self.reckoning.pose[2]

    @property
    def linkage(self) -> tuple[float, float]:
        """The true wheel angle is factor * command + bias; these are the two."""
        if "steer_jam" in self._condition:
            return 0.0, self._angle
        return self._condition["steer_gain"], self._condition["steer_bias"]

    def command(self, accel: float | None, steer: float, speed: float | None) -> None:
        """Send a command now. Where it has both `accel` and `speed`, the driver takes its own."""
        limits, vehicle = self.scenario.limits, self.scenario.vehicle
        if any(0.0 <= self.t - start < duration for start, duration in vehicle.masked):
            accel, steer, speed = None, 0.0, 0.0
        if speed is not None and (accel is None or self._driver.proportional):
            accel = None
        else:
            accel = clip(accel or 0.0, -limits.max_brake, limits.max_accel)
        steer = self._sent = clip(steer, -limits.max_steer, limits.max_steer)
        top = vehicle.top_speed
        speed = clip(speed, -top, top) if speed and abs(speed) >= vehicle.least_speed else 0.0
        self._drives.append(_Drive(self.t + vehicle.delay, accel, speed))
        self._steers.append((self.t + vehicle.steering[0], steer))

    def add_fault(self, fault: Fault) -> None:
        """Take a fault that the scenario does not have."""
        self._waiting.append((0, fault))

    def repair(self) -> None:
        """Undo every fault that is due by now."""
        self._strike()
        self._condition = dict(_HEALTHY)
        self._ground = self._look_at_ground()

    def tick(self) -> State | None:
        """Run until the next odometry message is due, and return it unless it is lost."""
        end = self.t + self.odometer.interval()
        while self.t < end - 1e-9:
            while self._drives and self._drives[0].at <= self.t + 1e-9:
                self._drive = self._drives.popleft()
            while self._steers and self._steers[0][0] <= self.t + 1e-9:
                self._steer = self._steers.popleft()[1]
            until = min([end, *(queue[0][0] for queue in (self._drives, self._steers) if queue)])
            self._advance(min(until - self.t, self.chassis.max_step))
        return self.read(self.t, self.state)

    def read(self, t: float, true: State) -> State | None:
        """Return the odometry message for this true state, or None if it is lost."""
        measured, reckoning = self.odometer.read(t, true), self.reckoning
        if reckoning is None:
            return measured
        reckoning.move(true[:3], self._wheel, self._sent)
        if measured is None:
            return None
        reckoning.localise(measured[:3])
        return State(*reckoning.pose[:2], wrap(reckoning.pose[2]), measured.v)

    def _advance(self, dt: float) -> None:
        if self._waiting:
            self._strike()
        if self.scenario.terrain:
            self._ground = self._look_at_ground()
        vehicle, condition, v = self.scenario.vehicle, self._condition, self.chassis.state.v
        arrived, accel, speed = self._drive
        if (speed if accel is None else max(accel, 0.0)) * self._gear < 0.0 and abs(v) < _SHIFT:
            self._gear *= -1
            self.chassis = in_gear(vehicle, self.chassis, self._gear)
        if accel is None:
            timed_out, gear = self.t - arrived > self._driver.timeout, self._gear
            accel = self._speed_loop.accel(dt, 0.0 if timed_out else gear * speed, gear * v)
            accel = 0.0 if timed_out and self._driver.coasts else accel
        self._pedal += _share(dt, vehicle.lag) * (accel - self._pedal)
        most = (vehicle.steer_rate or math.inf) * dt
        move = _share(dt, self._steer_lag) * (self._steer - self._wheel)
        self._wheel += clip(move, -most, most)
        if "steer_jam" not in condition:
            angle = condition["steer_gain"] * self._linkage.angle(self._wheel, v)
            self._angle = clip(angle + condition["steer_bias"], -1.45, 1.45)
        self.chassis.advance(dt, self._pedal * self._pedal_gain(), self._angle, self._ground)
        self._driven += abs(v) * dt
        self.t += dt

    def _pedal_gain(self) -> float:
        return self._condition["drive_gain" if self._pedal >= 0.0 else "brake_gain"]

    def _strike(self) -> None:
        for bit, fault in [each for each in self._waiting if self._is_due(each[1])]:
            self._waiting.remove((bit, fault))
            self._struck |= bit
            if fault.kind == "steer_reversed":
                self._condition["steer_gain"] *= -1.0
            else:
                self._condition[fault.kind] = fault.value or 0.0
            self._ground = self._look_at_ground()

    def _is_due(self, fault: Fault) -> bool:
        if fault.place is not None:
            return math.dist(self.state[:2], fault.place[:2]) <= fault.place[2]
        if fault.distance is not None:
            return self._driven >= fault.distance
        return self.t >= (fault.time or 0.0) - 1e-9

    def _look_at_ground(self) -> Ground:
        vehicle, (x, y, _, _) = self.scenario.vehicle, self.chassis.state
        resistance, friction = SURFACES[vehicle.surface], vehicle.friction
        for region in reversed(self.scenario.terrain):
            if region.x[0] <= x < region.x[1] and region.y[0] <= y < region.y[1]:
                resistance = (
                    SURFACES[region.surface] if region.resistance is None else region.resistance
                )
                friction = region.friction or friction
                break
        return Ground(
            resistance, self._condition.get("friction", friction), self._condition["slope"]
        )

    def truth(self) -> Truth:
        """Return the real state, with the drift and gain that give the present curvature."""
        wheelbase, ground, (factor, bias) = self.chassis.wheelbase, self._ground, self.linkage
        wheel = self._wheel if abs(self._wheel) > 1e-6 else 1e-6
        drift = math.tan(bias) / wheelbase
        gain = (math.tan(factor * wheel + bias) / wheelbase - drift) / math.tan(wheel)
        drag = GRAVITY * (ground.resistance * math.cos(ground.slope) + math.sin(ground.slope))
        share = self.chassis.mass_share
        drive = -share * drag, share * self._pedal_gain()
        return Truth(self.t, *self.state, drift, gain, *drive, self._struck)


def _share(dt: float, lag: float) -> float:
    """Return how much of its way a first-order lag goes in `dt`."""
    return -math.expm1(-dt / lag) if lag else 1.0
