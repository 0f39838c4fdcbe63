"""What RViz shows."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from rpc_ros.arrays import Array
from rpc_ros.nodes.conversion.messages import header, quaternion
from rpc_ros.rigid import Rigid
from rpc_ros.settings import Footprint
from rpc_ros.sim.schema import SURFACE_COLOURS, Region, Scenario
from rpc_ros.state import State

SET_NAMESPACE = "reachable ahead (approximate)"
RED, BLUE, ORANGE = "#ff4040", "#3d8bff", "#ff9a1f"


def _marker(
    kind: int, frame: str, name: str, colour: str, size: Iterable[float], index: int = 0
) -> Any:
    r, g, b = (int(colour[i : i + 2], 16) / 255.0 for i in (1, 3, 5))
    x, y, z = map(float, size)
    marker = Marker(header=header(frame), ns=name, id=index, type=kind)
    marker.scale, marker.color = Vector3(x=x, y=y, z=z), ColorRGBA(r=r, g=g, b=b, a=1.0)
    return marker


def _placed(marker: Any, x: float, y: float, z: float) -> Any:
    marker.pose.position = Point(x=float(x), y=float(y), z=float(z))
    return marker


def line(frame: str, name: str, colour: str, xy: ArrayLike, index: int = 0) -> Any:
    """Return a line through these points, or its deletion if there are fewer than two."""
    marker = _marker(Marker.LINE_STRIP, frame, name, colour, (0.05, 0.0, 0.0), index)
    marker.points = [Point(x=x, y=y, z=0.05) for x, y in np.asarray(xy, dtype=float).tolist()]
    marker.action = Marker.ADD if len(marker.points) >= 2 else Marker.DELETE
    return marker


def outline(frame: str, name: str, colour: str, xy: Array) -> Any:
    """Return a closed line."""
    return line(frame, name, colour, np.vstack([xy, xy[:1]]))


def label(frame: str, text: str, state: State, colour: str) -> Any:
    """Return text that floats beside the car."""
    marker = _marker(Marker.TEXT_VIEW_FACING, frame, "status", colour, (0.0, 0.0, 0.7))
    marker.text = text
    return _placed(marker, state.x, state.y + 2.0, 1.5)


def footprint_line(frame: str, state: State, footprint: Footprint) -> Any:
    """Return the outline that the guard keeps clear."""
    front, rear, side = footprint.front, -footprint.rear, 0.5 * footprint.width
    corners = np.array([(front, side), (rear, side), (rear, -side), (front, -side)])
    return outline(frame, "footprint", BLUE, Rigid(*state[:3]).points(corners))


def car(frame: str, state: State, footprint: Footprint) -> Any:
    """Return the car as a box."""
    size = max(footprint.front + footprint.rear, 0.05), max(footprint.width, 0.05), 0.2
    marker = _marker(Marker.CUBE, frame, "car", BLUE, size)
    marker.pose.orientation = quaternion(state.yaw)
    ahead = 0.5 * (footprint.front - footprint.rear)
    return _placed(
        marker, state.x + ahead * math.cos(state.yaw), state.y + ahead * math.sin(state.yaw), 0.1
    )


def cylinders(frame: str, name: str, discs: Iterable[Iterable[float]], fresh: bool = False) -> Any:
    """Return obstacles as a MarkerArray. A `fresh` one first clears what was shown before."""
    markers = [Marker(header=header(frame), action=Marker.DELETEALL)] if fresh else []
    for i, (x, y, radius) in enumerate(discs):
        marker = _marker(Marker.CYLINDER, frame, name, "#424a53", (2 * radius, 2 * radius, 1.0), i)
        markers.append(_placed(marker, x, y, 0.5))
    return MarkerArray(markers=markers)


def terrain(frame: str, scenario: Scenario, around: State) -> Any:
    """Return the ground within 200 m of the start as thin slabs, and the hidden obstacles."""
    markers = []
    regions = [Region(scenario.vehicle.surface), *scenario.terrain]
    for i, region in enumerate(regions):
        x = np.clip(region.x, around.x - 200.0, around.x + 200.0)
        y = np.clip(region.y, around.y - 200.0, around.y + 200.0)
        if x[1] > x[0] and y[1] > y[0]:
            size = x[1] - x[0], y[1] - y[0], 0.01
            slab = _marker(
                Marker.CUBE, frame, region.surface, SURFACE_COLOURS[region.surface], size, i
            )
            markers.append(_placed(slab, x.mean(), y.mean(), -0.02 * (len(regions) - i)))
    markers += cylinders(frame, "seen by the laser only", scenario.hidden_obstacles).markers
    return MarkerArray(markers=markers)
