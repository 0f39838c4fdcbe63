"""The questions that the search, SLSQP and the guard ask of whatever is in the way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from rpc_ros.arrays import Array

Probe = Callable[[float, float], float]
Field = Callable[[Array], tuple[Array, Array]]


class Shape(Protocol):
    """A gap is the distance to the shape. It is never overstated, and not above 0 inside."""

    def gaps(self, points: Array) -> Array:
        """Return the gap at each of (N, 2) points."""

    def near(self, x: float, y: float, reach: float) -> Array:
        """Return discs (x, y, radius) that cover its edges within `reach` of a point."""

    def covers(self, x: float, y: float) -> bool:
        """Tell whether a point lies inside it, where `near` may show no edge."""

    def probe(self, clearance: float, half: float) -> Probe:
        """Return a quick gap for one point, which may be far too low far away.

        Where it is at least `clearance` at two points up to 2 `half` apart, so is the line between.
        """

    def field(self, x: float, y: float, reach: float) -> Field:
        """Return the gaps and their gradients at complex offsets within `reach` of a point."""


def gaps_to(shapes: Sequence[Shape], points: Array) -> Array:
    """Return the gap to the nearest of several shapes; infinite with none."""
    return np.min([np.full(len(points), np.inf), *(shape.gaps(points) for shape in shapes)], axis=0)


def discs_near(shapes: Sequence[Shape], x: float, y: float, reach: float) -> Array:
    """Return the discs of several shapes in one table."""
    if not shapes:
        return np.empty((0, 3))
    return np.concatenate([shape.near(x, y, reach) for shape in shapes])
