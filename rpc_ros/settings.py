"""What the user tells the controller. None of it describes how the vehicle moves."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rpc_ros.errors import InputError
from rpc_ros.params import Automatic, Checked, Spec, convert, param


@dataclass(frozen=True)
class Limits(Checked):
    """Bounds on the commands, not a model of what they do."""

    max_steer: float = param(0.42, "Largest steering command", "rad", 0.01, 1.4)
    max_accel: float = param(6.0, "Largest drive command", "m/s²", 0.05, 100.0)
    max_brake: float = param(6.0, "Largest braking command", "m/s²", 0.05, 100.0)
    max_reverse_speed: float = param(
        0.0, "0 forbids reversing, which needs a driver that takes a speed", "m/s", 0.0, 100.0
    )


@dataclass(frozen=True)
class Footprint(Checked):
    """The vehicle's outline round the point that its odometry reports."""

    front: float = param(0.45, "Outline ahead of the odometry point", "m", 0.0, 30.0)
    rear: float = param(0.1, "Outline behind the odometry point", "m", 0.0, 30.0)
    width: float = param(0.3, "Width of the outline", "m", 0.0, 10.0)

    @property
    def radius(self) -> float:
        """How far its furthest corner is from that point."""
        return math.hypot(max(self.front, self.rear), 0.5 * self.width)


@dataclass(frozen=True)
class Safety(Checked):
    """When to slow down and when to stop."""

    max_lateral_accel: float = param(4.0, "Bends are taken below this", "m/s²", 0.05, 50.0)
    corridor: float = param(1.0, "Stop rather than stray further from the path", "m", 0.05, 100.0)
    max_join_distance: float = param(5.0, "Furthest start from the path", "m", 0.05, 1000.0)
    obstacle_margin: float = param(0.1, "Gap kept from outline to obstacle", "m", 0.0, 10.0)
    goal_tolerance: float = param(0.3, "A stop this near the end is an arrival", "m", 0.02, 10.0)
    odom_timeout: float = param(
        Automatic(0.2),
        "Stop after this long without odometry; if unset, 2.5 periods of a slow source",
        "s",
        0.01,
        5.0,
    )
    guard: bool = param(True, "Use the guaranteed set and the guard; off only for comparison")
    reaction_time: float = param(0.3, "Longest delay plus lag of drive and brakes", "s", 0.0, 3.0)
    scan_timeout: float = param(0.5, "Stop when a live laser is silent this long", "s", 0.01, 60.0)
    hold_brake: float = param(
        0.0, "Least braking in a stop; only if that can never reverse your car", "m/s²", 0.0, 100.0
    )


def check_band(band: object) -> tuple[float, float]:
    """Return a speed band as two floats, or say what is wrong with it."""
    low, high = convert(band, tuple[float, float], Spec("", "m/s", 0.0, 100.0), "speed_band")
    if low >= high:
        raise InputError(f"speed_band must be (low, high) with low < high, got ({low:g}, {high:g})")
    return low, high
