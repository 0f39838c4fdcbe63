"""How real drivers treat a command, for rehearsal. Their speed loops are typical, not exact."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rpc_ros.arrays import clip
from rpc_ros.settings import Limits


@dataclass(frozen=True)
class Behaviour:
    """One driver's habits.

    Attributes:
        proportional, integral: gains of its speed loop; 0 means that it takes the acceleration.
        dead_band: speeds below this read as 0, and commands below it do nothing.
        timeout: after this long without a command it stops, or with `coasts` only stops driving.
        rate, state_rate: its odometry rate, and the lower rate at which the state in it changes.
        braking: its proportional gain when slowing down, if that is another.
        steer_lag: of its own steering loop, for a vehicle that names none.
        speed_average: the samples that its speed is a mean of, at least.
        yaw_from: what its wheel odometry turns by: the "body", the steering "joint" or "command".
    """

    proportional: float = 0.0
    integral: float = 0.0
    dead_band: float = 0.0
    timeout: float = math.inf
    rate: float | None = None
    state_rate: float | None = None
    coasts: bool = False
    braking: float | None = None
    steer_lag: float = 0.0
    speed_average: int = 1
    yaw_from: str = "body"


BEHAVIOURS = {
    "acceleration": Behaviour(),
    # Its mux never sends a stop. The timeout is the VESC's own, which only switches the motor off.
    "f1tenth": Behaviour(
        8.0, 12.0, dead_band=0.05, timeout=1.0, coasts=True, rate=50.0, yaw_from="command"
    ),
    "f1tenth_gym": Behaviour(4.75, 0.0, rate=250.0, state_rate=100.0, braking=19.0),
    "ros2_control": Behaviour(
        15.0, 40.0, timeout=1.0, rate=100.0, speed_average=10, yaw_from="joint"
    ),
    "gazebo": Behaviour(50.0, 100.0, rate=50.0, steer_lag=1.0, yaw_from="joint"),
}


class SpeedLoop:
    """Turns a speed command into an acceleration, within the limits."""

    def __init__(self, behaviour: Behaviour, limits: Limits) -> None:
        # A driver that takes accelerations still needs a loop when it is sent only a speed.
        self._behaviour = behaviour if behaviour.proportional else Behaviour(8.0, 12.0)
        self._limits = limits
        self._sum = 0.0

    def accel(self, dt: float, wanted: float, v: float) -> float:
        """Return the acceleration for the next `dt`."""
        habits, limits = self._behaviour, self._limits
        gain = habits.braking if habits.braking and wanted < v else habits.proportional
        if wanted <= habits.dead_band:
            self._sum = 0.0
            return max(-limits.max_brake, -gain * abs(v) - 0.5)
        accel = gain * (wanted - v) + self._sum
        if -limits.max_brake < accel < limits.max_accel:
            self._sum += habits.integral * (wanted - v) * dt
        return clip(accel, -limits.max_brake, limits.max_accel)
