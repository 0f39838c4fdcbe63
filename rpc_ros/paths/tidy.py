"""From recorded points to a drivable path: closing circuits, smoothing jitter, refusing cusps."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solveh_banded

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.params import checked
from rpc_ros.paths.path import Path, distinct_points

TOLERANCE = 0.1  # m that smoothing may move a path
_ROUGH = 0.03  # 1/m of point-to-point zigzag in curvature, above which points count as noisy
_CUSP = math.radians(140.0)
_SLIP = 1.0  # m that localisation may slip backwards in a jittery log


def tidy(xy: ArrayLike, closed: bool | None = None, tolerance: float = TOLERANCE) -> Path:
    """Return a path through `xy`. Clean points stay exactly where they are.

    Args:
        closed: whether it is a circuit; detected by default.
        tolerance: how far smoothing may move the path, in metres. 0 turns smoothing off.
    """
    points = distinct_points(xy)
    noisy = checked(tolerance, "tolerance", 0.0, 100.0) > 0.0 and _is_noisy(points, tolerance)
    if noisy:
        jittery = (np.abs(_turns(points)[0]) > _CUSP).sum() >= 10
        points = _thin(points, 1.5 * min(tolerance, TOLERANCE))
        if jittery:
            points = _drop_slips(points)
    # The first point again, perhaps rounded differently or with noise of its own.
    repeats = len(points) > 3 and _gap(points) < (0.9 if noisy else 0.1) * math.dist(*points[:2])
    if closed is None:
        closed = _is_circuit(points, repeats)
    if closed and repeats:
        points = points[:-1]
    _refuse_reversing(np.vstack([points, points[:2]]) if closed else points)
    return Path(_smooth(points, closed, tolerance) if noisy else points, closed)


def _turns(points: Array) -> tuple[Array, Array]:
    """Return the turn at each inner point, and the length of each line."""
    lines = np.diff(points[:, 0] + 1j * points[:, 1])
    return np.angle(lines[1:] * lines[:-1].conj()), np.abs(lines)


def _gap(points: Array) -> float:
    return math.dist(points[0], points[-1])


def _is_noisy(points: Array, tolerance: float) -> bool:
    if len(points) < 8:
        return False
    turns, lengths = _turns(points)
    if ((np.abs(turns) > _CUSP) & (np.minimum(lengths[1:], lengths[:-1]) < tolerance)).any():
        return True
    span = 0.5 * (lengths[1:] + lengths[:-1])
    change = np.diff(turns / span)
    zigzag = np.minimum(np.abs(change[1:]), np.abs(change[:-1])) * (change[1:] * change[:-1] < 0)
    # A zigzag wider than the tolerance is the path's shape, not noise.
    return bool(np.mean((zigzag > _ROUGH) & (zigzag * span[1:-1] ** 2 < 8.0 * tolerance)) > 0.25)


def _thin(points: Array, spacing: float) -> Array:
    """Replace each run of points within `spacing` of its first by their mean, keeping the ends."""
    starts, (ax, ay) = [0], points[0].tolist()
    for i, (x, y) in enumerate(points.tolist()):
        if (x - ax) ** 2 + (y - ay) ** 2 >= spacing**2:
            starts.append(i)
            ax, ay = x, y
    if len(starts) < 3:
        return points[[0, -1]]
    counts = np.diff([*starts, len(points)])
    means = np.add.reduceat(points - points[0], starts) / counts[:, None] + points[0]
    means[[0, -1]] = points[[0, -1]]
    return means


def _drop_slips(points: Array) -> Array:
    """Skip short steps backwards. Longer ones are kept, to be refused as reversing."""
    trail = (points[:, 0] + 1j * points[:, 1]).tolist()
    kept = trail[:2]
    for point in trail[2:]:
        step = point - kept[-1]
        backwards = (step * (kept[-1] - kept[max(-4, -len(kept))]).conjugate()).real < 0.0
        if not backwards or abs(step) > _SLIP:
            kept.append(point)
    return np.column_stack([np.real(kept), np.imag(kept)])


def _is_circuit(points: Array, repeats: bool) -> bool:
    """Tell whether the end leads on to the start as one point leads to the next."""
    if len(points) < 4:
        return False
    lengths = _turns(points)[1]
    spacing = max(float(np.median(lengths)), lengths[0], lengths[-1])
    if not repeats and (len(points) < 8 or _gap(points) > min(2.5 * spacing, lengths.sum() / 6)):
        return False
    seam = np.vstack([points[-3:-1] if repeats else points[-2:], points[:2]])
    allowed = 0.5 + np.abs(_turns(points)[0]).max()
    return bool(np.abs(_turns(seam)[0]).max() <= min(allowed, 2.0))


def _refuse_reversing(points: Array) -> None:
    cusps = np.flatnonzero(np.abs(_turns(points)[0]) > _CUSP)
    if len(cusps):
        x, y = points[cusps[0] + 1]
        raise InputError(
            f"the path doubles back at ({x:.2f}, {y:.2f}), which needs reversing; "
            "only forward driving is supported"
        )


def _smooth(points: Array, closed: bool, tolerance: float) -> Array:
    """Smooth over ever longer stretches, until more than the noise would be taken away."""
    ring = np.vstack([points, points[:1]]) if closed else points
    lengths = _turns(ring)[1]
    s = np.r_[0.0, np.cumsum(lengths)]
    count = min(round(s[-1] / float(np.median(lengths))), 4 * len(points))
    if count < 6:
        return points
    even = np.linspace(0.0, s[-1], count + 1)[: count if closed else None]
    raw = np.column_stack([np.interp(even, s, column) for column in (ring - points[0]).T])
    weights = np.ones(len(raw))
    stiffness = 1.0
    noise = np.median(np.hypot(*(_fit(raw, weights, stiffness, closed) - raw).T))
    while stiffness < 1e4:
        moved = np.hypot(*(_fit(raw, weights, 8.0 * stiffness, closed) - raw).T)
        if np.percentile(moved, 90) > 8.0 * noise + 1e-3:
            break
        stiffness *= 8.0
    for _ in range(40):  # pull the fit back wherever it leaves the tolerance
        smooth = _fit(raw, weights, stiffness, closed)
        strayed = np.hypot(*(smooth - raw).T) > 0.6 * tolerance  # the rest is for thinning
        if not strayed.any():
            return smooth + points[0]
        weights[strayed] *= 3.0
    return raw + points[0]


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


def too_tight(path: Path, radius: float) -> str:
    """Describe the tightest bend if its radius is below `radius`; otherwise return ""."""
    curve = path.curve
    row = int(np.argmax(np.abs(curve.curvature)))
    curvature = float(curve.curvature[row])
    if abs(curvature) * radius <= 1.0:
        return ""
    return (
        f"the {'left' if curvature > 0 else 'right'} bend {curve.s[row]:.1f} m along the path, at "
        f"({curve.xy[row, 0]:.2f}, {curve.xy[row, 1]:.2f}), is too tight: its radius is "
        f"{1 / abs(curvature):.2f} m and the vehicle's is {radius:.2f} m"
    )
