"""The `obstacles` topic, read by RViz's rules, so that the car avoids just what RViz shows."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from visualization_msgs.msg import Marker

from rpc_ros.arrays import Array, Pose
from rpc_ros.errors import InputError
from rpc_ros.logs.decoding import frame_of, seconds
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.rigid import Rigid

_ROUND = (Marker.CYLINDER, Marker.SPHERE)


class _Entry(NamedTuple):
    disc: tuple[float, float, float]
    frame: str
    car: Pose | None  # when it came, for a frame that may ride on the car
    expires: float


class ObstacleBoard:
    """Markers are added and deleted by namespace and id."""

    def __init__(self) -> None:
        self._entries: dict[tuple[str, int], list[_Entry]] = {}

    @property
    def frames(self) -> set[str]:
        """Those that the obstacles are in."""
        return {entry.frame for group in self._entries.values() for entry in group}

    def update(self, message: Any, car_at: Callable[[Any], Pose | None]) -> bool:
        """Apply a MarkerArray, and return whether the obstacles changed.

        Lifetimes run out only here, so a publisher that falls silent leaves its obstacles standing.
        """
        now, before = time.monotonic(), self._contents()
        self._entries = {
            key: group for key, group in self._entries.items() if group[0].expires > now
        }
        added = set()
        for marker in message.markers:
            key = marker.ns, marker.id
            if marker.action == Marker.DELETEALL:
                self._entries = {
                    k: v for k, v in self._entries.items() if marker.ns and k[0] != marker.ns
                }
            elif marker.action == Marker.DELETE:
                self._entries.pop(key, None)
            elif marker.type != Marker.TEXT_VIEW_FACING:
                if key not in added:  # one message may use an id twice; both obstacles are real
                    self._entries.pop(key, None)
                added.add(key)
                expires = now + (seconds(marker.lifetime) or math.inf)
                self._entries.setdefault(key, []).append(
                    _Entry(_disc(marker), frame_of(marker), car_at(marker.header), expires)
                )
        return self._contents() != before

    def discs(self, frame: str, place: Callable[[str, str, Pose | None, str], Rigid]) -> Array:
        """Return the obstacles in `frame`, or say why not. `place` is that of `Whereabouts`."""
        contents = self._contents()
        sources = dict.fromkeys(entry[1:] for entry in contents)
        moves = {source: place(frame, *source, "an obstacle") for source in sources}
        if any(disc[2] == math.inf for disc, *_ in contents):
            raise InputError("an obstacle marker is not a cylinder, a sphere or a cube")
        discs = [(*moves[other, car].pose(x, y, 0.0)[:2], r) for (x, y, r), other, car in contents]
        return Discs.checked(np.array(discs)).discs

    def _contents(self) -> list[tuple[tuple[float, float, float], str, Pose | None]]:
        return [entry[:3] for key in sorted(self._entries) for entry in self._entries[key]]


def _disc(marker: Any) -> tuple[float, float, float]:
    size = marker.scale.x, marker.scale.y
    width = (
        max(size)
        if marker.type in _ROUND
        else math.hypot(*size)
        if marker.type == Marker.CUBE
        else math.inf
    )
    return marker.pose.position.x, marker.pose.position.y, 0.5 * width
