"""What the controller gives out."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple


class Mode(str, enum.Enum):
    """The supervisor's states. The car is driven only in TRACKING."""

    DISABLED = "disabled"
    WAITING = "waiting"
    TRACKING = "tracking"
    STOPPING = "stopping"
    STOPPED = "stopped"
    GOAL_REACHED = "goal_reached"


@dataclass(frozen=True)
class Command:
    """One command, within the limits and finite.

    Attributes:
        accel: drive (positive) or braking (negative), in m/s².
        steer: in radians, left positive.
        speed: the same drive command for a driver that takes a speed. Negative in reverse.
        reason: why the car is slow, stopping or waiting; empty otherwise.
    """

    accel: float
    steer: float
    speed: float = 0.0
    mode: Mode = Mode.TRACKING
    reason: str = ""

    @property
    def status(self) -> str:
        """The state, followed by ": " and the reason if there is one."""
        return f"{self.mode.value}: {self.reason}" if self.reason else self.mode.value


class Telemetry(NamedTuple):
    """What a controller believes, for traces. Each `_error` is half the width of a 99% bound."""

    ending: float = 0.0  # 1 while braking for the end of the path
    target_speed: float = math.nan
    steer_drift: float = math.nan
    steer_drift_error: float = math.nan
    steer_gain: float = math.nan
    steer_gain_error: float = math.nan
    drive_drift: float = math.nan
    drive_drift_error: float = math.nan
    drive_gain: float = math.nan
    drive_gain_error: float = math.nan
    delay: float = math.nan
    delay_low: float = math.nan
    delay_high: float = math.nan
    lag: float = math.nan
    curvature_low: float = math.nan
    curvature_high: float = math.nan
