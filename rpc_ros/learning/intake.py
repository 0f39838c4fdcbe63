"""Deciding what a measurement is worth before anything learns from it."""

from __future__ import annotations

import math
from typing import NamedTuple

from rpc_ros.arrays import MAX_COORDINATE, wrap
from rpc_ros.state import State

_MAX_SPEED = 200.0  # m/s
_MOVING = 0.1  # m/s
_JUMP = 0.3  # m that the position may differ from dead reckoning
_SHORTEST_STEP = 4e-4  # s; samples closer together are taken as repeats
_STALLED = 8  # changes under one stamp that mean a stopped clock
_FROZEN = "odometry is frozen: the pose stopped changing while the vehicle moved"
_WINDOW = 1.0  # s over which speed and position must agree


class Sample(NamedTuple):
    """A new measurement: `trusted` if it follows on from the last, `jumped` if far from it."""

    dt: float
    state: State
    trusted: bool
    jumped: bool


class Intake:
    """Drops repeats, unwraps the yaw, and notices jumps, freezes and nonsense."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._raw: tuple[float, ...] | None = None
        self._state = State(0.0, 0.0, 0.0, 0.0)
        self._time = self._stamp = self._moved_at = 0.0
        self.period = 0.02
        self._broken, self._stalled = False, 0
        self._anchor, self._claimed, self._elapsed = self._state, 0j, 0.0
        self.spinning = False  # whether the wheels turn while the car stays put
        self.fault = ""

    def interrupt(self) -> None:
        """Do not trust the step to the next measurement."""
        self._broken = True

    def take(self, t: float, x: float, y: float, yaw: float, v: float) -> Sample | None:
        """Return the sample, or None for a repeat or for a fault, which `fault` then names."""
        if not math.isfinite(t + x + y + yaw + v):
            self.fault, self._broken = "odometry holds a value that is not finite", True
            return None
        if max(abs(x), abs(y), abs(yaw)) > MAX_COORDINATE or abs(v) > _MAX_SPEED:
            self.fault, self._broken = "odometry holds an impossible value", True
            return None
        raw, before, dt = (x, y, yaw, v), self._state, t - self._time
        gap, self._stamp = t - self._stamp, t
        first = self._raw is None
        continuous = (
            not (first or self._broken) and -0.5 * self._timeout < dt and gap <= self._timeout
        )
        self._stalled = self._stalled + (raw != self._raw) if gap == 0.0 else 0
        if self._stalled >= _STALLED:
            self.fault = "odometry changes but its stamps do not"
            return None
        if continuous and dt < _SHORTEST_STEP:
            return None
        same_pose = self._raw is not None and raw[:3] == self._raw[:3]
        if same_pose and self.fault == _FROZEN:  # braking to rest does not thaw it
            return None
        if not continuous or not same_pose or abs(v) < _MOVING:
            self._moved_at = t
        elif t - self._moved_at > self._timeout:
            self.fault = _FROZEN
            return None
        elif raw == self._raw:
            return None
        continuous = continuous and dt <= 2.0 * self._timeout
        state = State(x, y, yaw if first else before.yaw + wrap(yaw - before.yaw), v)
        if continuous:
            self.period += 0.2 * (dt - self.period)
        else:
            dt = self.period
        course = 0.5 * (state.yaw + before.yaw)
        step = 0.5 * (v + before.v) * dt * complex(math.cos(course), math.sin(course))
        missed = abs(complex(x - before.x, y - before.y) - step)
        jumped = first or missed > _JUMP + abs(step) or abs(state.yaw - before.yaw) > 0.5 + 6.0 * dt
        trusted = continuous and not jumped and abs(v - before.v) < 0.5 + 30.0 * dt
        self._raw, self._state, self._time, self._broken = raw, state, t, False
        self._compare_motion(state, step, dt, trusted)
        self.fault = ""
        return Sample(dt, state, trusted, jumped)

    def _compare_motion(self, state: State, step: complex, dt: float, trusted: bool) -> None:
        """Check that the position keeps up with the speed, as it does not on a lifted car."""
        self._claimed += step
        self._elapsed += dt
        if self._elapsed >= _WINDOW or not trusted:
            moved = math.hypot(state.x - self._anchor.x, state.y - self._anchor.y)
            self.spinning = (
                trusted and abs(self._claimed) > 0.3 and moved < 0.25 * abs(self._claimed)
            )
            self._anchor, self._claimed, self._elapsed = state, 0j, 0.0
