"""The learner as a node. It only watches, so it also works while something else drives."""

from __future__ import annotations

import collections
import json
import math
import time
from typing import Any

from nav_msgs.msg import Path as PathMessage
from nav_msgs.srv import GetPlan
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rpc_ros.control.queries import describe_estimate, reach_path
from rpc_ros.errors import InputError
from rpc_ros.learning.estimator import Estimator
from rpc_ros.logs.decoding import Received, frame_name, frame_of
from rpc_ros.nodes.base import BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.commands import CommandLink
from rpc_ros.nodes.conversion.messages import header, path_message
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.nodes.settings import EstimatorSettings, flatten
from rpc_ros.paths.path import Path
from rpc_ros.safety.diagnosis import LIFTED

_FRESH = 0.6  # s for which a measurement or a command still describes the vehicle
_QUEUE = 1000  # commands between two measurements


class EstimatorNode(BaseNode):
    """Serves the learned model and the guaranteed sets."""

    def __init__(self) -> None:
        super().__init__("grs_estimator")
        self._settings = settings = self.settings_from(EstimatorSettings)
        self._estimator, self._frame = Estimator(settings.limits), ""
        self._arrivals: collections.deque[tuple[float, Received]] = collections.deque(maxlen=_QUEUE)
        self._stamp, self._alone = -math.inf, ""
        self._measured_at = self._commanded_at = -math.inf
        self._where, self._path_frame = Whereabouts(self, settings, self._on_odometry), ""
        for topic in ("path", "controller/path"):
            self.on_any_durability(PathMessage, topic, self._on_path, read_as=Header)
        lever = settings.twist_turn_radius * math.tan(settings.limits.max_steer)
        CommandLink(self, settings.interface, lever).listen(self._on_command)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 10)
        self.create_service(GetPlan, "~/reach", self._serve_reach)
        self.create_service(Trigger, "~/estimate", self._serve_estimate)
        self.every(0.1, self._show)
        self.every(1.0, self._report)

    def _on_odometry(self) -> None:
        estimator, now = self._estimator, time.monotonic()
        try:
            t, pose, v, _ = self._where.measurement()
        except InputError as error:
            estimator.intake.interrupt()
            self.remind(str(error))
            return
        if t == self._stamp:  # a paused simulator, or a copy
            return
        # Commands may have no stamp, or one from another clock. So each is placed between the two
        # measurements that it arrived between, which also suits a simulation that runs slow.
        since = min(t - self._stamp, _FRESH) if t > self._stamp else 0.0
        for arrived, command in self._arrivals:
            earlier = since * (now - arrived) / max(now - self._measured_at, 1e-9)
            estimator.command(t - earlier, command.steer, command.accel, command.speed)
        self._arrivals.clear()
        if now - self._commanded_at > _FRESH:
            estimator.interrupt()
        self._locate()
        estimator.measure(t, *pose, v)
        self._stamp, self._measured_at = t, now

    def _on_path(self, head: Any) -> None:
        self._path_frame = frame_name(head.frame_id)

    def _locate(self) -> None:
        """Work in the localiser's frame or the path's while that can be done."""
        where, odometry = self._where, self._where.frame or ""
        self._frame = where.localised_frame or self._path_frame or odometry
        try:
            self._frame = odometry if where.rides(self._frame) else self._frame
            self._estimator.correct(where.correction(self._frame, "the path"))
        except InputError as error:
            self._frame = odometry
            self._estimator.correct(None)
            self._alone = f"{error}; it goes by the odometry alone"
        else:
            self._alone = ""

    def _on_command(self, command: Received) -> None:
        self._commanded_at = time.monotonic()
        self._arrivals.append((self._commanded_at, command))

    @property
    def _problem(self) -> str:
        """Why nothing can be said about the vehicle now; empty if something can."""
        if time.monotonic() - self._measured_at > _FRESH:
            return f"waiting for odometry on {self._where.topic}"
        intake = self._estimator.intake
        return intake.fault or (LIFTED if intake.spinning else "")

    def _estimate(self) -> dict[str, Any]:
        return describe_estimate(self._estimator, self._settings.horizon)

    def _serve_estimate(self, _: Any, response: Any) -> Any:
        response.success = not self._problem
        response.message = json.dumps(
            {"problem": self._problem, "frame": self._frame, **self._estimate()}
        )
        return response

    def _serve_reach(self, request: Any, response: Any) -> Any:
        """Answer from the car's own state, the only one where anything is known."""
        path, frame = None, frame_of(request.goal) or self._frame
        try:
            path = self._reach(request.goal, frame, request.tolerance)
        except InputError as error:
            self.remind(str(error))
        response.plan = path_message(path, header(frame))
        return response

    def _reach(self, goal: Any, frame: str, tolerance: float) -> Path | None:
        if self._problem:
            raise InputError(self._problem)
        onto = self._where.place(self._frame, frame, self._where.car_at(goal.header), "the goal")
        if any(rates.empty for rates in self._estimator.reach):
            raise InputError(
                "nothing is guaranteed yet: the car must be seen to turn and change speed"
            )
        x, y, _ = onto.pose(goal.pose.position.x, goal.pose.position.y, 0.0)
        limits, horizon = self._settings.limits, self._settings.horizon
        path = reach_path(self._estimator.model, limits, (x, y), horizon, tolerance)
        return path and Path(onto.inverse.points(path.xy))

    def _show(self) -> None:
        if self._markers.get_subscription_count() and not self._problem:
            estimator = self._estimator
            edge = estimator.reach.outline(estimator.model.ahead, self._settings.horizon)
            shown = markers.outline(self._frame, markers.SET_NAMESPACE, markers.ORANGE, edge)
            self._markers.publish(MarkerArray(markers=[shown]))

    def _report(self) -> None:
        if self._problem:
            self.remind(self._problem)
        settled = self._estimator.model.settled
        message = self._problem or ("model learned" if settled else "learning")
        level = "OK" if settled and not self._problem else "WARN"
        notes = {"yaw": self._estimator.corrections.notice, "localisation": self._alone}
        self.diagnose(level, message, flatten(self._estimate()["model"]) | notes)
