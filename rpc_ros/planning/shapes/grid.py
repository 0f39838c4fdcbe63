"""An occupancy grid as a shape. All that lies outside it is unknown."""

from __future__ import annotations

import copy
import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from rpc_ros.arrays import MAX_COORDINATE, Array, Pose
from rpc_ros.errors import InputError
from rpc_ros.params import Spec, checked, convert
from rpc_ros.planning.shapes.shape import Field, Probe
from rpc_ros.rigid import Rigid

MAX_CELLS = 50_000_000
OCCUPIED, INSCRIBED, LETHAL = 65, 99, 100  # of a map; and of a Nav2 costmap
_CORNER = math.sqrt(0.5)  # cells from a cell's centre to its corner
_BULGE = 0.9  # cells: that, and what interpolating a distance can add to it
_BARE = 0.05  # share of a costmap's lethal edge that may lack the inscribed ring


class Grid:
    """A map. `load_map` makes one from files.

    Args:
        cells: rows from the bottom up, as in an OccupancyGrid: 0 to 100, and -1 for unknown.
            From 65 a cell is blocked; in a Nav2 costmap only at 100, as the rest is inflation.
        resolution: a cell's side, in metres.
        origin: (x, y, yaw) of the first cell's outer corner.
        unknown_is_free: whether unknown cells, and all beyond the map, may be driven on.
    """

    def __init__(
        self,
        cells: ArrayLike,
        resolution: float,
        origin: Pose = (0.0, 0.0, 0.0),
        unknown_is_free: bool = False,
    ) -> None:
        table = np.asarray(cells)
        if table.ndim != 2 or not table.size or table.dtype.kind not in "iuf":
            raise InputError(f"a map's cells must be a table of numbers, got shape {table.shape}")
        check_size(*table.shape[::-1])
        known = (table >= 0) & (table <= LETHAL)
        self.cells: Array = np.where(known, np.where(known, table, 0).astype(np.int8), np.int8(-1))
        self.resolution = checked(resolution, "resolution", 1e-4, 100.0)
        where = Spec("", "", -MAX_COORDINATE, MAX_COORDINATE)
        self.origin = Rigid(*convert(origin, tuple[float, float, float], where, "origin"))
        self.unknown_is_free = bool(unknown_is_free)
        self.blocked: Array = self.cells >= (LETHAL if _is_costmap(self.cells) else OCCUPIED)
        self.blocked |= ~known & (not self.unknown_is_free)
        self._tables = _Tables(self.blocked, not self.unknown_is_free)

    def prepared(self) -> Grid:
        """Return itself, with the distance field worked out now and not at its first use."""
        self.gaps(np.zeros((1, 2)))
        return self

    def placed(self, frame: Rigid) -> Grid:
        """Return the same map as an outer frame sees it. Nothing is computed again."""
        other = copy.copy(self)
        other.origin = frame.pose(*self.origin)
        return other

    @property
    def box(self) -> tuple[Array, Array]:
        """The least and the largest x and y of the part that matters."""
        (j, i), (rows, columns) = self._tables.first, self._tables.blocked.shape
        corners = np.array([(i, j), (i + columns, j), (i, j + rows), (i + columns, j + rows)])
        corners = self.origin.points(self.resolution * corners)
        return corners.min(axis=0), corners.max(axis=0)

    def gaps(self, points: Array) -> Array:
        """Return the gap at each of (N, 2) points, from the distance field."""
        return self._measure(points[:, 0] + 1j * points[:, 1], False)[0]

    def field(self, x: float, y: float, reach: float) -> Field:
        """Interpolate the distance field."""
        return lambda z: self._measure(z + complex(x, y), True)

    def near(self, x: float, y: float, reach: float) -> Array:
        """Return a disc round each blocked cell that borders a free one."""
        (scale, shift), size = self._to_table, reach / self.resolution + 1.0
        at = complex(x, y) * scale + shift
        j, i = max(0, int(at.imag - size)), max(0, int(at.real - size))
        j_end, i_end = max(0, int(at.imag + size) + 2), max(0, int(at.real + size) + 2)
        window = self._tables.edges[j:j_end, i:i_end]
        rows, columns = np.divmod(np.flatnonzero(window), max(window.shape[1], 1))
        z = (columns + 1j * rows + (complex(i, j) - shift)) / scale
        return np.column_stack([z.real, z.imag, np.full(len(z), _CORNER * self.resolution)])

    def covers(self, x: float, y: float) -> bool:
        """Tell whether a point lies in a blocked cell."""
        (scale, shift), blocked = self._to_table, self._tables.blocked
        at = complex(x, y) * scale + shift
        j, i = round(at.imag), round(at.real)
        inside = 0 <= j < blocked.shape[0] and 0 <= i < blocked.shape[1]
        return bool(blocked[j, i]) if inside else not self.unknown_is_free

    def probe(self, clearance: float, half: float) -> Probe:
        """Interpolate the distance field in plain floats."""
        (scale, shift), table, side = self._to_table, self._tables.distance, self.resolution
        view: Any = table.ravel().data
        (rows, columns), radius = table.shape, clearance + _CORNER * side
        less = _BULGE * side + math.hypot(radius, half) - radius

        def gap(x: float, y: float) -> float:
            at = complex(x, y) * scale + shift
            u, v = at.real, at.imag
            if not (0.0 <= u < columns - 1 and 0.0 <= v < rows - 1):
                return float(self.gaps(np.array([[x, y]]))[0]) + _BULGE * side - less
            i, j = int(u), int(v)
            k, u = j * columns + i, u - i
            low, high = view[k], view[k + columns]
            low += u * (view[k + 1] - low)
            high += u * (view[k + columns + 1] - high)
            return float((low + (v - j) * (high - low)) * side - less)

        return gap

    @property
    def _to_table(self) -> tuple[complex, complex]:
        """The factor and the shift from a complex point to the tables' column and row."""
        (x, y, yaw), (j, i) = self.origin, self._tables.first
        scale = complex(math.cos(yaw), -math.sin(yaw)) / self.resolution
        return scale, -complex(x, y) * scale - complex(i + 0.5, j + 0.5)

    def _measure(self, z: Array, sloped: bool) -> tuple[Array, Array]:
        (scale, shift), table = self._to_table, self._tables.distance
        at, (rows, columns) = z * scale + shift, table.shape
        u = np.minimum(np.maximum(at.real, 0.0), columns - 1.000001)
        v = np.minimum(np.maximum(at.imag, 0.0), rows - 1.000001)
        beyond, i, j = at - (u + 1j * v), u.astype(int), v.astype(int)
        k, u, v, flat = j * columns + i, u - i, v - j, table.ravel()
        a, b, c, d = flat[k], flat[k + 1], flat[k + columns], flat[k + columns + 1]
        low, high = a + u * (b - a), c + u * (d - c)
        cells = low + v * (high - low)
        if self.unknown_is_free:  # every blocked cell lies behind the border
            cells = np.hypot(cells, np.abs(beyond))
        gaps = (cells - _BULGE) * self.resolution
        if not sloped:
            return gaps, z
        slope = b - a + v * (d - c - b + a) + 1j * (high - low)
        return gaps, slope / (scale * self.resolution)


class _Tables:
    """What is worked out once for a map. It is cropped to one cell round what can matter."""

    def __init__(self, blocked: Array, outside: bool) -> None:
        spans = [np.flatnonzero((blocked != outside).any(axis=axis)) for axis in (1, 0)]
        (j, j_end), (i, i_end) = ((s[0], s[-1] + 1) if len(s) else (0, 1) for s in spans)
        self.first = int(j) - 1, int(i) - 1
        self.blocked: Array = np.pad(blocked[j:j_end, i:i_end], 1, constant_values=outside)
        self.edges: Array = self.blocked & _beside(~self.blocked)

    @functools.cached_property
    def distance(self) -> Array:
        """From each cell's centre to the nearest blocked cell's, in cells."""
        if not self.blocked.any():
            return np.full(self.blocked.shape, 1e9, np.float32)
        nearest = ndimage.distance_transform_edt(~self.blocked, None, False, True)
        nearest[0] -= np.arange(nearest.shape[1], dtype=np.int32)[:, None]
        nearest[1] -= np.arange(nearest.shape[2], dtype=np.int32)
        return np.hypot(*nearest, dtype=np.float32)  # a fifth of the memory that scipy's own needs


def checked_map(grid: object) -> Grid | None:
    """Return a user's map, or say that it is not one."""
    if grid is not None and not isinstance(grid, Grid):
        raise InputError("a map must come from rpc_ros.load_map(file)")
    return grid


def check_size(width: int, height: int) -> None:
    """Refuse a map with too many cells."""
    if width * height > MAX_CELLS:
        raise InputError(
            f"the map has {width:,} x {height:,} cells, more than the limit of {MAX_CELLS:,}; "
            "crop it, or make it coarser"
        )


def _beside(cells: Array) -> Array:
    """Tell for each cell whether one of its four neighbours is set."""
    found = np.zeros_like(cells)
    found[1:] |= cells[:-1]
    found[:-1] |= cells[1:]
    found[:, 1:] |= cells[:, :-1]
    found[:, :-1] |= cells[:, 1:]
    return found


def _is_costmap(cells: Array) -> bool:
    """Tell whether the lethal cells are ringed with inscribed ones, as inflation leaves them."""
    if not (inscribed := cells == INSCRIBED).any():
        return False
    lethal = cells == LETHAL
    bare = np.count_nonzero(lethal & _beside((cells >= 0) & (cells < INSCRIBED)))
    return bool(bare < _BARE * np.count_nonzero(lethal & _beside(inscribed)))
