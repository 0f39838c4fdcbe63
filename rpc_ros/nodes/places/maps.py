"""OccupancyGrid messages, read and written."""

from __future__ import annotations

import array
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from rpc_ros.arrays import Pose
from rpc_ros.errors import InputError
from rpc_ros.logs.decoding import frame_of, read_pose
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion.messages import header, quaternion
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.nodes.settings import Sighted
from rpc_ros.nodes.worker import Worker
from rpc_ros.planning.shapes.grid import Grid


def read_map(message: Any, unknown_is_free: bool) -> Grid:
    """Return a message's map, or say what is wrong with it."""
    info, cells = message.info, np.asarray(message.data, dtype=np.int8)
    if not cells.size or cells.size != info.width * info.height:
        raise InputError(f"it is {info.width} x {info.height} but has {cells.size} cells")
    q, place = info.origin.orientation, info.origin.position
    unturned = not (q.x or q.y or q.z or q.w)  # RViz takes a zero quaternion for that too
    origin = (place.x, place.y, 0.0) if unturned else read_pose(info.origin, "its origin")
    return Grid(cells.reshape(info.height, info.width), info.resolution, origin, unknown_is_free)


def map_message(grid: Grid, frame: str) -> Any:
    """Return a map as a message."""
    message = OccupancyGrid(header=header(frame), data=array.array("b", grid.cells.tobytes()))
    info, (x, y, yaw) = message.info, grid.origin
    info.resolution, (info.height, info.width) = grid.resolution, grid.cells.shape
    info.origin.position.x, info.origin.position.y, info.origin.orientation = x, y, quaternion(yaw)
    return message


def publish_map(node: BaseNode, grid: Grid, frame: str) -> None:
    """Latch a map on the topic `map`."""
    node.create_publisher(OccupancyGrid, "map", LATCHED).publish(map_message(grid, frame))


class MapFeed:
    """The latest map. A new one is prepared on a thread, while the last stays in use.

    Attributes:
        frame: that of the map; empty until there is one, or if it is the odometry's.
    """

    def __init__(
        self, node: BaseNode, settings: Sighted, where: Whereabouts, changed: Callable[[], None]
    ) -> None:
        self._settings, self._where, self._changed = settings, where, changed
        self._grid: Grid | None = None
        self._car: Pose | None = None  # when it came, for a frame that may ride on the car
        self._last: Any = None  # the newest message, which may be waiting for its turn
        self.frame, self._busy, self._worker = "", False, Worker(node)
        self._topic = node.resolve_topic_name("map")
        self._problem = f"no map on {self._topic}" * (settings.use_map == "required")
        if settings.use_map != "never":
            node.on_any_durability(OccupancyGrid, "map", self._on_map)

    @property
    def heard(self) -> bool:
        """Whether a map has come on the topic."""
        return self._last is not None

    def take(self, grid: Grid, frame: str) -> None:
        """Use this map until another comes."""
        self._grid, self.frame, self._problem = grid, frame, ""

    def placed(self, frame: str) -> Grid | None:
        """Return the map in `frame`, if there is one, or say why it cannot be used."""
        if self._problem:
            raise InputError(self._problem)
        if self._grid is None:
            return None
        source = self.frame or self._where.frame or frame
        return self._grid.placed(self._where.place(frame, source, self._car, "the map"))

    def close(self) -> None:
        """Abandon the map that is being prepared."""
        self._worker.close()

    def _on_map(self, message: Any) -> None:
        last, self._last = self._last, message
        if last is not None:  # a costmap comes again and again with only its stamps changed
            last.info.map_load_time = message.info.map_load_time
            old, new = ((frame_of(each), each.info, each.data) for each in (last, message))
            if old == new:
                return
        if not self._busy:
            self._prepare(message)

    def _prepare(self, message: Any) -> None:
        self._busy, car = True, self._where.car_at(message.header)

        def done(future: Any) -> None:
            self._busy, result = False, future.result()
            if isinstance(result, Grid):
                self.take(result, frame_of(message))
                self._car = car
            else:
                self._problem = f"the map on {self._topic} cannot be used: {result}"
            if self._last is not message:
                self._prepare(self._last)
            self._changed()

        free = self._settings.unknown_is_free
        self._worker.submit(lambda: read_map(message, free).prepared()).add_done_callback(done)
