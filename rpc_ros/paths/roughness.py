"""Judging, point by point, where a path is jitter, a grid's stairs or disorder, and not shape."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from rpc_ros.arrays import Array
from rpc_ros.paths.corners import CUSP, turns_of
from rpc_ros.paths.curve import distances

_ROUGH = 0.03  # 1/m of point-to-point zigzag in curvature, above which a point counts as noisy
_WINDOW = 41  # points that are judged together
_PLAIN, _FAINT = 0.25, 0.06  # share of them that must be noisy: anywhere, and then elsewhere
_CELLS = 0.02, 0.51  # m; a finer grid is only rounding, and a coarser one's stairs are corners
_MARGIN = 1.0, 6.0  # m and cells beside a stair that are smoothed with it, whichever is more
_STRAY = 5  # points in a row at most that count as disordered
_SMOOTH = math.radians(25.0)  # that the path may turn where they are cut out


def jitter(points: Array, tolerance: float) -> Array:
    """Tell for each point whether it lies in a stretch that zigzags within the tolerance."""
    if len(points) < 8:
        return np.zeros(len(points), bool)
    turns, lengths = turns_of(points)
    span = 0.5 * (lengths[1:] + lengths[:-1])
    change = np.diff(turns / span)
    zigzag = np.minimum(np.abs(change[1:]), np.abs(change[:-1])) * (change[1:] * change[:-1] < 0)
    # A zigzag wider than the tolerance is the path's shape, not noise.
    noisy = np.pad((zigzag > _ROUGH) & (zigzag * span[1:-1] ** 2 < 8.0 * tolerance), 2)
    if noisy[2:-2].mean() > _PLAIN:
        return np.ones(len(points), bool)
    # A car that stands still leaves a knot of short steps. A real cusp comes alone.
    knots = np.flatnonzero(np.r_[True, np.abs(turns) > 0.6 * CUSP, True])
    tangled = np.diff(distances(points)[knots]) < tolerance
    noisy[3:-3] &= maximum_filter1d(np.abs(turns), 3)[2:-2] < _SMOOTH  # those are corners
    share = uniform_filter1d(noisy.astype(float), _WINDOW, mode="constant")
    share[knots[1:][tangled]] = 1.0
    return maximum_filter1d((share > _FAINT) & (share.max() > _PLAIN), 2 * _WINDOW - 1)


def grid_cell(points: Array) -> float:
    """Return the cell of the grid that the points lie on, or 0. The ends may lie off it."""
    steps = np.abs(np.diff(points[1:-1, :2], axis=0)).ravel()
    steps = steps[steps > 1e-3]
    if len(steps) < 4 or not _CELLS[0] <= (cell := float(steps.min())) <= _CELLS[1]:
        return 0.0
    return cell if np.abs(steps / cell - np.round(steps / cell)).max() < 0.05 else 0.0


def stairs(points: Array, cell: float) -> Array:
    """Tell for each point whether it is near a step of one cell to the side.

    A path that begins at the car, off the grid, begins with such a step.
    """
    bent = np.flatnonzero(np.r_[True, np.abs(turns_of(points)[0]) > 0.02, True])
    turns, lengths = turns_of(points[bent])
    along, margin = distances(points), max(_MARGIN[0], _MARGIN[1] * cell)
    turns = np.r_[-turns[:1] * (lengths[0] < margin), turns]
    size = np.minimum(np.abs(turns[1:]), np.abs(turns[:-1]))
    jog = (turns[1:] * turns[:-1] < 0.0) & (lengths[:-1] * np.sin(size) < 1.5 * cell)
    starts, ends = along[bent[:-2][jog]] - margin, along[bent[1:-1][jog]] + margin
    return np.searchsorted(starts, along, "right") > np.searchsorted(ends, along)


def in_order(points: Array, judged: Array) -> Array:
    """Tell which points to keep, where cutting out a few `judged` ones lets the path run on."""
    z, keep, done = points[:, 0] + 1j * points[:, 1], np.ones(len(points), bool), 0
    turns, lengths = turns_of(points)
    if len(points) < 2 * _STRAY:
        return keep
    for row in (np.flatnonzero((np.abs(turns) > 0.7 * CUSP) & judged[1:-1]) + 1).tolist():
        longest = 3.0 * (_STRAY + 1) * float(np.median(lengths[max(0, row - 20) : row + 20]))
        spans = ((a, a + n + 1) for n in range(1, _STRAY + 1) for a in range(row - n, row))
        for a, b in spans if row > done else ():
            if a >= max(done, 1) and b + 1 < len(z) and lengths[a:b].sum() < longest:
                lines = np.diff(z[[a - 1, a, b, b + 1]])
                if lines[1] and np.abs(np.angle(lines[1:] / lines[:-1])).max() < _SMOOTH:
                    keep[a + 1 : b], done = False, b
                    break
    return keep
