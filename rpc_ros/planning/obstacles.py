"""Round obstacles, indexed so that the cost of a question depends only on those nearby."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from rpc_ros.arrays import MAX_COORDINATE, Array, finite_array
from rpc_ros.errors import InputError

MAX_OBSTACLES = 20_000


class Obstacles:
    """Discs given as rows (x, y, radius)."""

    def __init__(self, discs: ArrayLike = ()) -> None:
        table = finite_array(discs, "obstacles")
        if table.size and (table.ndim != 2 or table.shape[1] != 3):
            raise InputError(f"obstacles must be a list of (x, y, radius), got shape {table.shape}")
        self.discs = table.reshape(-1, 3)
        if len(self.discs) > MAX_OBSTACLES:
            raise InputError(f"there are more obstacles than the limit of {MAX_OBSTACLES:,}")
        if (self.discs[:, 2] < 0).any():
            raise InputError(f"obstacle {np.argmin(self.discs[:, 2])} has a negative radius")
        if (np.abs(self.discs) > MAX_COORDINATE).any():
            raise InputError(f"an obstacle lies beyond the limit of {MAX_COORDINATE:g} m")
        self._largest = float(self.discs[:, 2].max(initial=0.0))
        self._tree = cKDTree(self.discs[:, :2]) if len(self.discs) else None

    def __len__(self) -> int:
        return len(self.discs)

    def near(self, x: float, y: float, reach: float) -> Array:
        """Return the discs whose edge is within `reach` of a point."""
        if self._tree is None:
            return self.discs
        discs = self.discs[self._tree.query_ball_point((x, y), reach + self._largest)]
        return discs[np.hypot(discs[:, 0] - x, discs[:, 1] - y) - discs[:, 2] <= reach]

    def gaps(self, points: Array) -> Array:
        """Return each point's distance to the nearest edge: negative inside, infinite with none."""
        if self._tree is None:
            return np.full(len(points), np.inf)
        distance, index = self._tree.query(points)
        gaps = distance - self.discs[index, 2]
        # A larger disc can have a nearer edge than the disc with the nearest centre.
        doubt = np.flatnonzero(self.discs[index, 2] < self._largest)
        if len(doubt):
            rivals = self._tree.query_ball_point(points[doubt], gaps[doubt] + self._largest)
            rows = np.repeat(doubt, [len(found) for found in rivals])
            discs = self.discs[np.fromiter(itertools.chain.from_iterable(rivals), int)]
            np.minimum.at(gaps, rows, np.hypot(*(points[rows] - discs[:, :2]).T) - discs[:, 2])
        return gaps
