"""Round obstacles and a laser's points, indexed so that only those nearby cost anything."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from rpc_ros.arrays import MAX_COORDINATE, Array, finite_array
from rpc_ros.errors import InputError
from rpc_ros.planning.shapes.shape import Field, Probe

MAX_OBSTACLES = 20_000
_FEW = 3000  # discs that are quicker to look through than to index
_TILE = 1.0  # m; a probe looks this far beyond the clearance
_FAR = 1e3  # m of gap where there is nothing


def as_complex(points: Array) -> Array:
    """Return (N, 2) points as complex numbers, in their own memory where that can be."""
    return np.ascontiguousarray(points, float).view(complex)[:, 0]


def within(discs: Array, x: float, y: float, reach: float) -> Array:
    """Return the rows of `discs` whose edge is within `reach` of a point."""
    dx, dy, most = discs[:, 0] - x, discs[:, 1] - y, discs[:, 2] + reach
    return discs.compress(dx * dx + dy * dy <= most * most, axis=0)  # quicker than a mask


class Discs:
    """The shape of rows (x, y, radius)."""

    def __init__(self, discs: Array) -> None:
        self.discs = discs

    @classmethod
    def checked(cls, discs: ArrayLike = ()) -> Discs:
        """Take a user's obstacles, or say what is wrong with them."""
        table = finite_array(discs, "obstacles")
        if table.size and (table.ndim != 2 or table.shape[1] != 3):
            raise InputError(f"obstacles must be a list of (x, y, radius), got shape {table.shape}")
        table = table.reshape(-1, 3)
        if len(table) > MAX_OBSTACLES:
            raise InputError(f"there are more obstacles than the limit of {MAX_OBSTACLES:,}")
        if (table[:, 2] < 0).any():
            raise InputError(f"obstacle {np.argmin(table[:, 2])} has a negative radius")
        if (np.abs(table) > MAX_COORDINATE).any():
            raise InputError(f"an obstacle lies beyond the limit of {MAX_COORDINATE:g} m")
        return cls(table)

    @classmethod
    def of_points(cls, points: Array) -> Discs:
        """Take (N, 2) points, as discs with no radius."""
        discs = np.zeros((len(points), 3))
        discs[:, :2] = points
        shape = cls(discs)
        shape.centres = as_complex(points)
        return shape

    def __len__(self) -> int:
        return len(self.discs)

    @functools.cached_property
    def centres(self) -> Array:
        """As complex numbers."""
        return as_complex(self.discs[:, :2])

    @functools.cached_property
    def _largest(self) -> float:
        return float(self.discs[:, 2].max(initial=0.0))

    @functools.cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.discs[:, :2])

    def near(self, x: float, y: float, reach: float) -> Array:
        """Return the discs whose edge is within `reach` of a point."""
        discs = self.discs
        if len(discs) > _FEW:
            discs = discs[self._tree.query_ball_point((x, y), reach + self._largest)]
        return within(discs, x, y, reach)

    def covers(self, x: float, y: float) -> bool:
        """Return False, since `near` gives each disc whole."""
        return False

    def gaps(self, points: Array) -> Array:
        """Return each point's distance to the nearest edge: negative inside, infinite with none."""
        if not len(self):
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

    def probe(self, clearance: float, half: float) -> Probe:
        """Look only at the discs round a point's tile, each grown so that no chord cuts it."""
        tiles: dict[tuple[float, float], list[tuple[float, float, float]]] = {}
        most, hypot = clearance + _TILE, math.hypot

        def gap(x: float, y: float) -> float:
            if (key := (x // _TILE, y // _TILE)) not in tiles:
                middle = (key[0] + 0.5) * _TILE, (key[1] + 0.5) * _TILE
                near = self.near(*middle, 0.71 * _TILE + most + half).tolist()
                tiles[key] = [(a, b, hypot(r + clearance, half) - clearance) for a, b, r in near]
            least = most
            for a, b, radius in tiles[key]:
                if (one := hypot(x - a, y - b) - radius) < least:
                    least = one
            return least

        return gap

    def field(self, x: float, y: float, reach: float) -> Field:
        """Compare each point with every disc within reach."""
        discs = self.near(x, y, reach)
        centres = discs[:, 0] - x + 1j * (discs[:, 1] - y)

        def measure(z: Array) -> tuple[Array, Array]:
            if not len(discs):
                return np.full(len(z), _FAR), 0.0 * z
            nearest = (np.abs(z[:, None] - centres) - discs[:, 2]).argmin(axis=1)
            distance = np.abs(away := z - centres[nearest])
            return distance - discs[nearest, 2], away / np.maximum(distance, 1e-12)

        return measure
