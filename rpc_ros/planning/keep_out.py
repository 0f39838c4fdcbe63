"""The shapes that a plan must avoid, with the clearance that it must keep from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.planning.shapes.shape import Field, Probe, Shape, gaps_to


class Easing(NamedTuple):
    """A lower clearance round one point: `clearances` at these rising `distances` from it."""

    x: float
    y: float
    distances: tuple[float, ...]
    clearances: tuple[float, ...]  # the last is the full one


class KeepOut:
    """Room is the gap to the nearest shape, less the clearance there."""

    def __init__(
        self, shapes: Sequence[Shape], clearance: float, easing: Easing | None = None
    ) -> None:
        self.shapes = [shape for shape in shapes if not isinstance(shape, Discs) or len(shape)]
        self.clearance, self._easing = clearance, easing
        self.grid = next((shape for shape in shapes if isinstance(shape, Grid)), None)

    @property
    def discs(self) -> Array:
        """The discs and the points, each grown by the least clearance on it."""
        tables = (shape.discs for shape in self.shapes if isinstance(shape, Discs))
        discs = np.concatenate([np.empty((0, 3)), *tables])
        discs[:, 2] += self.clearance_at(discs[:, :2], discs[:, 2] + self.clearance)
        return discs

    def clearance_at(self, points: Array, spread: Array | float = 0.0) -> Array | float:
        """Return the least clearance within `spread` of each of (N, 2) points."""
        if (easing := self._easing) is None:
            return self.clearance
        distance = np.hypot(points[:, 0] - easing.x, points[:, 1] - easing.y) - spread
        return np.interp(distance, easing.distances, easing.clearances)

    def room(self, points: Array) -> Array:
        """Return the room at each of (N, 2) points."""
        return gaps_to(self.shapes, points) - self.clearance_at(points)

    def probe(self, half: float) -> Probe:
        """Return a quick room for one point. Where it is not negative, see `Shape.probe`."""
        easing, full = self._easing, self.clearance
        least = full if easing is None else easing.clearances[0]
        probes = [shape.probe(least, half) for shape in self.shapes] or [lambda x, y: 1e3 + full]
        if easing is None and len(probes) == 1:
            only = probes[0]
            return lambda x, y: only(x, y) - full
        x0, y0, distances, clearances = easing or (0.0, 0.0, (0.0,), (full,))

        def room(x: float, y: float) -> float:
            distance, keep = math.hypot(x - x0, y - y0) + half, full
            if distance < distances[-1]:
                keep = float(np.interp(distance, distances, clearances))
            return min([gap(x, y) for gap in probes]) - keep

        return room

    def field(self, x: float, y: float, reach: float) -> Field:
        """Return the gap to the nearest shape and its gradient, as `Shape.field` does."""
        first, *others = (shape.field(x, y, reach + self.clearance) for shape in self.shapes)

        def measure(z: Array) -> tuple[Array, Array]:
            gaps, slopes = first(z)
            for other in others:
                theirs = other(z)
                gaps, slopes = (
                    np.minimum(gaps, theirs[0]),
                    np.where(gaps < theirs[0], slopes, theirs[1]),
                )
            return gaps, slopes

        return measure
