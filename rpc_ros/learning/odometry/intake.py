"""Deciding what a measurement is worth before anything learns from it."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from rpc_ros.arrays import MAX_COORDINATE, Pose, clip, larger, pack, smaller, wrap
from rpc_ros.learning.odometry.speedometer import Speedometer
from rpc_ros.params import Automatic
from rpc_ros.rigid import Rigid
from rpc_ros.state import State

_MAX_SPEED = 200.0  # m/s
_MOVING, _CREEP = 0.1, 0.3  # m/s
_JUMP = 0.3  # m that the position may differ from dead reckoning
_SURPRISE = 2.0  # m/s by which the speed may be wrong, as when there is no twist
_SHORTEST_STEP = 4e-4  # s; samples closer together are taken as repeats
_STALLED = 8  # changes under one stamp that mean a stopped clock
_FROZEN = "odometry is frozen: the pose stopped changing while the vehicle moved"
_WINDOW = 1.0  # s over which speed and position must agree
_SLOWEST = 0.22  # s between poses at 5 Hz, with some jitter
_PERIODS = 2.5  # without news that mean staleness, so that one lost message does not
_HELD_SPEED = 0.12  # s for which a repeated speed is no news
_AVERAGED = 1.5  # s in which a smoothed twist dies away after the car has stopped
_BRAKING = 4.0  # m/s²; poses that stop more abruptly than this have frozen


class Sample(NamedTuple):
    """A measurement: `trusted` if it follows on from the last, `jumped` if far from it.

    Slow sources repeat their last value, so the pose or the speed may not be new. With a `frame`,
    the state is the odometry's, and what is made of it belongs in that frame. `new_yaw_source` is
    "echo" or "fault" on the first sample that has a localiser's yaw for that reason.
    """

    t: float
    dt: float
    state: State
    trusted: bool
    jumped: bool
    new_pose: bool = True
    new_speed: bool = True
    speed_lag: float = 0.0
    frame: Rigid | None = None
    new_yaw_source: str = ""

    def placed(self, state: State) -> State:
        """Return a state of the odometry's frame in the world's."""
        return state if self.frame is None else State(*self.frame.pose(*state[:3]), state.v)


class _Pace:
    """The usual time between events. Until some have come, they are taken to be slow."""

    def __init__(self, timeout: float) -> None:
        self.period, self._count = _SLOWEST, 0
        self._timeout, self._periods = timeout, _PERIODS * isinstance(timeout, Automatic)

    def patience(self) -> float:
        """Return the silence that is more than a lost message."""
        return larger(self._timeout, self._periods * self.period)

    def add(self, interval: float) -> None:
        self._count += 1
        self.period += larger(0.1, 1.0 / self._count) * (smaller(interval, _SLOWEST) - self.period)


class Intake:
    """Drops repeats, unwraps the yaw, finds the speed, and notices jumps, freezes and nonsense."""

    def __init__(self, timeout: float) -> None:
        """An `Automatic` timeout grows for odometry that is slow."""
        self._messages, self._poses = _Pace(timeout), _Pace(timeout)
        self.speedometer = Speedometer()
        self._pose: Pose | None = None  # as they last came
        self._twist: float | None = None
        self._state = State(0.0, 0.0, 0.0, 0.0)
        self._time = self._stamp = self._speed_at = 0.0
        self._posed_at = self._moved_at = self._rested_at = self._last_speed = 0.0
        self.period = 0.02
        self._broken, self._stalled = False, 0
        self._anchor, self._claimed, self._elapsed = 0j, 0.0, 0.0
        self.spinning = False  # whether the wheels turn while the car stays put
        self.fault = ""

    @property
    def timeout(self) -> float:
        """The silence that means stale odometry."""
        return self._messages.patience()

    @property
    def lifeless(self) -> bool:
        """Whether there is neither a twist nor any noise in the pose to show that it is live."""
        return self._twist is None and self._time - self._posed_at > _AVERAGED

    def interrupt(self) -> None:
        """Do not trust the step to the next measurement."""
        self._broken = True

    def turn_round(self, side: int) -> None:
        """Expect the measurements of a car that is turned, as in `State.turned`."""
        self._state, self._broken = self._state.turned(side), True

    def take(self, t: float, x: float, y: float, yaw: float, v: float | None) -> Sample | None:
        """Return the sample, or None for a repeat or for a fault, which `fault` then names."""
        if not math.isfinite(t + x + y + yaw + (v or 0.0)):
            self.fault, self._broken = "odometry holds a value that is not finite", True
            return None
        if larger(larger(abs(x), abs(y)), abs(yaw)) > MAX_COORDINATE or abs(v or 0.0) > _MAX_SPEED:
            self.fault, self._broken = "odometry holds an impossible value", True
            return None
        pose, dt, gap, self._stamp = (x, y, yaw), t - self._time, t - self._stamp, t
        timeout, same = self._messages.patience(), pose == self._pose
        repeated = same and v == self._twist
        continuous = self._pose is not None and not self._broken
        continuous = continuous and -0.5 * timeout < dt and gap <= timeout
        self._stalled = self._stalled + (not repeated) if gap == 0.0 else 0
        if self._stalled >= _STALLED:
            self.fault = "odometry changes but its stamps do not"
            return None
        if continuous and dt < _SHORTEST_STEP:
            return None
        if self._pose is not None and gap > 0.0:
            self._messages.add(gap)
        if not (same and continuous):
            self.fault = self.fault if same and self.fault == _FROZEN else ""
        elif self._frozen(t, v):
            self.fault = _FROZEN  # braking to rest does not thaw it
        if self.fault == _FROZEN:
            return None
        held = same and t - self._posed_at <= self._poses.patience()
        if continuous and held and repeated and dt < 0.03:
            return None
        continuous = continuous and dt <= 2.0 * timeout
        return self._sample(t, pose, v, continuous, not (held and continuous))

    def _frozen(self, t: float, v: float | None) -> bool:
        """Tell whether a pose that has not changed should have."""
        held, speed = t - self._posed_at, abs(self._last_speed)
        if not self.speedometer.uses_twist:
            fast = speed > _CREEP + _BRAKING * self._poses.period
            return fast and held > self._poses.patience()
        # The mean of a short creep stays level after it, where that of a long drive falls.
        least = _CREEP if t - self._rested_at < _AVERAGED else _MOVING
        if abs(v or 0.0) < max(least, min(0.95, 1.0 - held / _AVERAGED) * speed):
            self._moved_at = t
        return t - self._moved_at > self._poses.patience()

    def _sample(
        self, t: float, pose: Pose, twist: float | None, continuous: bool, new_pose: bool
    ) -> Sample:
        before, first, speedometer = self._state, self._pose is None, self.speedometer
        dt = t - self._time if continuous else self.period
        self.period += 0.2 * (dt - self.period)
        yaw = pose[2] if first else before.yaw + wrap(pose[2] - before.yaw)
        place, since = complex(pose[0], pose[1]), clip(t - self._posed_at, dt, 2.0 * _SLOWEST)
        step = (place - complex(before.x, before.y)) * cmath.rect(1.0, -0.5 * (yaw + before.yaw))
        slack = (abs(before.v) + _SURPRISE) * since
        jumped = first or abs(step - before.v * since * new_pose) > _JUMP + slack
        jumped = jumped or abs(yaw - before.yaw) > 0.5 + 6.0 * since
        if jumped or not continuous:
            speedometer.reseat(before.v if twist is None else twist)
        used = speedometer.uses_twist
        way = step.real if new_pose and continuous and not jumped else None
        v = speedometer.update(dt, way, twist)
        new_speed = new_pose
        if speedometer.uses_twist:
            new_speed = twist != self._twist or t - self._speed_at > _HELD_SPEED or not continuous
        trusted = continuous and not jumped and abs(v - before.v) < 0.5 + 30.0 * dt
        trusted = trusted and (used == speedometer.uses_twist or abs(v) < _MOVING)
        if pose != self._pose or not continuous:
            if continuous:
                self._poses.add(t - self._posed_at)
            self._posed_at = self._moved_at = t
            self._last_speed = v if speedometer.uses_twist else step.real / since * trusted
        self._speed_at = t if new_speed else self._speed_at
        self._rested_at = t if abs(v) < _MOVING else self._rested_at
        self._pose, self._twist, self._time, self._broken = pose, twist, t, False
        self._state, self.fault = pack(State, (pose[0], pose[1], yaw, v)), ""
        self._compare_motion(place, dt, trusted)
        fields = t, dt, self._state, trusted, jumped, new_pose, new_speed, speedometer.lag, None, ""
        return pack(Sample, fields)

    def _compare_motion(self, place: complex, dt: float, trusted: bool) -> None:
        """Check that the position keeps up with the speed, as it does not on a lifted car."""
        self._claimed += self._state.v * dt
        self._elapsed += dt
        if self._elapsed >= _WINDOW or not trusted:
            claimed = abs(self._claimed)
            self.spinning = trusted and claimed > 0.3 and abs(place - self._anchor) < 0.25 * claimed
            self._anchor, self._claimed, self._elapsed = place, 0.0, 0.0
