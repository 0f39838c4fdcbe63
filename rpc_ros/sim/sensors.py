"""Odometry as real drivers and localisers give it: noisy, uneven, late, repeated or lost."""

from __future__ import annotations

import collections
import math

import numpy as np

from rpc_ros.arrays import Array, Pose, wrap
from rpc_ros.sim.drivers import Behaviour
from rpc_ros.sim.schema import Sensors
from rpc_ros.state import State


class Ticker:
    """Tells which messages bring a new value, for a source that is slower than they are."""

    def __init__(self, rate: float | None) -> None:
        self._rate, self._slot = rate, -1

    def due(self, t: float) -> bool:
        """Whether a new value has come since the last call. Before the start, one always has."""
        if not self._rate or t <= 0.0:
            return True
        before, self._slot = self._slot, int(t * self._rate + 1e-6)
        return self._slot != before


class Localiser:
    """Makes the true pose late and smooth, and adds an error that lasts."""

    def __init__(self, sensors: Sensors, rng: np.random.Generator) -> None:
        self._sensors, self._rng = sensors, rng
        self._size = np.array([sensors.position_error, sensors.position_error, sensors.yaw_error])
        self._error, self._snaps = np.zeros(3), Ticker(1.0 / sensors.error_time)
        self._past: collections.deque[tuple[float, Array]] = collections.deque()
        self._smooth = np.zeros(3)

    def pose(self, t: float, dt: float, true: Pose) -> Pose:
        """Return what it makes of the pose, `dt` after the last call."""
        sensors, past = self._sensors, self._past
        if not (
            sensors.latency or sensors.smoothing or sensors.position_error or sensors.yaw_error
        ):
            return true
        share = -math.expm1(-dt / sensors.smoothing) if sensors.smoothing and past else 1.0
        self._smooth = self._smooth + share * (np.array(true) - self._smooth)
        past.append((t, self._smooth))
        while len(past) > 1 and past[1][0] <= t - sensors.latency:
            past.popleft()
        (then, late), (later, following) = past[0], past[min(1, len(past) - 1)]
        if later > then:
            late = late + (following - late) * max(0.0, t - sensors.latency - then) / (later - then)
        kept = math.exp(-dt / sensors.error_time)
        if sensors.snaps:
            kept = 0.0 if self._snaps.due(t) else 1.0
        fresh = math.sqrt(1.0 - kept * kept) * self._rng.standard_normal(3)
        self._error = kept * self._error + self._size * fresh
        x, y, yaw = (late + self._error).tolist()
        return x, y, yaw


class Odometer:
    """Decides when the next message is due, and what it says."""

    def __init__(self, sensors: Sensors, driver: Behaviour, rng: np.random.Generator) -> None:
        self._sensors, self._driver, self._rng = sensors, driver, rng
        self.period = 1.0 / (sensors.driver_rate or driver.rate or sensors.rate)
        self._localiser, self._time = Localiser(sensors, rng), 0.0
        self._states, self._poses = Ticker(driver.state_rate), Ticker(sensors.pose_rate)
        self._speeds = Ticker(sensors.speed_rate)
        samples = max(sensors.speed_average, driver.speed_average)
        self._recent: collections.deque[float] = collections.deque(maxlen=samples)
        self._last: State | None = None

    def interval(self) -> float:
        """Return the time until the next message."""
        jitter = self._sensors.jitter
        return self.period * (1.0 + jitter * (2.0 * self._rng.random() - 1.0) if jitter else 1.0)

    def read(self, t: float, true: State) -> State | None:
        """Return the message for this true state, or None if it is lost."""
        sensors, last = self._sensors, self._last
        repeat, loss = self._rng.random(2).tolist()
        dt, self._time = (t - self._time if t > 0.0 else self.period), max(t, 0.0)
        x, y, yaw = self._localiser.pose(self._time, dt, true[:3])
        if last is None or (repeat >= sensors.repeats and self._states.due(t)):
            dx, dy, dyaw, dv = self._rng.standard_normal(4).tolist()
            x, y = x + sensors.position_noise * dx, y + sensors.position_noise * dy
            yaw = wrap(yaw + sensors.yaw_noise * dyaw)
            v = self._speed(true.v + sensors.speed_noise * dv)
            if not self._poses.due(t) and last is not None:
                x, y, yaw, _ = last
            self._last = State(x, y, yaw, v if self._speeds.due(t) or last is None else last.v)
        silent = any(start <= t < start + duration for start, duration in sensors.dropouts)
        return None if silent or loss < sensors.loss else self._last

    def _speed(self, v: float) -> float:
        sensors = self._sensors
        self._recent.append(v)
        v = sensors.speed_scale * sum(self._recent) / len(self._recent)
        if sensors.speed_step:
            v = sensors.speed_step * round(v / sensors.speed_step)
        return 0.0 if abs(v) < self._driver.dead_band else v
