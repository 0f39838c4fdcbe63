"""All that the guard knows to be in the way: discs, a map and the latest scan."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import Array, Pose
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.planning.shapes.scans import checked_points, off_the_body
from rpc_ros.planning.shapes.shape import Shape
from rpc_ros.settings import Footprint

_NOTHING = Discs.checked()


class Surroundings:
    """Everything is in the path's frame.

    Attributes:
        fixed: the discs and the map, where there are any. It is a new list whenever they change.
        scan: the returns that are not the car's own.
        watched: whether a map or a scan has ever come.
    """

    def __init__(self, footprint: Footprint, scan_timeout: float) -> None:
        self._footprint, self._timeout = footprint, scan_timeout
        self._discs = self.scan = _NOTHING
        self._grid: Grid | None = None
        self.fixed: list[Shape] = []
        self._points: Array | None = None  # of a scan that has yet to meet a pose
        self._pose: Pose | None = None
        self._scans, self._silence, self.watched = 0, 0.0, False

    @property
    def shapes(self) -> list[Shape]:
        """All that there are."""
        return [*self.fixed, self.scan] if len(self.scan) else self.fixed

    @property
    def walled(self) -> bool:
        """Whether there is a map or a scan."""
        return self._grid is not None or bool(len(self.scan))

    @property
    def blind(self) -> bool:
        """Whether scans kept coming, and have ceased. One alone is taken for a list of points."""
        return self._scans > 1 and self._silence > self._timeout

    def set_discs(self, discs: ArrayLike) -> None:
        """Replace the discs."""
        self._discs = Discs.checked(discs)
        self.set_map(self._grid)

    def set_map(self, grid: Grid | None) -> None:
        """Replace the map."""
        self._grid, self.fixed = grid, [self._discs] if len(self._discs) else []
        if grid is not None:
            self.fixed.append(grid.prepared())
            self.watched = True

    def set_scan(self, points: ArrayLike | None) -> None:
        """Replace the scan. After None, no more are expected."""
        self._points = np.empty((0, 2)) if points is None else checked_points(points)
        self._scans, self._silence = 0 if points is None else self._scans + 1, 0.0
        self.watched |= points is not None

    def update(self, dt: float, pose: Pose) -> None:
        """Take the measured pose. A new scan was made between the last one and this."""
        self._silence += dt
        if (points := self._points) is not None:
            poses = [pose] if self._pose is None else [pose, self._pose]
            self.scan = Discs.of_points(off_the_body(points, poses, self._footprint))
        self._points, self._pose = None, pose
