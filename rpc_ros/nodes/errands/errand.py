"""The path and the surroundings from messages, brought into one frame for the controller."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from rpc_ros.arrays import Pose
from rpc_ros.control.controller import Controller
from rpc_ros.errors import InputError
from rpc_ros.logs.decoding import frame_of
from rpc_ros.nodes.base import BaseNode
from rpc_ros.nodes.conversion.messages import read_points, read_speeds
from rpc_ros.nodes.localisation.transforms import NoTransformError
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.nodes.places.laser import LaserFeed
from rpc_ros.nodes.places.maps import MapFeed
from rpc_ros.nodes.places.obstacles import ObstacleBoard
from rpc_ros.nodes.settings import ControllerSettings
from rpc_ros.paths.path import Path
from rpc_ros.paths.tidy import tidy
from rpc_ros.planning.shapes.scans import Scan
from rpc_ros.rigid import Rigid


class Errand:
    """The controller works in the path's frame, or in the odometry's if that rides on the car.

    Attributes:
        frame: that frame, once there is odometry.
        problem: why the car may not drive; empty if it may.
        lost: whether that is for want of a transform.
    """

    def __init__(
        self,
        node: BaseNode,
        settings: ControllerSettings,
        controller: Controller,
        where: Whereabouts,
    ) -> None:
        self._controller, self._where, self._board = controller, where, ObstacleBoard()
        self._node, self._settings = node, settings
        no_path = f"no path on {node.resolve_topic_name('path')}"
        self.map = MapFeed(node, settings, where, self._hand_over)
        self._laser = LaserFeed(node, settings, where, self._on_scan)
        self._laser_problem = self._laser.problem
        self.path: Path | None = None
        self.path_frame, self.no_path = "", no_path
        self._car: Pose | None = None  # when the path came
        self.frame: str | None = None
        self._odometry: str | None = None
        self.problem, self.lost = no_path, False

    @property
    def unheard(self) -> str:
        """What the car drives without, though it is offered: `auto` does not wait for it."""
        node, settings = self._node, self._settings
        senses = {
            "map": settings.use_map == "auto" and not self.map.heard,
            "scan": settings.use_scan == "auto" and not self._laser.running,
        }
        topics = {name: node.resolve_topic_name(name) for name in senses if senses[name]}
        return "; ".join(
            f"driving without {topic}, which is silent: set use_{name} to required or never"
            for name, topic in topics.items()
            if node.count_publishers(topic)
        )

    def follow(self, message: Any, renewed: bool = False) -> str:
        """Take a nav_msgs/Path, and return why it cannot be driven at all, if so.

        The last inches of a path that is `renewed` have no direction, so the old one is kept.
        """
        points, near = read_points(message), self._controller.safety.goal_tolerance
        same = renewed and frame_of(message) == self.path_frame and len(points)
        if same and self.path and np.hypot(*(points - self.path.xy[-1]).T).max() < near:
            return ""
        try:
            speeds = read_speeds(message) if self._settings.path_speeds else None
            path = tidy(points, corners=self._settings.corners, speeds=speeds)
            self._controller.check_path(path)
            self.path, self.path_frame = path, frame_of(message)
        except InputError as error:
            self.drop(str(error))
            return self.no_path
        self._car = self._where.car_at(message.header)
        self._hand_over()
        return ""

    def drop(self, why: str) -> None:
        """Forget the path, so that the car stops."""
        self.path, self.no_path = None, why
        self._hand_over()

    def avoid(self, message: Any) -> None:
        """Take a MarkerArray of obstacles."""
        if self._board.update(message, self._where.car_at):
            self._hand_over()

    def locate(self) -> None:
        """Pass on the latest correction. Call it before each step."""
        if self._where.frame != self._odometry:
            self._odometry = self._where.frame
            self._controller.interrupt()
            self._hand_over()
        elif self.lost:
            self._hand_over()
        elif self.frame is not None:
            try:
                self._controller.correct(self._where.correction(self.frame, "the path"))
            except InputError:
                self._hand_over()

    def refresh(self) -> None:
        """Move the map and obstacles of other frames along with the corrections."""
        if (self._board.frames | {self.map.frame or self.frame}) - {self.frame}:
            self._hand_over()

    def _on_scan(self, scan: Scan | None) -> None:
        if self._laser.problem != self._laser_problem:
            self._laser_problem = self._laser.problem
            self._hand_over()
        if scan is not None and self.frame is not None:
            with contextlib.suppress(InputError):  # the car is being stopped for that already
                onto = self._where.correction(self.frame, "the path") or Rigid()
                self._controller.set_scan(onto.points(scan.points()))

    def _hand_over(self) -> None:
        """Give the controller the path and its surroundings, or why it may not drive."""
        where, controller = self._where, self._controller
        if self._odometry is None:
            return
        self.frame = self.frame or self._odometry
        try:
            if self.path is None:
                raise InputError(self.no_path)
            if where.rides(self.path_frame):
                onto = where.place(self._odometry, self.path_frame, self._car, "the path")
                self.path = self.path.like(onto.points(self.path.xy))
                self.path_frame = self._odometry
            controller.correct(where.correction(self.path_frame, "the path"))
            self.frame = self.path_frame
            controller.set_obstacles(self._board.discs(self.frame, where.place))
            controller.set_map(self.map.placed(self.frame))
            if self._laser_problem:
                raise InputError(self._laser_problem)
            controller.set_path(self.path)
            self.problem, self.lost = "", False
        except InputError as error:
            self.problem, self.lost = str(error), isinstance(error, NoTransformError)
            controller.set_path(None, self.problem)
