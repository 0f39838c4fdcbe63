"""What the obstacles alone say about reaching the goal, turning radius aside."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from rpc_ros.arrays import Array
from rpc_ros.planning.problem import Problem

_MAX_CELLS, _MAX_MAP_CELLS = 120_000, 600_000
_MOVES = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]


def enclosed(problem: Problem) -> str | None:
    """Return "goal" or "start" if a ring of overlapping discs parts it from the other.

    Such a ring is a cycle of the overlap graph that winds round one point and not the other.
    """
    discs = problem.keep_out.discs
    count = len(discs)
    if count < 3:
        return None
    # Dense clusters would give a quadratic number of pairs; rings show in the nearest ones.
    distance, other = cKDTree(discs[:, :2]).query(discs[:, :2], k=min(count, 24))
    first, slot = np.nonzero(distance < discs[:, 2:] + discs[other, 2])
    second = other[first, slot]
    graph = sparse.coo_matrix(
        (np.ones(len(first)), (first, second)), shape=(count + 1,) * 2
    ).tolil()
    labels = csgraph.connected_components(graph, directed=False)[1]
    graph[count, np.unique(labels[:count], return_index=True)[1]] = 1.0  # one root over all parts
    order, parent = csgraph.breadth_first_order(graph.tocsr(), count, directed=False)
    windings = []
    for x, y in (problem.goal, problem.start[:2]):
        angle = np.arctan2(discs[:, 1] - y, discs[:, 0] - x)
        unwound = angle.copy()
        for node in order[1:]:
            if parent[node] != count:
                unwound[node] = unwound[parent[node]] + _turn(angle[node] - angle[parent[node]])
        gap = unwound[first] + _turn(angle[second] - angle[first]) - unwound[second]
        windings.append(np.round(gap / math.tau))
    parted = windings[0] != windings[1]
    if not parted.any():
        return None
    return "goal" if windings[0][parted].any() else "start"


def _turn(angle: Array) -> Array:
    return (angle + math.pi) % math.tau - math.pi


class DistanceMap:
    """Distance to the goal round the obstacles, on a grid that never closes a real gap."""

    def __init__(self, problem: Problem) -> None:
        self.low, self.high = _region(problem)
        size = self.high - self.low
        keep_out, cell, most = problem.keep_out, problem.step / 2.0, _MAX_CELLS
        if keep_out.grid is not None:  # on a coarser grid a thin wall would leak
            cell, most = (
                min(cell, max(0.7 * keep_out.clearance, keep_out.grid.resolution)),
                _MAX_MAP_CELLS,
            )
        self.cell = max(cell, math.sqrt(size[0] * size[1] / most), float(size.max()) / most)
        shape = tuple((size / self.cell).astype(int) + 1)
        self._origin = float(self.low[0]), float(self.low[1])
        free = np.ones(shape, dtype=bool)
        corner = self.cell * math.sqrt(0.5)
        if keep_out.grid is not None:
            centres = (np.indices(shape).reshape(2, -1).T + 0.5) * self.cell + self.low
            room = keep_out.grid.gaps(centres) - keep_out.clearance_at(centres, corner)
            free = (room > -corner).reshape(shape)
        for x, y, radius in keep_out.discs.tolist():
            self._block(free, x, y, radius - corner)
        goal = self._index(*problem.goal)
        regions = ndimage.label(free, np.ones((3, 3)))[0]
        self.connected = bool(regions[goal] == regions[self._index(*problem.start[:2])])
        self._distance = np.full(shape, np.inf)
        if self.connected:
            free = regions == regions[goal]
            source = np.count_nonzero(free.ravel()[: np.ravel_multi_index(goal, shape)])
            self._distance[free] = self.cell * csgraph.dijkstra(_grid_graph(free), indices=source)

    def __call__(self, x: float, y: float) -> float:
        """Return the distance from a point inside the region; infinite where it is cut off."""
        return float(self._distance[self._index(x, y)])

    def _index(self, x: float, y: float) -> tuple[int, int]:
        return int((x - self._origin[0]) / self.cell), int((y - self._origin[1]) / self.cell)

    def _block(self, free: Array, x: float, y: float, radius: float) -> None:
        i0, j0 = (max(0, i) for i in self._index(x - radius, y - radius))
        i1, j1 = (max(0, i + 1) for i in self._index(x + radius, y + radius))
        patch = free[i0:i1, j0:j1]
        if radius > 0.0 and patch.size:
            dx = self._origin[0] + (i0 + 0.5 + np.arange(patch.shape[0])) * self.cell - x
            dy = self._origin[1] + (j0 + 0.5 + np.arange(patch.shape[1])) * self.cell - y
            patch &= dx[:, None] ** 2 + dy**2 > radius**2


def _region(problem: Problem) -> tuple[Array, Array]:
    """Return the box to search: the bounds, or all that is in the way with room to turn round."""
    if problem.bounds is not None:
        return np.array(problem.bounds[:2]), np.array(problem.bounds[2:])
    room = 3.0 / min(problem.left, problem.right) + problem.offsets[-1] + 2.0
    ends = np.array([problem.start[:2], problem.goal])
    low, high = ends.min(axis=0) - room, ends.max(axis=0) + room
    if (grid := problem.keep_out.grid) is not None:
        if not grid.unknown_is_free:
            return grid.box
        low, high = np.minimum(low, grid.box[0] - room), np.maximum(high, grid.box[1] + room)
    discs = problem.keep_out.discs
    lows, highs = discs[:, :2] - discs[:, 2:], discs[:, :2] + discs[:, 2:]
    taken = 0
    while (inside := ((highs >= low) & (lows <= high)).all(axis=1)).sum() > taken:
        taken = inside.sum()
        low = np.minimum(low, lows[inside].min(axis=0) - room)
        high = np.maximum(high, highs[inside].max(axis=0) + room)
    return low, high


def _grid_graph(free: Array) -> sparse.csr_matrix:
    """Join each free cell to its eight neighbours; to itself in place of one that is blocked."""
    padded, count = np.pad(free, 1), np.count_nonzero(free)
    cells, own = np.flatnonzero(padded), np.arange(count, dtype=np.int32)
    index = np.full(padded.size, -1, np.int32)
    index[cells] = own
    beside = index[cells[:, None] + [i * padded.shape[1] + j for i, j in _MOVES]]
    beside = np.where(beside < 0, own[:, None], beside).ravel()
    weights = np.tile([math.hypot(*move) for move in _MOVES], count)
    starts = np.arange(count + 1, dtype=np.int32) * len(_MOVES)
    return sparse.csr_matrix((weights, beside, starts), shape=(count, count))
