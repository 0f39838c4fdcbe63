"""From recorded points to a drivable path: closing circuits, cutting out disorder, smoothing."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.params import checked
from rpc_ros.paths import roughness, smoothing
from rpc_ros.paths.corners import CUSP, turns_of
from rpc_ros.paths.curve import distances
from rpc_ros.paths.path import Path, distinct_points

TOLERANCE = 0.1  # m that smoothing may move a path
_BY_FIT = 0.6  # of that; the rest is for thinning
_BY_CELL = 0.9  # of a grid's cell, if that is more


def tidy(
    xy: ArrayLike,
    closed: bool | None = None,
    tolerance: float = TOLERANCE,
    corners: str = "auto",
    speeds: ArrayLike | None = None,
) -> Path:
    """Return a path through `xy`. Clean points stay exactly where they are.

    Args:
        closed: whether it is a circuit; detected by default.
        tolerance: how far smoothing may move the path, in metres. 0 turns smoothing off.
        corners, speeds: as for `Path`.
    """
    points = distinct_points(xy, speeds)
    rough, cell = np.zeros(len(points), bool), 0.0
    if checked(tolerance, "tolerance", 0.0, 100.0) > 0.0:
        points, rough, cell = _sift(points, tolerance)
    # The first point again, perhaps rounded differently or with noise of its own.
    near = (0.9 if rough[-1] else 0.1) * math.dist(*points[:2, :2])
    repeats = len(points) > 3 and _gap(points) < near
    if closed is None:
        closed = _is_circuit(points, repeats)
    if closed and repeats:
        points, rough = points[:-1], rough[:-1]
    cusps = _cusps(np.vstack([points, points[:2]]) if closed else points)
    if closed and cusps:
        x, y = points[cusps[0] % len(points), :2]
        raise InputError(f"the path doubles back at ({x:.2f}, {y:.2f}): no circuit has reversing")
    most = max(_BY_FIT * tolerance, _BY_CELL * cell)
    if rough.any():
        legs = (
            smoothing.smooth(points[a : b + 1], rough[a : b + 1], closed, most, cell)[bool(a) :]
            for a, b in itertools.pairwise([0, *cusps, len(points) - 1])
        )
        points = np.vstack(list(legs))
    path = Path(points[:, :2], closed, corners, None if speeds is None else points[:, 2])
    path.slack = max(tolerance, cell) * bool(rough.any())
    return path


def tidied(path: Path) -> Path:
    """Return the path as it is to be driven."""
    if path.slack is not None:
        return path
    return tidy(path.xy, path.closed, corners=path.corners, speeds=path.speeds)


def _sift(points: Array, tolerance: float) -> tuple[Array, Array, float]:
    """Return the points that are worth keeping, which of them are rough, and their grid's cell."""
    if (cell := roughness.grid_cell(points)) and roughness.stairs(points, cell).any():
        along = distances(points)
        counts = np.ceil(np.diff(along) / max(1.5 * cell, tolerance, 1e-5 * along[-1]))
        places = np.interp(np.arange(counts.sum() + 1), np.r_[0.0, np.cumsum(counts)], along)
        points = smoothing.resample(points, places)
        rough = roughness.stairs(points, cell)
    else:
        rough, cell = roughness.jitter(points, tolerance), 0.0
    keep = roughness.in_order(points, ~rough)
    points, rough = points[keep], rough[keep]
    if not rough.any():
        return points, rough, 0.0
    jittery = len(_cusps(points)) >= 10
    points, rough = smoothing.thin(points, rough, 1.5 * min(tolerance, TOLERANCE))
    keep = smoothing.without_slips(points, rough) if jittery else roughness.in_order(points, rough)
    return points[keep], rough[keep], cell


def _cusps(points: Array) -> list[int]:
    return (np.flatnonzero(np.abs(turns_of(points)[0]) > CUSP) + 1).tolist()


def _gap(points: Array) -> float:
    return math.dist(points[0, :2], points[-1, :2])


def _is_circuit(points: Array, repeats: bool) -> bool:
    """Tell whether the end leads on to the start as one point leads to the next."""
    if len(points) < 4 or _cusps(points):
        return False
    turns, lengths = turns_of(points)
    spacing = max(float(np.median(lengths)), lengths[0], lengths[-1])
    if not repeats and (len(points) < 8 or _gap(points) > min(2.5 * spacing, lengths.sum() / 6)):
        return False
    seam = np.vstack([points[-3:-1] if repeats else points[-2:], points[:2]])
    return bool(np.abs(turns_of(seam)[0]).max() <= min(0.5 + np.abs(turns).max(), 2.0))
