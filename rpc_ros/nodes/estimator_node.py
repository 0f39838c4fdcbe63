"""The learner as a node. It only watches, so it also works while something else drives."""

from __future__ import annotations

import collections
import json
import math
import time
from typing import Any

from nav_msgs.srv import GetPlan
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rpc_ros.control.queries import describe_estimate, reach_path
from rpc_ros.errors import InputError
from rpc_ros.learning.estimator import Estimator
from rpc_ros.logs.decoding import Received, frame_of
from rpc_ros.nodes.base import BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.commands import CommandLink
from rpc_ros.nodes.conversion.messages import header, path_message, read_odometry
from rpc_ros.nodes.settings import EstimatorSettings, flatten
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
        self._stamp = -math.inf
        self._measured_at = self._commanded_at = -math.inf
        self._odom_topic = self.on_odometry(self._on_odometry)
        lever = settings.twist_turn_radius * math.tan(settings.limits.max_steer)
        CommandLink(self, settings.interface, lever).listen(self._on_command)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 10)
        self.create_service(GetPlan, "~/reach", self._serve_reach)
        self.create_service(Trigger, "~/estimate", self._serve_estimate)
        self.every(0.1, self._show)
        self.every(1.0, self._report)

    def _on_odometry(self, message: Any) -> None:
        estimator, now = self._estimator, time.monotonic()
        try:
            t, state = read_odometry(message)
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
        estimator.measure(t, *state)
        self._frame, self._stamp, self._measured_at = frame_of(message), t, now

    def _on_command(self, command: Received) -> None:
        self._commanded_at = time.monotonic()
        self._arrivals.append((self._commanded_at, command))

    @property
    def _problem(self) -> str:
        """Why nothing can be said about the vehicle now; empty if something can."""
        if time.monotonic() - self._measured_at > _FRESH:
            return f"waiting for odometry on {self._odom_topic}"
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
        path, goal, frame = None, request.goal.pose.position, frame_of(request.goal)
        if self._problem:
            self.remind(self._problem)
        elif frame not in ("", self._frame):
            self.remind(f"the goal is in frame '{frame}' but odometry is in '{self._frame}'")
        elif any(rates.empty for rates in self._estimator.reach):
            self.remind("nothing is guaranteed yet: the car must be seen to turn and change speed")
        else:
            limits, horizon = self._settings.limits, self._settings.horizon
            path = reach_path(
                self._estimator.model, limits, (goal.x, goal.y), horizon, request.tolerance
            )
        response.plan = path_message(path, header(self._frame))
        return response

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
        self.diagnose(level, message, flatten(self._estimate()["model"]))
