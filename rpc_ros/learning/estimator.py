"""The learner alone, for a car that someone else drives."""

from __future__ import annotations

import collections
import math

from rpc_ros.arrays import Pose, clip
from rpc_ros.learning.faults import Fault
from rpc_ros.learning.learner import Learner
from rpc_ros.learning.model import Model, Reach
from rpc_ros.learning.odometry.corrections import Corrections
from rpc_ros.learning.odometry.intake import Intake
from rpc_ros.params import Spec, checked, convert
from rpc_ros.settings import Limits
from rpc_ros.state import State

GAP = 0.6  # s without a measurement beyond which nothing is learned from the step
_QUEUE = 4096  # commands that may wait for their measurement
STEEPEST = 1.4  # rad; the model takes the steering's tangent
_HARDEST = 100.0  # m/s or m/s²


class Estimator:
    """Watches commands and measurements, each at its own rate, and says what the car can do.

    Both are stamped in seconds on one clock. A command holds until the next.

    Args:
        limits: the commands that the guaranteed set may use.

    >>> estimator = Estimator(Limits(max_steer=0.34))
    >>> estimator.command(t=0.0, steer=0.1, speed=1.0)
    >>> estimator.measure(t=0.02, x=0.0, y=0.0, yaw=0.0, v=0.0)
    >>> estimator.reach.curvature.empty
    True
    """

    def __init__(self, limits: Limits | None = None) -> None:
        self.limits: Limits = convert(limits or Limits(), Limits, Spec(""), "limits")
        self.intake, self.learner = Intake(GAP), Learner(self.limits)
        self.corrections = Corrections()
        self._waiting: collections.deque[tuple[float, float | None, float, float | None]]
        self._waiting, self._commanded = collections.deque(maxlen=_QUEUE), False

    @property
    def model(self) -> Model:
        """What has been learned."""
        return self.learner.model

    @property
    def reach(self) -> Reach:
        """The guaranteed curvatures and accelerations."""
        return self.model.reach(self.limits)

    @property
    def faults(self) -> list[Fault]:
        """The latest that were declared."""
        return self.learner.faults

    @property
    def state(self) -> State:
        """The filtered state."""
        return self.learner.state

    def command(
        self, t: float, steer: float, accel: float | None = None, speed: float | None = None
    ) -> None:
        """Take a command: the steering, and the drive in whichever forms it was sent.

        Raises:
            InputError: for a value that is not a finite number. Nothing is changed then.
        """
        t, steer = checked(t, "t", -math.inf, math.inf), _bounded(steer, "steer", STEEPEST)
        accel = None if accel is None else _bounded(accel, "accel", _HARDEST)
        speed = None if speed is None else _bounded(speed, "speed", _HARDEST)
        if self._waiting and t < self._waiting[-1][0] - GAP:  # the clock has gone back
            self._waiting.clear()
        self._waiting.append((t, accel, steer, speed))

    def measure(self, t: float, x: float, y: float, yaw: float, v: float | None = None) -> None:
        """Take a measurement. One that cannot be used is left out, and `intake.fault` says why."""
        sample = self.intake.take(
            float(t), float(x), float(y), float(yaw), None if v is None else float(v)
        )
        if sample is None:
            return
        after, commanded = 0.0, self._commanded
        while self._waiting and self._waiting[0][0] <= t:
            stamp, accel, steer, speed = self._waiting.popleft()
            after, self._commanded = clip(sample.dt - (t - stamp), after, sample.dt), True
            self.learner.applied(accel, steer, speed, after)
            self.corrections.echo.command(steer)
        sample = self.corrections.adapt(sample)
        self.learner.learn(sample, sample.trusted and commanded)

    def correct(self, frame: Pose | None) -> None:
        """Take a localiser's correction, as `Controller.correct` does."""
        self.corrections.correct(frame)

    def interrupt(self) -> None:
        """Say that the commands are unknown until the next one, as when their source is silent."""
        self._commanded = False


def _bounded(value: float, name: str, most: float) -> float:
    return clip(checked(value, name, -math.inf, math.inf), -most, most)
