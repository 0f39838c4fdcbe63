"""Drawing the map of a drive, for the report and the animation."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Rectangle
from matplotlib.transforms import Affine2D

from rpc_ros.arrays import Array
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import map_of
from rpc_ros.sim.schema import SURFACE_COLOURS

PLAN, DRIVEN, SETS, FAULT = "#1a7f37", "#0550ae", "#cf222e", "#bc4c00"
_SOLID, _UNKNOWN, _HIDDEN = "#424a53", "#afb8c1", "#8250df"


def draw_ground(axes: Any, record: Recording) -> None:
    """Draw terrain, map, obstacles and the goal, and frame the whole drive."""
    scenario, columns = record.scenario, record.columns()
    points = np.vstack(
        [np.column_stack([columns["x"], columns["y"]]), *(p.xy for _, p in record.paths)]
    )
    low, high = points.min(axis=0) - 3.0, points.max(axis=0) + 3.0
    axes.set_facecolor(SURFACE_COLOURS[scenario.vehicle.surface])
    far = 10.0 * float((high - low).max())
    named = set()
    for region in scenario.terrain:
        x, y = (
            np.clip(span, low[i] - far, high[i] + far)
            for i, span in enumerate((region.x, region.y))
        )
        label = None if region.surface in named else region.surface
        named.add(region.surface)
        colour = SURFACE_COLOURS[region.surface]
        axes.add_patch(
            Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], color=colour, lw=0, label=label)
        )
    if named and scenario.vehicle.surface not in named:
        axes.fill(
            [], [], color=SURFACE_COLOURS[scenario.vehicle.surface], label=scenario.vehicle.surface
        )
    if (grid := map_of(scenario)) is not None:
        _draw_map(axes, grid)
    for rows, colour in ((scenario.obstacles, _SOLID), (scenario.hidden_obstacles, _HIDDEN)):
        discs = [Circle((x, y), radius) for x, y, radius in rows]
        axes.add_collection(PatchCollection(discs, color=colour, zorder=2), autolim=False)
    if scenario.hidden_obstacles:
        axes.fill([], [], color=_HIDDEN, label="seen by the laser only")
    if record.paths:
        axes.plot(*record.paths[-1][1].xy[-1], "*", color=PLAN, markersize=14, zorder=6)
    # Widen the view to the panel's shape, so that metres are square and the panel stays full.
    box, size = axes.get_position(), axes.figure.get_size_inches()
    shape = np.array([box.width, box.height]) * size
    half, middle = shape * ((high - low) / shape).max() / 2.0, (high + low) / 2.0
    axes.set(
        xlim=(middle[0] - half[0], middle[0] + half[0]),
        ylim=(middle[1] - half[1], middle[1] + half[1]),
    )


def _draw_map(axes: Any, grid: Grid) -> None:
    (x, y, yaw), (rows, columns) = grid.origin, grid.cells.shape
    shades = np.ma.masked_array((grid.cells >= 0).astype(np.uint8), ~grid.blocked)
    place = Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y) + axes.transData
    style = {"cmap": ListedColormap([_UNKNOWN, _SOLID]), "vmin": 0, "vmax": 1, "aspect": "auto"}
    extent = 0, columns, 0, rows
    axes.imshow(shades, origin="lower", extent=extent, transform=place, zorder=1.5, **style)


def closed_line(xy: Array, closed: bool = True) -> Array:
    """Return the x and y rows of a line, back to its start if it is closed."""
    return (np.vstack([xy, xy[:1]]) if closed else xy).T


def fault_rows(record: Recording, columns: dict[str, Array]) -> list[tuple[int, str]]:
    """Return the row at which each fault struck, with its label."""
    before = np.r_[0, columns["faults"][:-1]].astype(int)
    struck = columns["faults"].astype(int) & ~before
    faults = record.scenario.faults
    return [
        (int(row), ", ".join(fault.label for i, fault in enumerate(faults) if struck[row] >> i & 1))
        for row in np.flatnonzero(struck)
    ]
