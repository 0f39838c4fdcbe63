"""The node behind the live page. It shows the topics that RViz shows, and sends what is clicked."""

from __future__ import annotations

import math
import queue
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import SetBool
from visualization_msgs.msg import Marker, MarkerArray

from rpc_ros.control.command import Telemetry
from rpc_ros.logs.decoding import read_pose
from rpc_ros.nodes.base import BEST_EFFORT, LATCHED, BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.messages import header, label_of, read_points
from rpc_ros.nodes.places.laser import read_scan
from rpc_ros.nodes.places.maps import read_map
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import map_of
from rpc_ros.sim.world import Truth
from rpc_ros.view import panel
from rpc_ros.view.scene import Scene

_PERIOD = 0.1  # s between updates of the panel
_PIECES = 100  # of the driven line that stay; a browser is slow with thousands
_GREEN, _PURPLE = (26, 160, 70), (160, 70, 230)


class Viewer(BaseNode):
    """Streams come by best effort and only their newest is read, so nothing waits for the page."""

    def __init__(self, server: Any, record: Recording, frame: str) -> None:
        super().__init__("viewer")
        self._scenario, self._frame = record.scenario, frame
        self._wishes: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._scene = Scene(server, lambda x, y: self._wishes.put(partial(self._on_click, x, y)))
        self._panel = panel.Panel(
            server.gui,
            record.scenario.name,
            lambda label: self._wishes.put(partial(self._on_button, label)),
        )
        grid = map_of(record.scenario)
        self._scene.look_at(np.vstack([record.paths[0][1].xy, *(grid.box if grid else ())]))
        self._newest: dict[Any, bytes] = {}
        self._dropped: list[tuple[float, float, float]] = []
        self._goals = self.create_publisher(PoseStamped, "goal_pose", 10)
        self._obstacles = self.create_publisher(MarkerArray, "obstacles", LATCHED)
        self._faults = self.create_publisher(String, "plant/fault", 10)
        self._enable = self.create_client(SetBool, "controller/enable")
        self._listen()
        self.every(_PERIOD, self._update)

    def _listen(self) -> None:
        subscribe, scene = self.create_subscription, self._scene
        for topic in ("plant/terrain", "planner/obstacles"):
            subscribe(MarkerArray, topic, partial(self._on_markers, topic), LATCHED)
        for topic in ("plant/markers", "controller/markers"):
            subscribe(MarkerArray, topic, partial(self._on_markers, topic), BEST_EFFORT)
        subscribe(OccupancyGrid, "map", lambda m: scene.map(read_map(m, False)), LATCHED)
        subscribe(
            PathMessage,
            "path",
            lambda m: scene.line("/plan", _GREEN, read_points(m), 0.04),
            LATCHED,
        )
        subscribe(String, "controller/status", self._on_status, LATCHED)
        subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, BEST_EFFORT)
        streams = {"plant/truth": Float64MultiArray, "controller/telemetry": Float64MultiArray}
        for topic, kind in (streams | {"scan": LaserScan}).items():
            keep = partial(self._newest.__setitem__, topic)
            subscribe(kind, topic, keep, BEST_EFFORT, raw=True)

    def _on_markers(self, topic: str, message: Any) -> None:
        for marker in message.markers:
            index = marker.id % _PIECES if marker.ns == "driven" else marker.id
            name, shade = f"/{topic}/{marker.ns} {index}", marker.color
            colour = round(255 * shade.r), round(255 * shade.g), round(255 * shade.b)
            if marker.action != Marker.ADD:
                self._scene.remove(name if marker.action == Marker.DELETE else f"/{topic}/")
            elif marker.type == Marker.LINE_STRIP:
                self._scene.line(name, colour, np.array([(p.x, p.y) for p in marker.points]))
            elif marker.type in (Marker.CUBE, Marker.CYLINDER):
                x, y, yaw = read_pose(marker.pose, name)
                size = marker.scale.x, marker.scale.y, marker.scale.z
                place = x, y, marker.pose.position.z
                self._scene.solid(name, marker.type == Marker.CYLINDER, colour, size, place, yaw)

    def _on_status(self, message: Any) -> None:
        state, _, reason = message.data.partition(": ")
        self._panel.say(State=state, Reason=reason)

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            if status.name.endswith("/planner"):
                self._panel.say(Planner=status.message)

    def _update(self) -> None:
        while not self._wishes.empty():
            self._wishes.get()()
        if (raw := self._newest.pop("plant/truth", None)) is None:
            return
        truth = Truth(*deserialize_message(raw, Float64MultiArray).data)
        if raw := self._newest.pop("scan", None):
            message, footprint = deserialize_message(raw, LaserScan), self._scenario.footprint
            scan = read_scan(message, np.eye(4), (truth.x, truth.y, truth.yaw), footprint)
            self._scene.dots("/scan", _PURPLE, scan.points())
        if raw := self._newest.pop("controller/telemetry", None):
            message = deserialize_message(raw, Float64MultiArray)
            learned = Telemetry(*message.data[-len(Telemetry._fields) :])
            self._panel.say(Declared=label_of(message)["fault"] or "no fault")
            if truth.v:  # a car at rest learns nothing, so its last drive stays in view
                self._panel.plot(truth._asdict() | learned._asdict())

    def _on_click(self, x: float, y: float) -> None:
        if not math.isfinite(x + y):
            return
        if self._panel.click == panel.GOAL:
            any_way = Quaternion(w=0.0)  # which is no heading at all
            place = Pose(position=Point(x=float(x), y=float(y)), orientation=any_way)
            self._goals.publish(PoseStamped(header=header(self._frame), pose=place))
        else:
            self._dropped.append((x, y, max(self._scenario.footprint.width, 0.2)))
            self._obstacles.publish(markers.cylinders(self._frame, "dropped", self._dropped))

    def _on_button(self, label: str) -> None:
        if label == panel.CLEAR:
            gone, self._dropped = markers.cylinders(self._frame, "dropped", self._dropped), []
            for marker in gone.markers:
                marker.action = Marker.DELETE
            self._obstacles.publish(gone)
        elif label != panel.ENABLE:
            self._faults.publish(String(data=panel.FAULTS.get(label, "repair")))
        if label in (panel.REPAIR, panel.ENABLE):
            self._enable.call_async(SetBool.Request(data=True))
