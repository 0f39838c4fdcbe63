"""The ground that a vehicle's outline covers, and how near it comes to obstacles."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rpc_ros.arrays import Array, Pose, advance
from rpc_ros.planning.shapes.discs import Discs, as_complex
from rpc_ros.planning.shapes.shape import Shape, discs_near, gaps_to
from rpc_ros.settings import Footprint

_SPACING = 0.15  # m between checked poses
_BATCH = 8  # poses that share one look for discs
_STEPS = np.arange(400.0)


def outline_gaps(points: Array, yaws: Array, discs: Array, footprint: Footprint) -> Array:
    """Return the gap from the outline to the nearest disc at each pose. `points` are complex."""
    local = (discs[:, 0] + 1j * discs[:, 1] - points[:, None]) * np.exp(-1j * yaws)[:, None]
    middle, half = (
        0.5 * (footprint.front - footprint.rear),
        0.5 * (footprint.front + footprint.rear),
    )
    along = np.maximum(np.abs(local.real - middle) - half, 0.0)
    across = np.maximum(np.abs(local.imag) - 0.5 * footprint.width, 0.0)
    return (np.hypot(along, across) - discs[:, 2]).min(axis=1)


def gaps_along(
    xy: Array, yaws: Array, shapes: Sequence[Shape], footprint: Footprint, enough: Array | float
) -> Array:
    """Return the outline's gap at each pose of a stretch. Above `enough`, it may be too low."""
    z, length = xy[:, 0] + 1j * xy[:, 1], footprint.front + footprint.rear
    count = min(8, math.ceil(length / max(0.7 * footprint.width, 0.1))) or 1  # of covering circles
    offsets = (np.arange(count) + 0.5) * (length / count) - footprint.rear
    centres = (z + offsets[:, None] * np.exp(1j * yaws)).ravel()
    gaps = gaps_to(shapes, centres.view(float).reshape(-1, 2)).reshape(count, -1).min(axis=0)
    gaps -= 0.5 * math.hypot(length / count, footprint.width)
    close, most = np.flatnonzero(gaps <= enough), float(np.max(enough)) + _SPACING
    for rows in np.split(close, np.flatnonzero(np.diff(close // _BATCH)) + 1) if len(close) else ():
        middle = z[rows].mean()
        reach = np.abs(z[rows] - middle).max() + footprint.radius + most
        discs = discs_near(shapes, middle.real, middle.imag, reach)
        if len(discs):  # with none, it is deep inside a shape
            gaps[rows] = np.minimum(outline_gaps(z[rows], yaws[rows], discs, footprint), most)
    return gaps


def keeps_clear(
    pose: Pose,
    curvature: tuple[float, float],
    length: float,
    shapes: Sequence[Discs],
    footprint: Footprint,
    margin: float,
) -> bool:
    """Tell cheaply that `free_distance` is infinite, as it usually is. False proves nothing."""
    _, centre, radius, spare, aside = _band(pose, curvature, length, footprint, margin)
    middle = complex(*advance(pose, curvature[0], 0.5 * length)[:2])
    for shape in shapes:
        if len(shape):
            beyond = np.abs(shape.centres - middle) - (0.5 * length + footprint.radius - aside)
            off = np.maximum(beyond, np.abs(np.abs(shape.centres - centre) - radius))
            if (off - shape.discs[:, 2]).min() <= aside + spare:
                return False
    return True


def free_distance(
    pose: Pose,
    curvature: tuple[float, float],
    length: float,
    discs: Array,
    footprint: Footprint,
    margin: float,
) -> float:
    """Return how far the outline can travel on an arc before it may come within `margin` of a disc.

    Args:
        curvature: the arc's expected curvature and the bound on its error.
        length: how far to look; the result is infinite if all of that is free.
    """
    bend, centre, radius, spare, aside = _band(pose, curvature, length, footprint, margin)
    off = np.abs(np.abs(as_complex(discs[:, :2]) - centre) - radius)
    if not len(discs := discs[off - discs[:, 2] <= aside + spare]):
        return math.inf
    count = min(len(_STEPS), int(length / _SPACING) + 2)
    s = _STEPS[:count] * (length / (count - 1))
    turn = bend * s
    points = complex(*pose[:2]) + cmath.exp(1j * pose[2]) / (1j * bend) * np.expm1(1j * turn)
    gaps = outline_gaps(points, pose[2] + turn, discs, footprint)
    # A car that is already inside the margin may still leave, as long as it gets no closer.
    needed = min(margin, max(gaps.item(0) - 0.01, 0.0))
    room = gaps - needed - curvature[1] * s * (0.5 * s + footprint.front)
    first = int((room <= 0.0).argmax())
    if room.item(first) > 0.0:
        return math.inf
    if first == 0:
        return 0.0
    before, after = room.item(first - 1), room.item(first)
    return float(s.item(first - 1) + s.item(1) * before / (before - after))


def _band(
    pose: Pose, curvature: tuple[float, float], length: float, footprint: Footprint, margin: float
) -> tuple[float, complex, float, float, float]:
    """Return the curvature, centre and radius of an arc's circle, and two widths beside it.

    The first is for the margin and the error, and the second for the outline.
    """
    bend = curvature[0] if abs(curvature[0]) > 1e-9 else 1e-9
    centre = complex(*pose[:2]) + 1j * cmath.exp(1j * pose[2]) / bend
    spare = margin + curvature[1] * length * (0.5 * length + footprint.front)
    aside = 0.5 * (footprint.width + abs(bend) * max(footprint.front, footprint.rear) ** 2)
    return bend, centre, 1.0 / abs(bend), spare, aside
