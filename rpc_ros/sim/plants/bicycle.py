"""The paper's kinematic bicycle, and what any other chassis must offer to take its place."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from rpc_ros.arrays import advance, clip
from rpc_ros.state import State

GRAVITY = 9.81


class Ground(NamedTuple):
    """Rolling resistance coefficient, friction coefficient and uphill slope (rad)."""

    resistance: float
    friction: float
    slope: float = 0.0


class Chassis(Protocol):
    """The physics of a car. `state` is the middle of the rear axle."""

    state: State
    wheelbase: float
    max_step: float  # the longest time for which the inputs may be held, in seconds
    mass_share: float  # of any force, which moves the car; the rest spins up its wheels

    def advance(self, dt: float, accel: float, steer: float, ground: Ground) -> None:
        """Move on by `dt`. A negative `accel` is a brake, which opposes motion."""


def next_speed(v: float, dt: float, accel: float, ground: Ground, gear: int = 1) -> float:
    """Return the speed after `dt`. Friction limits both signs, and resistance opposes motion."""
    weight = GRAVITY * math.cos(ground.slope)
    accel = clip(accel, -ground.friction * weight, ground.friction * weight)
    v += (gear * max(accel, 0.0) - GRAVITY * math.sin(ground.slope)) * dt
    drag = (ground.resistance * weight + max(-accel, 0.0)) * dt
    return math.copysign(max(0.0, abs(v) - drag), v)


class Bicycle:
    """yaw' = v tan(steer) / wheelbase. It runs wide where that would need more grip than it has."""

    max_step, mass_share = 0.005, 1.0

    def __init__(self, state: State, wheelbase: float, gear: int = 1) -> None:
        self.state, self.wheelbase, self.gear = state, wheelbase, gear

    def advance(self, dt: float, accel: float, steer: float, ground: Ground) -> None:
        """Move on by `dt` along an exact arc."""
        x, y, yaw, before = self.state
        v = next_speed(before, dt, accel, ground, self.gear)
        mean = 0.5 * (before + v)
        grip = ground.friction * GRAVITY / max(mean * mean, 1e-9)
        curvature = clip(math.tan(steer) / self.wheelbase, -grip, grip)
        self.state = State(*advance((x, y, yaw), curvature, mean * dt), v)
