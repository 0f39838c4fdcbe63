"""Listening to a simulation, and filling in the same record that the lockstep loop does."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import Float64MultiArray, String
from visualization_msgs.msg import MarkerArray

from rpc_ros.control.command import Command, Mode, Telemetry
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion.messages import read_points
from rpc_ros.paths.tidy import tidy
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.world import Truth


class Recorder(BaseNode):
    """Each true state is recorded with the controller's latest word."""

    def __init__(self, record: Recording, show: Callable[[Recording], None]) -> None:
        super().__init__("recorder")
        self._record, self._show = record, show
        self._row = [0.0, 0.0, 0.0, math.nan, *Telemetry()]
        self._status = Mode.WAITING.value
        self.create_subscription(Float64MultiArray, "plant/truth", self._on_truth, 1000)
        self.create_subscription(Float64MultiArray, "controller/telemetry", self._on_telemetry, 100)
        self.create_subscription(String, "controller/status", self._on_status, LATCHED)
        self.create_subscription(MarkerArray, "controller/markers", self._on_markers, 10)
        self.create_subscription(PathMessage, "path", self._on_path, LATCHED)
        self.hears_controller = self._planned = False

    def _on_telemetry(self, message: Any) -> None:
        self._row, self.hears_controller = list(message.data), True

    def _on_status(self, message: Any) -> None:
        self._status = message.data

    def _on_markers(self, message: Any) -> None:
        if self._record.rows:
            points = [(point.x, point.y) for point in message.markers[0].points]
            self._record.sets.append((self._record.time, np.array(points).reshape(-1, 2)))

    def _on_path(self, message: Any) -> None:
        if len(message.poses) > 1 and self._record.scenario.goal:
            if not self._planned:  # it takes the place of the path that the record began with
                self._record.paths.clear()
            self._planned = True
            self._record.follow(tidy(read_points(message)))

    def _on_truth(self, message: Any) -> None:
        if not self._record.finished:
            accel, steer, speed, step_ms, *telemetry = self._row
            mode, _, reason = self._status.partition(": ")
            command = Command(accel, steer, speed, Mode(mode), reason)
            self._record.add(Truth(*message.data), command, step_ms, Telemetry(*telemetry))
            self._row[3] = math.nan  # each step's time counts once
            self._show(self._record)
