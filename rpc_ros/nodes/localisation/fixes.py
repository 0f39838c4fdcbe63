"""Turning a localiser's stamped poses into corrections of the odometry."""

from __future__ import annotations

import bisect
import collections
import math

from rpc_ros.arrays import Pose, wrap
from rpc_ros.rigid import Rigid

_KEPT = 5.0  # s of odometry, for poses that come late
_STILL = 0.05  # m within which the car has not moved
_FURTHEST = 1.0  # m between poses; AMCL and slam_toolbox send one every 0.25 to 0.5 m


class Fixes:
    """Pairs each pose with the odometry of the same moment.

    Attributes:
        frame: that of the poses.
        correction: the odometry's frame in it; None until a pose could be paired.
        unpaired: whether the last pose had a stamp that the odometry never had.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._track: collections.deque[tuple[float, float, float, float]] = collections.deque()
        self._waiting: collections.deque[tuple[float, Pose]] = collections.deque(maxlen=200)
        self._fixed_at, self._driven = 0.0, 0.0
        self.frame, self.unpaired = "", False
        self.correction: Rigid | None = None

    @property
    def stale(self) -> bool:
        """Whether the car has gone on for too long without a pose. At rest none is due."""
        return self._driven > _FURTHEST and self._track[-1][0] - self._fixed_at > self._timeout

    def add_odometry(self, t: float, pose: Pose) -> None:
        """Take the odometry's next pose."""
        track = self._track
        if track and t < track[-1][0]:  # the clock has gone back
            track.clear()
            self._fixed_at = t
        if track:
            self._driven += math.dist(pose[:2], track[-1][1:3])
        track.append((t, *pose))
        while track[0][0] < t - _KEPT:
            track.popleft()
        self._pair()

    def add_pose(self, t: float, pose: Pose, frame: str) -> None:
        """Take a pose. One with no stamp is taken to be of now."""
        if frame != self.frame:
            self.frame, self.correction = frame, None
            self._waiting.clear()
        self._waiting.append((t or (self._track[-1][0] if self._track else 0.0), pose))
        self._pair()

    def odometry_at(self, t: float) -> Pose | None:
        """Return where the odometry was then, if that is known."""
        track = self._track
        if not track or not track[0][0] <= t <= track[-1][0]:
            return None
        after = bisect.bisect_left(track, (t,))
        (then, x, y, yaw), later = track[max(after - 1, 0)], track[after]
        share = (t - then) / (later[0] - then) if later[0] > then else 0.0
        turn = wrap(later[3] - yaw)
        return x + share * (later[1] - x), y + share * (later[2] - y), yaw + share * turn

    def _pair(self) -> None:
        track, waiting = self._track, self._waiting
        while track and waiting:
            t, pose = waiting[0]
            then = self.odometry_at(t)
            # A latched pose may be of any age, and still holds for a car that has not moved.
            if then is None and math.dist(track[0][1:3], track[-1][1:3]) < _STILL:
                then = track[-1][1:]
            elif 0.0 < t - track[-1][0] < self._timeout:  # its odometry is on the way
                return
            waiting.popleft()
            self.unpaired = then is None
            if then is not None:
                self.correction = Rigid.between(then, pose)
                self._fixed_at, self._driven = track[-1][0], 0.0
