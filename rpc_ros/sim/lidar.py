"""A planar laser at the reported point. It sees the map's walls and every disc, known or not."""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.arrays import Array, Pose
from rpc_ros.planning.shapes.shape import Shape, discs_near
from rpc_ros.sim.schema import Laser
from rpc_ros.sim.sensors import Ticker


class Lidar:
    """Its ranges follow REP 117. `angles` are those of the beams, from straight ahead."""

    def __init__(self, laser: Laser, shapes: list[Shape], rng: np.random.Generator) -> None:
        self.laser, self._shapes, self._rng, self._ticker = laser, shapes, rng, Ticker(laser.rate)
        self.step = laser.view / laser.beams
        self.angles = (np.arange(laser.beams) - 0.5 * (laser.beams - 1)) * self.step

    def read(self, t: float, pose: Pose) -> Array | None:
        """Return the ranges from this true pose, if a sweep is due."""
        silent = any(0.0 <= t - at < span for at, span in self.laser.dropouts)
        return self.sweep(pose) if self._ticker.due(t) and not silent else None

    def sweep(self, pose: Pose) -> Array:
        """Return the ranges from this true pose."""
        laser = self.laser
        ranges = self._cast(pose) + laser.noise * self._rng.standard_normal(laser.beams)
        ranges[ranges > laser.range[1]] = math.inf
        ranges[ranges < laser.range[0]] = -math.inf
        return ranges

    def _cast(self, pose: Pose) -> Array:
        """Meet each disc with only the beams that its width covers."""
        discs = discs_near(self._shapes, pose[0], pose[1], self.laser.range[1])
        z = (discs[:, 0] - pose[0] + 1j * (discs[:, 1] - pose[1])) * np.exp(-1j * pose[2])
        half = np.arcsin(np.minimum(discs[:, 2] / np.maximum(np.abs(z), 1e-9), 1.0))
        ranges = np.full(self.laser.beams, math.inf)
        for turn in (-math.tau, 0.0, math.tau):
            middle = np.angle(z) + turn - self.angles[0]
            first = np.maximum(np.ceil((middle - half) / self.step), 0).astype(int)
            last = np.minimum(np.floor((middle + half) / self.step), len(ranges) - 1).astype(int)
            counts = np.maximum(last - first + 1, 0)
            disc = np.repeat(np.arange(len(z)), counts)
            beam = np.arange(len(disc)) + (first - np.cumsum(counts) + counts)[disc]
            seen = z[disc] * np.exp(-1j * self.angles[beam])
            depth = np.sqrt(np.maximum(discs[disc, 2] ** 2 - seen.imag**2, 0.0))
            np.minimum.at(ranges, beam, seen.real - depth)
        return ranges
