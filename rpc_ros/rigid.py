"""Where one frame lies in another, in the plane."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array, Pose


class Rigid(NamedTuple):
    """An inner frame's origin and yaw in an outer one. It takes inner poses to outer ones."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    @classmethod
    def between(cls, inner: Pose, outer: Pose) -> Rigid:
        """Return the one under which the pose `inner` is `outer`."""
        yaw = outer[2] - inner[2]
        origin = complex(*outer[:2]) - complex(*inner[:2]) * cmath.exp(1j * yaw)
        return cls(origin.real, origin.imag, yaw)

    @property
    def inverse(self) -> Rigid:
        """The outer frame in the inner one."""
        return Rigid.between(self, (0.0, 0.0, 0.0))

    def pose(self, x: float, y: float, yaw: float) -> Rigid:
        """Return a pose, or a frame further in, as the outer frame sees it."""
        place = complex(x, y) * cmath.exp(1j * self.yaw)
        return Rigid(self.x + place.real, self.y + place.imag, self.yaw + yaw)

    def points(self, xy: Array) -> Array:
        """Return (N, 2) points as the outer frame sees them."""
        cos, sin = np.cos(self.yaw), np.sin(self.yaw)
        return xy @ np.array([[cos, sin], [-sin, cos]]) + (self.x, self.y)
