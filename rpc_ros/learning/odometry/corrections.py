"""Joining a localiser's corrections to the odometry.

While the odometry's yaw is measured, the learner is given the odometry alone, and a frame to put
its estimate in. That frame follows the corrections by degrees, so they jerk nothing and teach
nothing. A yaw that is not measured hides faults. The learner is then given the corrected poses
instead, each only when the localiser has had its say.
"""

from __future__ import annotations

import math

from rpc_ros.arrays import Pose, wrap
from rpc_ros.learning.odometry.echo import Echo
from rpc_ros.learning.odometry.intake import Sample
from rpc_ros.params import checked
from rpc_ros.rigid import Rigid
from rpc_ros.state import State

ECHOES = "the odometry's yaw follows the steering command exactly, as if computed from it"
CONTRADICTED = "the localiser contradicts the odometry's yaw"
UNSEEN = "with no localiser, steering faults cannot be seen"
_INSTEAD = "so the steering is learned from the localiser"
_EASE = 0.25, 0.2  # m and s over which a correction is taken in, whichever is longer
_JUMP = 0.3, 0.1  # m or rad beyond which it is a new start: under way, and at rest
_RESTING = 0.05  # m/s
_SILENT = 1.0  # m without a correction after which the localiser is taken to agree
_STRETCH = 0.5  # m and s, at least, over which the two yaws are compared
_APART = 0.04, 0.3  # rad, and share of the odometry's turn, by which they may differ ...
_STRETCHES = 3  # ... but not to one side in this many stretches running


class Corrections:
    """Call `correct` when the localiser speaks, and pass each sample through `adapt`."""

    def __init__(self) -> None:
        self.echo = Echo()
        self._frame: Rigid | None = None  # the odometry's, by the latest correction
        self._eased = Rigid()
        self._fresh = self._restart = False
        self._way = self._turn = 0.0  # by the odometry, since the last correction
        self._yaw = 0.0  # the odometry's last
        self._stretch = 0.0, 0.0, 0.0, 0.0  # at its start: time, distance, both yaws
        self._driven, self._run = 0.0, 0  # `run` counts the stretches, with their side's sign
        self._distrust = ""  # why the localiser has taken over

    @property
    def notice(self) -> str:
        """What to tell the user about the yaw; empty while it seems to be measured."""
        if self._distrust:
            return f"{self._distrust}, {_INSTEAD}"
        alone = self._frame is None or self._way > _SILENT
        return f"{ECHOES}; {UNSEEN}" if self.echo.found and alone else ""

    def correct(self, frame: Pose | None) -> None:
        """Take the pose of the odometry's frame in the world's; None if the two are one."""
        old = self._frame
        if frame is None:
            self._frame, self._distrust = None, ""
        else:
            x, y, yaw = (checked(value, "the correction", -1e9, 1e9) for value in frame)
            turns = 0 if old is None else round((old.yaw - yaw) / math.tau)
            self._frame = Rigid(x, y, yaw + turns * math.tau)
        self._fresh |= self._frame != old
        self._restart |= (old is None) != (frame is None)

    def reseat(self) -> None:
        """Give the learner the next pose whole, as it may have lost track since the last fix."""
        self._restart |= self._frame is not None

    def place(self, x: float, y: float, yaw: float) -> Pose:
        """Return a pose of the odometry as the latest correction has it."""
        return (x, y, yaw) if self._frame is None else self._frame.pose(x, y, yaw)

    def adapt(self, sample: Sample) -> Sample:
        """Return what the learner is to see."""
        if sample.new_pose:
            self.echo.update(sample.state)
        fresh, restart, self._fresh, self._restart = self._fresh, self._restart, False, False
        if self._frame is None:
            return sample._replace(jumped=True, trusted=False) if restart else sample
        *pose, v = sample.state
        way, old, new = abs(v) * sample.dt, self._eased.pose(*pose), self._frame.pose(*pose)
        self._way, self._turn = self._way + way, self._turn + abs(pose[2] - self._yaw)
        self._driven, self._yaw = self._driven + way, pose[2]
        jumped = restart or (fresh and self._leaps(old, new, v))
        taking_over = not self._distrust  # if the localiser does, then now
        if jumped or sample.jumped:
            self._stretch, self._run = (sample.t, self._driven, pose[2], self._frame.yaw), 0
        elif fresh and taking_over and abs(v) > _RESTING:
            self._distrust = ECHOES if self.echo.found else self._compare(sample, self._frame)
        if fresh:
            self._way = self._turn = 0.0
        if jumped or self._distrust:
            self._eased = self._frame
        else:
            share = -math.expm1(-min(way / _EASE[0], sample.dt / _EASE[1]))
            x, y, yaw = (a + share * (b - a) for a, b in zip(old, new, strict=True))
            self._eased = Rigid.between(sample.state[:3], (x, y, yaw))
        if not self._distrust:
            return sample._replace(jumped=jumped or sample.jumped, frame=self._eased)
        broken, silent = jumped or taking_over, sample.new_pose and self._way > _SILENT
        return sample._replace(
            state=State(*new, v),
            trusted=sample.trusted and not broken,
            jumped=sample.jumped or broken,
            new_pose=fresh or broken or not sample.trusted or silent,
            new_yaw_source=("echo" if self.echo.found else "fault") * taking_over,
        )

    def _leaps(self, old: Pose, new: Pose, v: float) -> bool:
        """Tell whether a correction is more than the odometry can have gone wrong by."""
        most, turn = _JUMP[abs(v) < _RESTING], 2.0 * self._turn  # its steering may be reversed
        moved, turned = math.dist(old[:2], new[:2]), abs(wrap(new[2] - old[2]))
        return moved > most + self._way * min(turn, 1.0) or turned > most + turn

    def _compare(self, sample: Sample, frame: Rigid) -> str:
        """Return a complaint if the localiser keeps turning the odometry the same way."""
        now = sample.t, self._driven, sample.state.yaw, frame.yaw
        seconds, way, turn, extra = (b - a for a, b in zip(self._stretch, now, strict=True))
        if min(seconds, way) >= _STRETCH:
            side = (abs(extra) > _APART[0] + _APART[1] * abs(turn)) * (1 if extra > 0.0 else -1)
            self._stretch, self._run = now, self._run + side if side * self._run > 0 else side
        return CONTRADICTED if abs(self._run) >= _STRETCHES else ""
