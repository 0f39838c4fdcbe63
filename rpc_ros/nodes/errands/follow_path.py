"""Nav2's FollowPath action, for the fields of every distribution from Humble on."""

from __future__ import annotations

import importlib.util
import math
import time
from typing import Any

from nav_msgs.msg import Path as PathMessage
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from rpc_ros.control.command import Command, Mode
from rpc_ros.control.controller import Controller
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.errands.errand import Errand
from rpc_ros.safety import supervisor

_PERIOD = 0.1  # s between looks at a goal, and between its feedback messages
_RESULTS_KEPT = 60  # s


def available() -> bool:
    """Tell whether nav2_msgs is installed."""
    return importlib.util.find_spec("nav2_msgs") is not None


class FollowPathServer:
    """Serves one goal at a time. A goal that fails or is cancelled takes its path with it."""

    def __init__(
        self, node: BaseNode, controller: Controller, errand: Errand, patience: float
    ) -> None:
        from nav2_msgs.action import FollowPath

        self._node, self._controller, self._errand = node, controller, errand
        self._kind, self._patience = FollowPath, patience
        self._goal: Any = None
        self._outcome: Any = None  # a future for the goal's error code and reason
        self._before: Command | None = None  # the last command that knew nothing of the goal
        self._moved_at = 0.0
        self._server = ActionServer(
            node,
            FollowPath,
            "follow_path",
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=_RESULTS_KEPT,
        )
        self._shown = node.outlet(PathMessage, "~/path", LATCHED)
        node.every(_PERIOD, self._review)

    def end(self, code: str, reason: str) -> None:
        """End the goal, if there is one, and leave the path as it is. `code` is Nav2's name."""
        if self._goal is not None:
            self._goal = None
            self._outcome.set_result((code, reason))

    async def _execute(self, goal: Any) -> Any:
        if self._goal is None:  # goals that replace each other share their patience
            self._moved_at = time.monotonic()
            self._controller.again()
        renewed = self._goal is not None
        self.end("UNKNOWN", "replaced by a new goal")
        self._goal, self._before = goal, self._controller.command
        self._outcome = outcome = Future(executor=self._node.executor)
        if not self._controller.enabled:
            self._fail("NO_VALID_CONTROL", self._why_disabled)
        elif problem := self._errand.follow(goal.request.path, renewed):
            self._fail("INVALID_PATH", problem)
        else:
            self._shown.publish(goal.request.path)
        code, reason = await outcome
        if goal.is_cancel_requested:
            goal.canceled()
        elif reason:
            goal.abort()
        else:
            goal.succeed()
        result = self._kind.Result()
        if hasattr(result, "error_code"):
            result.error_code = getattr(result, code)
        if hasattr(result, "error_msg"):
            result.error_msg = reason
        return result

    @property
    def _why_disabled(self) -> str:
        return f"the controller is disabled: call {self._node.resolve_service_name('~/enable')}"

    def _fail(self, code: str, reason: str) -> None:
        self._node.remind(f"follow_path failed: {reason}")
        self._errand.drop(f"follow_path failed: {reason}")
        self.end(code, reason)

    def _review(self) -> None:
        if self._goal is None:
            return
        controller, now = self._controller, time.monotonic()
        command, phase = controller.command, controller.phase
        fresh = command is not self._before
        if command.mode is Mode.TRACKING and not self._errand.problem and controller.rolling:
            self._moved_at = now
        if self._goal.is_cancel_requested:
            self._errand.drop("follow_path was cancelled")
            self.end("NONE", "cancelled")
        elif not controller.enabled:
            self._fail("NO_VALID_CONTROL", self._why_disabled)
        elif fresh and command.mode is Mode.GOAL_REACHED:
            self.end("NONE", "")
        elif fresh and phase in supervisor.LATCHED:
            self._fail("NO_VALID_CONTROL", command.reason)
        elif now - self._moved_at > self._patience:
            code = "TF_ERROR" if self._errand.lost else "FAILED_TO_MAKE_PROGRESS"
            self._fail(code, command.reason or "the car does not move")
        elif fresh and not math.isnan(controller.remaining):
            feedback = self._kind.Feedback()
            fields = getattr(feedback, "tracking_feedback", feedback)  # after Kilted
            fields.distance_to_goal = max(0.0, float(controller.remaining))
            fields.speed = float(controller.state.v)
            self._goal.publish_feedback(feedback)
