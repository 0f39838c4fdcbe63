"""The slot in the loop that a method plugs into."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from rpc_ros.arrays import Array
from rpc_ros.learning.faults import Fault
from rpc_ros.learning.model import Model, Reach
from rpc_ros.learning.odometry.intake import Sample
from rpc_ros.paths.progress import Progress
from rpc_ros.reach.intervals import Interval
from rpc_ros.settings import Safety
from rpc_ros.state import State

HORIZON = 0.1  # s over which a waypoint is reached


class Target(NamedTuple):
    """A speed to be at, and the acceleration that keeps to it from there."""

    speed: float
    slope: float = 0.0


class Method(Protocol):
    """The parts in which `rpc` and `paper` differ."""

    top_speed: float  # above which its steering cannot keep up

    @property
    def model(self) -> Model:
        """What has been learned."""

    @property
    def faults(self) -> list[Fault]:
        """The latest that were declared."""

    @property
    def speed_noise(self) -> float:
        """The standard deviation of the measured speed."""

    def observe(self, sample: Sample, trusted: bool) -> State:
        """Take a measurement and return the best estimate of the state.

        Learn nothing from the step unless it is `trusted` to be the result of the commands.
        """

    def retune(self, band: tuple[float, float], safety: Safety) -> None:
        """Keep to these from now on."""

    def rewind(self) -> None:
        """Unlearn the last few seconds, in which the commands may not have reached the car."""

    def keep(self) -> None:
        """Let no later `rewind` unlearn what is known now."""

    def turn_round(self) -> None:
        """Take the car to point the other way from the next sample on."""

    def swerve(self, progress: Progress, seconds: float) -> float:
        """Return how many metres further from the path the car is bound to get in this time."""

    def act(self, progress: Progress, reach: Reach, target: Target) -> tuple[float, float]:
        """Choose a waypoint in the guaranteed set and return the (accel, steer) that go there."""

    def applied(self, accel: float, steer: float, speed: float) -> None:
        """Note the command that was really sent."""

    def lookahead(self) -> Array:
        """Return the (N, 2) outline of the approximate look-ahead positions."""

    def delay_bounds(self) -> Interval:
        """Return the steering delays that are still plausible."""
