"""Array and angle helpers that every layer shares."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rpc_ros.errors import InputError

Array = NDArray[Any]
Pose = tuple[float, float, float]
MAX_COORDINATE = 1e8  # m; UTM northings end at 1e7
pack = tuple.__new__  # pack(Kind, fields) makes a named tuple in a third of Kind(*fields)'s time


def finite_array(value: object, name: str) -> Array:
    """Return a float copy of `value`, or say why it holds something other than finite numbers."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a regular array of numbers") from error
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a value that is not finite")
    return array


def wrap(angle: float) -> float:
    """Return the same direction in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def clip(value: float, low: float, high: float) -> float:
    """Clamp one number; `numpy.clip` costs fifty times as much in the control loop."""
    return low if value < low else high if value > high else value


def larger(a: float, b: float) -> float:
    """Return `max(a, b)` in half its time. A control step takes over a hundred of these."""
    return b if b > a else a


def smaller(a: float, b: float) -> float:
    """Return `min(a, b)`; see `larger`."""
    return b if b < a else a


def advance(pose: Pose, curvature: float, length: float) -> Pose:
    """Return the pose at the end of a circular arc."""
    x, y, yaw = pose
    half = 0.5 * curvature * length
    chord = length * math.sin(half) / half if abs(half) > 1e-9 else length
    return x + chord * math.cos(yaw + half), y + chord * math.sin(yaw + half), yaw + 2.0 * half
