"""Listening to a simulation, and filling in the same record that the lockstep loop does."""

from __future__ import annotations

import collections
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from rpc_ros.control.command import Command, Mode, Telemetry
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion.messages import label_of, read_points
from rpc_ros.paths.tidy import tidy
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.world import Truth

_BACKLOG = 10_000  # rows that may wait for this process
_UNANSWERED = 200  # rows after which the controller is taken to be gone


class Recorder(BaseNode):
    """Each true state is recorded with the controller's answer to it, however late either comes."""

    def __init__(self, record: Recording, show: Callable[[Recording], None]) -> None:
        super().__init__("recorder")
        self._record, self._show = record, show
        self._row = [0.0, 0.0, 0.0, math.nan, *Telemetry()]
        self._status, self._began = Mode.WAITING.value, 0.0
        self._truths: collections.deque[tuple[int, Truth]] = collections.deque()
        self._answers: collections.deque[tuple[dict[str, Any], list[float]]] = collections.deque()
        self.create_subscription(Float64MultiArray, "plant/truth", self._on_truth, _BACKLOG)
        self.create_subscription(
            Float64MultiArray, "controller/telemetry", self._on_telemetry, _BACKLOG
        )
        self.create_subscription(MarkerArray, "controller/markers", self._on_markers, 10)
        self.create_subscription(PathMessage, "path", self._on_path, LATCHED)
        self.hears_controller = self._planned = False

    def _on_telemetry(self, message: Any) -> None:
        self.hears_controller = True
        self._answers.append((label_of(message), list(message.data)))
        self._catch_up()

    def _on_markers(self, message: Any) -> None:
        if self._record.rows:
            points = [(point.x, point.y) for point in message.markers[0].points]
            self._record.sets.append((self._record.time, np.array(points).reshape(-1, 2)))

    def _on_path(self, message: Any) -> None:
        if len(message.poses) < 2:
            return
        first, self._planned = not self._planned, True
        if first and not self._record.scenario.goal:
            return  # the record has the scenario's own, which no message has thinned
        if first:  # it takes the place of the path that the record began with
            self._record.paths.clear()
        self._record.follow(tidy(read_points(message)))

    def _on_truth(self, message: Any) -> None:
        self._began = self._began or time.monotonic()
        self._truths.append((label_of(message)["stamp"], Truth(*message.data)))
        self._catch_up()

    def _catch_up(self) -> None:
        truths, answers, record = self._truths, self._answers, self._record
        while truths and not record.finished:
            answered = answers and answers[-1][0]["stamp"] >= truths[0][0]
            if not answered and len(truths) < _UNANSWERED:
                return
            stamp, truth = truths.popleft()
            while answers and answers[0][0]["stamp"] <= stamp:
                label, self._row = answers.popleft()
                self._status, record.notes["steering_faults"] = (
                    label["status"],
                    label["steering_faults"],
                )
            accel, steer, speed, step_ms, *telemetry = self._row
            mode, _, reason = self._status.partition(": ")
            command = Command(accel, steer, speed, Mode(mode), reason)
            record.add(truth, command, step_ms, Telemetry(*telemetry))
            record.notes["real_time_factor"] = truth.t / (time.monotonic() - self._began + 1e-3)
            self._row[3] = math.nan  # each step's time counts once
            self._show(record)
        if record.finished:  # under the live page the simulation goes on, without a record
            for subscription in list(self.subscriptions):
                self.destroy_subscription(subscription)
