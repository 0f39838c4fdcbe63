"""The ground that a vehicle's outline covers, and how near it comes to obstacles."""

from __future__ import annotations

import cmath
import math

import numpy as np

from rpc_ros.arrays import Array, Pose
from rpc_ros.settings import Footprint

_SPACING = 0.15  # m between checked poses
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
    aside = 0.5 * (footprint.width + abs(curvature[0]) * max(footprint.front, footprint.rear) ** 2)
    aside += margin + curvature[1] * length * (0.5 * length + footprint.front)
    if all(
        _from_circle(pose, curvature[0], x, y) > radius + aside for x, y, radius in discs.tolist()
    ):
        return math.inf  # the usual case, and far cheaper to tell
    count = min(len(_STEPS), int(length / _SPACING) + 2)
    s = _STEPS[:count] * (length / (count - 1))
    bend = curvature[0] if abs(curvature[0]) > 1e-9 else 1e-9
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


def _from_circle(pose: Pose, curvature: float, x: float, y: float) -> float:
    """Return a point's distance from the circle, or the line, that a pose is on."""
    local = complex(x - pose[0], y - pose[1]) * cmath.exp(-1j * pose[2])
    return abs(curvature * abs(local) ** 2 - 2.0 * local.imag) / (abs(curvature * local - 1j) + 1.0)
