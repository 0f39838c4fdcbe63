"""What sets the two channels apart. None of it describes any one vehicle."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rpc_ros.arrays import Array
from rpc_ros.learning.actuators import DRIVES, SERVOS, Actuator
from rpc_ros.learning.kalman import Belief


@dataclass(frozen=True)
class Traits:
    """One channel's priors. Its input is in rad or m/s², and its state in rad or m/s."""

    actuators: tuple[list[Actuator], Array]  # the candidates, and their log priors
    prior: Belief
    angular: bool  # whether the input acts by its tangent, and the gain may have either sign
    noise: tuple[float, float]  # deviation of a measurement: a first guess, and the least
    errors: tuple[float, float]  # steady and relative error of a window that are typical
    first_errors: tuple[float, float]  # steady error until the gain is known: at first, and at most
    slack: float  # input that may be lost in a healthy car, so that it cannot show a gain
    gain_pace: float  # rad/s at which the gain follows a lasting error
    drift_step: float  # of an abrupt change, as an input
    gain_step: float  # of an abrupt change, as a share of the gain
    blur: float  # s by which its onset is unsure at least


STEERING = Traits(
    SERVOS,
    # Either sign of steering, and wheelbases from about 15 cm up, fit this.
    Belief(0.0, 0.0, 1.3, dd=0.03**2, gg=1.7**2, ss=0.15**2),
    angular=True,
    noise=(0.01, 0.001),
    errors=(0.004, 0.025),
    first_errors=(0.02, 0.04),
    slack=0.03,
    gain_pace=1.0,
    drift_step=0.08,
    gain_step=0.6,
    blur=0.0,
)
DRIVE = Traits(
    DRIVES,
    Belief(0.0, 0.0, 1.0, dd=3.0**2, gg=0.25**2),
    angular=False,
    noise=(0.03, 0.006),
    errors=(0.015, 0.02),
    first_errors=(0.025, math.inf),
    slack=0.3,
    gain_pace=0.1,
    drift_step=2.0,
    gain_step=0.2,
    blur=0.03,
)
