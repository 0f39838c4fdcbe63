"""Measuring the planner on maps, with pairs and a check that share no code with it."""

from __future__ import annotations

import math
import pathlib
import time
import tracemalloc
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from rpc_ros.arrays import Array, Pose
from rpc_ros.bench.seeds import fresh
from rpc_ros.errors import PlanningError
from rpc_ros.paths.path import Path
from rpc_ros.planning.planner import plan
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.planning.shapes.map_files import load_map
from rpc_ros.settings import Footprint

CLEARANCE, RADIUS, LENGTH = 0.22, 0.8, 0.6  # m; these cover the default footprint of a 1:10 car
_STRIDE, _STRIDES = 0.2, (25, 1500)  # m, and the least and most of them in a witness's walk
_SPARE = 0.02  # m that a witness keeps beyond the clearance


def pairs(grid: Grid, seed: int) -> Iterator[tuple[Pose, tuple[float, float]]]:
    """Yield starts and goals without end. A random forward drive joins each, as a witness.

    Starts are drawn evenly from the free cells within 2 m of a wall, so that none is in the open.
    """
    rng, side = np.random.default_rng([seed, 8]), grid.resolution
    room = (ndimage.distance_transform_edt(np.pad(~grid.blocked, 1))[1:-1, 1:-1] - 1.5) * side
    walls = ndimage.distance_transform_edt(grid.cells < 65) * side
    starts = np.argwhere((room > CLEARANCE + _SPARE) & (walls < 2.0))

    def free(z: complex, yaw: float) -> bool:
        points = (at / side for at in (z, z + 0.5 * LENGTH * complex(math.cos(yaw), math.sin(yaw))))
        return all(
            0 <= p.imag < room.shape[0]
            and 0 <= p.real < room.shape[1]
            and room[int(p.imag), int(p.real)] > CLEARANCE + _SPARE
            for p in points
        )

    while True:
        j, i = starts[rng.integers(len(starts))]
        walk = [(complex(i + 0.5, j + 0.5) * side, rng.uniform(-math.pi, math.pi))]
        turn, wanted, best = 0.0, rng.integers(*_STRIDES), walk[:]
        for _ in range(5 * wanted if free(*walk[0]) else 0):
            z, yaw = walk[-1]
            step = z + _STRIDE * np.exp(1j * (yaw + 0.5 * turn)), yaw + turn
            if free(*step):
                walk.append(step)
            else:
                best = max(best, walk[:], key=len)
                del walk[max(1, len(walk) - int(rng.integers(1, 15))) :]
            if walk[-1] is not step or rng.random() < (0.2 if turn else 0.02):
                turn = rng.choice([-1.0, 0.0, 1.0]) * 0.9 * _STRIDE / RADIUS
            if len(walk) >= wanted:
                break
        walk = max(best, walk, key=len)
        (first, yaw), last = walk[0], walk[-1][0]
        if len(walk) >= _STRIDES[0] and abs(last - first) > 1.0:
            x, y, _ = grid.origin.pose(last.real, last.imag, 0.0)
            yield grid.origin.pose(first.real, first.imag, yaw), (x, y)


def touches(grid: Grid, poses: Array, footprint: Footprint) -> Array:
    """Tell at which poses the outline, sampled every centimetre, lies on a blocked cell."""
    front, rear, side = footprint.front, -footprint.rear, 0.5 * footprint.width
    along, across = (
        np.linspace(a, b, int(100 * (b - a)) + 2) for a, b in ((rear, front), (-side, side))
    )
    edge = np.r_[along + 1j * side, along - 1j * side, front + 1j * across, rear + 1j * across]
    z = (poses[:, 0] + 1j * poses[:, 1])[:, None] + np.exp(1j * poses[:, 2:]) * edge
    z = (z - complex(*grid.origin[:2])) * np.exp(-1j * grid.origin.yaw) / grid.resolution + 1 + 1j
    blocked = np.pad(grid.blocked, 1, constant_values=not grid.unknown_is_free)
    rows, columns = (
        np.clip(at, 0, n - 1).astype(int)
        for at, n in zip((z.imag, z.real), blocked.shape, strict=True)
    )
    return blocked[rows, columns].any(axis=1)


def _plan(grid: Grid, start: Pose, goal: tuple[float, float]) -> tuple[Path | None, float]:
    began = time.perf_counter()
    try:
        path = plan(start, goal, (), CLEARANCE, RADIUS, LENGTH, map=grid)
    except PlanningError:
        path = None
    return path, time.perf_counter() - began


def measure_maps(files: Sequence[str], count: int) -> dict[str, str]:
    """Return how the planner does on each map, and on the first at ten times the cells."""
    figures = {}
    for file in files:
        began, grid = time.perf_counter(), load_map(file).prepared()
        loading, chosen = time.perf_counter() - began, pairs(grid, fresh(1)[0])
        paths, seconds = zip(*(_plan(grid, *next(chosen)) for _ in range(count)), strict=True)
        curves = [path.curve for path in paths if path is not None]
        poses = (np.column_stack([curve.xy, curve.heading]) for curve in curves)
        touching = sum(touches(grid, each, Footprint()).any() for each in poses)
        figures[pathlib.Path(file).stem] = (
            f"{len(curves)} of {count} solved, {touching} touch a blocked cell; "
            f"median {np.median(seconds):.3f} s for {np.median([c.length for c in curves]):.0f} m, "
            f"slowest {max(seconds):.2f} s; {loading:.2f} s to load, with its distance field"
        )
    return figures | _growth(load_map(files[0]))


def _growth(grid: Grid) -> dict[str, str]:
    """Build the map and plan ten times: as it is, cut finer, and repeated side by side."""
    chosen, finer = pairs(grid, 1), math.sqrt(10.0)
    problems = [next(chosen) for _ in range(10)]

    def work(cells: Array, side: float) -> None:
        built = Grid(cells, side, grid.origin)
        for problem in problems:
            _plan(built, *problem)

    def cost(cells: Array, side: float) -> Array:
        began = time.perf_counter()
        work(cells, side)
        seconds = time.perf_counter() - began
        tracemalloc.start()
        work(cells, side)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([seconds, peak])

    plain, cut = cost(grid.cells, grid.resolution), ndimage.zoom(grid.cells, finer, order=0)
    larger = {
        "finer": cost(cut, grid.resolution * len(grid.cells) / len(cut)),
        "wider": cost(np.tile(grid.cells, (2, 5)), grid.resolution),
    }
    return {
        f"Ten times the cells, {name}": "{:.1f} times the time, {:.1f} times the memory".format(
            *(each / plain)
        )
        for name, each in larger.items()
    }
