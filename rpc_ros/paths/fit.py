"""Whether a path suits a car, and where that car joins it."""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.arrays import Pose
from rpc_ros.paths.curve import Curve, distances
from rpc_ros.paths.path import Path
from rpc_ros.paths.progress import TIE, Progress, misfit, project

CUT = 0.65  # of the corridor that rounding a corner may use up
_RATHER_FORWARDS = 1.0  # m of misfit; on a straight, a car reverses from about 120° askew
_BLEND = 4.0  # m over which a renewed path may leave the last one
_ALIKE = 1.5, 0.15  # times its slack, or m, within which the two count as the same way


def too_tight(path: Path, radius: float, corridor: float = 1.0) -> str:
    """Describe the worst bend or corner that this turning radius cannot take; else return ""."""
    return next(filter(None, (_too_tight(leg, radius, corridor) for leg in path.legs)), "")


def _too_tight(leg: Path, radius: float, corridor: float) -> str:
    corners = leg.rounding
    curve = leg.curve if corners is None else corners.curve(corners.widths(1.1 * radius))
    if corners is not None and curve.cut is not None and curve.cut.max() > CUT * corridor:
        x, y = corners.xy[np.abs(corners.ahead_of(curve.along[curve.cut.argmax()])).argmin()]
        return f"{name_corner(x, y)} with the vehicle's radius of {radius:.2f} m"
    row = int(np.argmax(np.abs(curve.curvature)))
    curvature = float(curve.curvature[row])
    if abs(curvature) * radius <= 1.0:
        return ""
    return (
        f"the {'left' if curvature > 0 else 'right'} bend {curve.s[row]:.1f} m along the path, at "
        f"({curve.xy[row, 0]:.2f}, {curve.xy[row, 1]:.2f}), is too tight: its radius is "
        f"{1 / abs(curvature):.2f} m and the vehicle's is {radius:.2f} m"
    )


def name_corner(x: float, y: float) -> str:
    """Say that a corner is too sharp."""
    return f"the corner at ({x:.2f}, {y:.2f}) cannot be rounded inside the corridor"


def join(legs: list[Path], pose: Pose, corridor: float, near: int = 0) -> tuple[int, bool]:
    """Return the leg that a car is on, and whether that leg runs backwards for it.

    Of several that fit equally well it takes the one next to the leg `near`.
    """
    fits = [_fit(leg.curve, pose, corridor, len(legs) > 1) for leg in legs]
    best = min(cost for cost, _ in fits)
    good = [i for i, (cost, _) in enumerate(fits) if cost <= best + TIE]
    leg = min(good, key=lambda i: abs(i - near))
    return leg, fits[leg][1]


def _fit(curve: Curve, pose: Pose, corridor: float, has_cusps: bool) -> tuple[float, bool]:
    x, y, yaw = pose
    forwards = float(misfit(curve, x, y, yaw).min())
    if curve.closed or (forwards < _RATHER_FORWARDS and not has_cusps):
        return forwards, False
    costs = misfit(curve, x, y, yaw + math.pi)
    backwards, offset = float(costs.min()), project(curve, x, y, float(curve.s[costs.argmin()]))[1]
    # From further aside, a car has room to turn onto a path that runs the other way.
    behind = abs(offset) <= corridor and backwards + _RATHER_FORWARDS < forwards
    return (
        (backwards, True) if behind or (has_cusps and backwards < forwards) else (forwards, False)
    )


def retrace(leg: Path, curve: Curve, length: float) -> list[Path]:
    """Return two more legs: back over the last `length` of a leg's curve, and up it again."""
    rows = np.arange(len(curve.s))[-1 - math.ceil(length / curve.step) :]
    speeds = leg.speeds_along(curve)
    return [
        Path(curve.xy[way], corners="spline", speeds=None if speeds is None else speeds[way])
        for way in (rows[::-1], rows)
    ]


def blend(path: Path, old: Progress) -> Path:
    """Return a rough path that sets off along the old curve, if they differ only by roughness.

    Smoothing is least sure of a path's start, which is just where the car is on a renewed one.
    """
    if not path.slack or path.closed or len(path.legs) > 1:
        return path
    along, xy, s = distances(path.xy), path.xy.copy(), old.s
    span, most = min(_BLEND, 0.7 * path.length), max(_ALIKE[0] * path.slack, _ALIKE[1])
    for i in np.flatnonzero(along < span).tolist():
        s, offset, heading = project(old.curve, xy[i, 0], xy[i, 1], s)
        if abs(offset) > most:
            return path
        share = math.cos(0.5 * math.pi * along[i] / span) ** 2 * (s < old.end)
        xy[i] += share * offset * np.array([math.sin(heading), -math.cos(heading)])
    return path.like(xy)
