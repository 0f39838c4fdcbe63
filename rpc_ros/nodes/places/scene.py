"""All that the planner knows to be in the way."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from visualization_msgs.msg import MarkerArray

from rpc_ros.errors import InputError
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.nodes.places.laser import LaserFeed
from rpc_ros.nodes.places.maps import MapFeed
from rpc_ros.nodes.places.obstacles import ObstacleBoard
from rpc_ros.nodes.settings import PlannerSettings
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.planning.shapes.scans import Scan, Sightings
from rpc_ros.planning.shapes.shape import Shape

_PERIOD = 0.15  # s between the scans that are noted


class Scene:
    """Calls `changed` with whether the path in use is outdated, as by markers or a first map.

    A later map or scan does not outdate it: the controller says when the path is blocked.
    """

    def __init__(
        self,
        node: BaseNode,
        settings: PlannerSettings,
        where: Whereabouts,
        changed: Callable[[bool], None],
    ) -> None:
        self._node, self._settings, self._where, self._changed = node, settings, where, changed
        self._board, self._sightings = ObstacleBoard(), Sightings()
        self._shown = node.create_publisher(MarkerArray, "~/obstacles", LATCHED)
        self.map, self.mapped = MapFeed(node, settings, where, self._on_map), False
        LaserFeed(node, settings, where, self._on_scan, _PERIOD)
        node.on_any_durability(MarkerArray, "obstacles", self.avoid)

    @property
    def frame(self) -> str:
        """The odometry's, or until that is known the planner's own."""
        return self._where.frame or self._settings.frame

    @property
    def sighted(self) -> bool:
        """Whether the laser has seen something, which may yet go away."""
        return bool(len(self._sightings.shape))

    def avoid(self, message: Any) -> None:
        """Take a MarkerArray of obstacles."""
        if self._board.update(message, self._where.car_at):
            self.show()
            self._changed(True)

    def shapes(self, frame: str) -> list[Shape]:
        """Return everything in `frame`, or say why not."""
        shapes = self._known(frame)
        if self.sighted:
            onto = self._where.place(frame, self.frame, None, "the scan")
            shapes.append(Discs.of_points(onto.points(self._sightings.shape.discs[:, :2])))
        return shapes

    def refresh(self) -> None:
        """Show obstacles of other frames again, since the corrections move them."""
        if self._board.frames - {self.frame}:
            self.show()

    def show(self) -> None:
        """Publish the obstacles that are in use."""
        try:
            discs = self._board.discs(self.frame, self._where.place).tolist()
        except InputError as error:
            self._node.remind(str(error))
        else:
            self._shown.publish(markers.cylinders(self.frame, "obstacles", discs, fresh=True))

    def _known(self, frame: str) -> list[Shape]:
        discs = Discs(self._board.discs(frame, self._where.place))
        return [discs, *filter(None, [self.map.placed(frame)])]

    def _on_map(self) -> None:
        first, self.mapped = not self.mapped, True
        self._changed(first)

    def _on_scan(self, scan: Scan | None) -> None:
        if scan is not None:
            with contextlib.suppress(InputError):  # planning will say why
                self._sightings.add(self._where.measurement().t, scan, self._known(self.frame))
