"""Smoothing the rough stretches of a path. Points are rows of x, y and whatever goes with them."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solveh_banded

from rpc_ros.arrays import Array
from rpc_ros.paths.curve import distances

_SLIP = 1.0  # m that localisation may slip backwards in a jittery log
_PINNED = 1e7  # weight of a point that is clean
_STIFFEST = 1e4
_GRAIN = 0.7  # of a cell that nine in ten of a grid's points may be moved by
_MOST = 1_000_000  # samples


def thin(points: Array, rough: Array, spacing: float) -> tuple[Array, Array]:
    """Replace each rough run within `spacing` of its first point by its mean, keeping the ends."""
    starts, (ax, ay) = [0], points[0, :2].tolist()
    for i, (x, y) in enumerate(points[:, :2].tolist()):
        if i and (not rough[i] or not rough[i - 1] or (x - ax) ** 2 + (y - ay) ** 2 >= spacing**2):
            starts.append(i)
            ax, ay = x, y
    if len(starts) < 3:
        return points[[0, -1]], rough[[0, -1]]
    counts, rough = np.diff([*starts, len(points)]), rough[starts]
    means = np.add.reduceat(points - points[0], starts) / counts[:, None] + points[0]
    means[~rough] = points[starts][~rough]
    means[[0, -1]] = points[[0, -1]]
    # Two means that meet at the tip of a cusp would split it into two corners.
    apart = np.r_[True, (np.diff(distances(means)) > spacing / 3.0)[:-1], True] | ~rough
    return means[apart], rough[apart]


def without_slips(points: Array, rough: Array) -> Array:
    """Tell which points to keep: short rough steps backwards go, and longer ones are cusps."""
    trail, kept = (points[:, 0] + 1j * points[:, 1]).tolist(), [0, 1]
    for i in range(2, len(trail)):
        last = trail[kept[-1]]
        step, course = trail[i] - last, last - trail[kept[max(-4, -len(kept))]]
        if not rough[i] or (step * course.conjugate()).real >= 0.0 or abs(step) > _SLIP:
            kept.append(i)
    return np.array(kept)


def resample(points: Array, places: Array) -> Array:
    """Return the points at these distances along the straight lines between the given ones."""
    along = distances(points)
    return np.column_stack([np.interp(places, along, column) for column in points.T])


def smooth(points: Array, rough: Array, closed: bool, most: float, cell: float) -> Array:
    """Smooth over ever longer stretches, until more than the noise would be taken away.

    No point moves by more than `most`. `cell` is that of the grid that they lie on, or 0.
    """
    ring = np.arange(len(points) + closed) % len(points)
    s, between = distances(points[ring]), rough[ring][1:] & rough[ring][:-1]
    if not between.any():
        return points
    spacing = float(np.median(np.diff(s)[between]))
    count = min(round(s[-1] / spacing), _MOST)
    if count < 6:
        return points
    even = np.linspace(0.0, s[-1], count + 1)[: count if closed else None]
    table, free = resample(points[ring], even), np.interp(even, s, rough[ring]) > 0.99
    if not free.any():
        return points
    raw, weights = table[:, :2] - points[0, :2], np.where(free, 1.0, _PINNED)
    if cell and not closed:  # the last cell is the goal
        weights[-1] = _PINNED

    def moved(stiffness: float) -> Array:
        return np.hypot(*(_fit(raw, weights, stiffness, closed) - raw)[free].T)

    stiffness, noise = 1.0, _GRAIN * cell or 8.0 * np.median(moved(1.0)) + 1e-3
    while stiffness < _STIFFEST and np.percentile(moved(8.0 * stiffness), 90) <= noise:
        stiffness *= 8.0
    for _ in range(40):  # pull the fit back wherever it goes too far
        fitted = _fit(raw, weights, stiffness, closed)
        strayed = np.hypot(*(fitted - raw).T) > most
        if not strayed.any():
            table[:, :2] = fitted + points[0, :2]
            break
        weights[strayed] *= 3.0
    order = np.argsort(np.r_[s[: len(points)][~rough], even[free]])
    return np.vstack([points[~rough], table[free]])[order]


def _fit(points: Array, weights: Array, stiffness: float, closed: bool) -> Array:
    """Fit by least squares with a penalty on third differences, which leaves bends their shape."""
    pad = 100 if closed else 0
    rows = np.arange(-pad, len(points) + pad) % len(points)
    stencil = np.array([-1.0, 3.0, -3.0, 1.0])
    bands = np.zeros((4, len(rows)))
    for i in range(4):
        for j in range(i, 4):
            bands[j - i, i : len(rows) - 3 + i] += stiffness * stencil[i] * stencil[j]
    bands[0] += weights[rows]
    fitted = solveh_banded(bands, weights[rows, None] * points[rows], lower=True)
    return fitted[pad : pad + len(points)]
