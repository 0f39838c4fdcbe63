"""Wheel odometry that drifts in a frame of its own, and the localiser that corrects it."""

from __future__ import annotations

import cmath
import math

from rpc_ros.arrays import Pose, wrap
from rpc_ros.rigid import Rigid
from rpc_ros.sim.schema import WheelOdometry


class Reckoning:
    """The two frames are one at the start.

    Attributes:
        pose: by dead reckoning.
        correction: the odometry's frame in the world's; None without a localiser.
        fix: the localiser's pose, if the last call to `localise` made one.
    """

    def __init__(self, habits: WheelOdometry, yaw_from: str, wheelbase: float, start: Pose) -> None:
        self._habits, self._yaw_from, self._wheelbase = habits, yaw_from, wheelbase
        self.localised = habits.localiser
        self.pose = self._true = self._fixed_at = start
        self.correction: Rigid | None = None
        self.fix: Pose | None = None

    def move(self, true: Pose, joint: float, command: float) -> None:
        """Follow the car to its `true` pose, given its steering joint's angle and its command."""
        habits, (x, y, yaw), before, self._true = self._habits, self.pose, self._true, true
        turn = true[2] - before[2]
        step = complex(true[0] - before[0], true[1] - before[1])
        step *= habits.distance_scale * cmath.exp(-1j * (before[2] + 0.5 * turn))
        if self._yaw_from != "body":
            step = complex(step.real)
            turn = step.real * math.tan(joint if self._yaw_from == "joint" else command)
            turn /= self._wheelbase
        turn = habits.turn_scale * turn + habits.yaw_drift * step.real
        step *= cmath.exp(1j * (yaw + 0.5 * turn))
        self.pose = x + step.real, y + step.imag, yaw + turn

    def localise(self, seen: Pose) -> None:
        """Correct by this pose if the car has moved far enough, as AMCL does."""
        habits, pose, last = self._habits, self.pose, self._fixed_at
        due = math.dist(pose[:2], last[:2]) >= habits.localiser_distance
        due = due or abs(wrap(pose[2] - last[2])) >= habits.localiser_turn
        self.fix = seen if habits.localiser and (due or self.correction is None) else None
        if self.fix is not None:
            self.correction, self._fixed_at = Rigid.between(pose, seen), pose
