"""The world as the page draws it. Each thing has a name, and drawing it again replaces it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.planning.shapes.grid import Grid

Colour = tuple[int, int, int]
Triple = tuple[float, float, float]
_SHADES = np.array([(0, 0, 0, 0), (175, 184, 193, 255), (40, 45, 52, 255)], np.uint8)
_PIXELS = 2000  # along a map's longer side, roughly; a browser blurs a small image
_VIEW = math.radians(30.0)  # narrow, so that it looks like a plan


class Scene:
    """Calls `clicked` with the x and y of a click on the ground, on a thread of the server's."""

    def __init__(self, server: Any, clicked: Callable[[float, float], None]) -> None:
        self._server, self._scene, self._clicked = server, server.scene, clicked
        self._drawn: dict[str, tuple[object, Any]] = {}  # what cannot change in place, and a handle
        self._scene.configure_default_lights(cast_shadow=False)
        self._scene.on_click()(self._on_click)

    def look_at(self, points: Array) -> None:
        """Have a browser begin above these (N, 2) points, with all of them in view."""
        (x, y), size = 0.5 * (points.min(axis=0) + points.max(axis=0)), np.ptp(points, axis=0).max()
        height, camera = (0.65 * size + 3.0) / math.tan(0.5 * _VIEW), self._server.initial_camera
        camera.position, camera.look_at = (x, y - 0.3 * height, height), (x, y, 0.0)
        camera.fov, camera.near, camera.far = _VIEW, 0.02 * height, 20.0 * height

    def solid(
        self, name: str, is_round: bool, colour: Colour, size: Triple, place: Triple, yaw: float
    ) -> None:
        """Draw a box, or an upright cylinder."""

        def make() -> Any:
            if is_round:
                return self._scene.add_cylinder(name, 0.5 * size[0], size[2], colour)
            return self._scene.add_box(name, colour, size)

        handle = self._handle(name, (is_round, colour, size), make)
        handle.position, handle.wxyz = place, _turned(yaw)

    def line(self, name: str, colour: Colour, xy: Array, height: float = 0.06) -> None:
        """Draw a line through (N, 2) points."""
        if len(xy) < 2:
            self.remove(name)
            return
        points = np.column_stack([xy, np.full(len(xy), height)]).astype(np.float32)
        pairs, style = np.stack([points[:-1], points[1:]], axis=1), {"thickness_units": "screen"}
        self._handle(
            name,
            colour,
            lambda: self._scene.add_line_segments(name, pairs, colour, thickness=3.0, **style),
        ).points = pairs

    def dots(self, name: str, colour: Colour, xy: Array) -> None:
        """Draw (N, 2) points."""
        points = np.column_stack([xy, np.full(len(xy), 0.1)]).astype(np.float32)
        style = {"point_size": 0.07, "precision": "float32", "point_shading": "flat"}
        self._handle(
            name, colour, lambda: self._scene.add_point_cloud(name, points, colour, **style)
        ).points = points

    def map(self, grid: Grid) -> None:
        """Draw the blocked cells, with the unknown ones lighter."""
        rows, columns = grid.cells.shape
        j, i = (np.arange(round(_PIXELS * n / max(rows, columns)) or 1) for n in (rows, columns))
        cells = np.ix_(j * rows // len(j), i * columns // len(i))
        image = _SHADES[grid.blocked[cells] * (1 + (grid.cells[cells] >= 0))]
        size = columns * grid.resolution, rows * grid.resolution
        x, y, yaw = grid.origin.pose(0.5 * size[0], 0.5 * size[1], 0.0)
        self._scene.add_image("/map", image, *size, position=(x, y, 0.02), wxyz=_turned(yaw))

    def remove(self, name: str) -> None:
        """Remove a thing, or with a name that ends in a slash all below it."""
        below = name.endswith("/")
        for each in [n for n in self._drawn if n.startswith(name)] if below else [name]:
            if each in self._drawn:
                self._drawn.pop(each)[1].remove()

    def _handle(self, name: str, looks: object, make: Callable[[], Any]) -> Any:
        if name not in self._drawn or self._drawn[name][0] != looks:
            self._drawn[name] = looks, make()
        return self._drawn[name][1]

    def _on_click(self, event: Any) -> None:
        (x, y, z), (dx, dy, dz) = event.ray_origin, event.ray_direction
        if z * dz < 0.0:
            self._clicked(x - dx * z / dz, y - dy * z / dz)


def _turned(yaw: float) -> tuple[float, float, float, float]:
    return math.cos(0.5 * yaw), 0.0, 0.0, math.sin(0.5 * yaw)
