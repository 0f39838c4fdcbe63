"""The controller as a node. It answers each odometry message, and stops when they cease."""

from __future__ import annotations

import dataclasses
import math
import time
from typing import Any

from geometry_msgs.msg import Vector3, Vector3Stamped
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import Float64MultiArray, Header, String
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from rpc_ros.control.command import Command, Mode
from rpc_ros.control.controller import Controller
from rpc_ros.errors import InputError
from rpc_ros.learning.faults import steering_faults
from rpc_ros.learning.odometry.corrections import UNSEEN
from rpc_ros.nodes.base import BEST_EFFORT, LATCHED, BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.commands import CommandLink
from rpc_ros.nodes.conversion.messages import labelled_row, nanoseconds
from rpc_ros.nodes.errands import follow_path
from rpc_ros.nodes.errands.errand import Errand
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.nodes.lockstep import ODOMETRY, ODOMETRY_FRAME, SILENCE, TICK_TOPIC, Simulation
from rpc_ros.nodes.settings import ControllerSettings
from rpc_ros.planning.replan import REPLAN_PERIOD

_WATCHDOG = 0.02  # s between checks for stale odometry, and between stops while it is stale
_LINGER = 0.15  # s for which the stop is repeated before exiting
_LEVELS = {Mode.TRACKING: "OK", Mode.GOAL_REACHED: "OK", Mode.STOPPED: "ERROR"}


class ControllerNode(BaseNode):
    """Adds to `Controller` what only a node can know: silence, frames and shutdown."""

    def __init__(self) -> None:
        super().__init__("controller")
        self._settings = settings = self.settings_from(ControllerSettings)
        self._controller = Controller(
            None,
            settings.limits,
            (settings.speed_min, settings.speed_max),
            settings.method,
            laps=settings.laps,
            footprint=settings.footprint,
            safety=settings.safety,
            tuning=settings.paper,
        )
        self._controller.enable(settings.start_enabled)
        self.on_settings(settings, self._retune)
        self._clock_was = 0, 0.0  # the odometry's last stamp, and when it came
        self._stamp = self._heard = self._asked = -math.inf
        self._sent = time.monotonic()
        self._closing: float | None = None
        self._command = Command(0.0, 0.0, 0.0, Mode.WAITING)
        lever = settings.twist_turn_radius * math.tan(settings.limits.max_steer)
        self._link = CommandLink(self, settings.interface, lever)
        self._commands = self._link.publisher()
        self._status = self.outlet(String, "~/status", LATCHED)
        self._replan = self.outlet(Vector3Stamped, "replan", 10)
        self._telemetry = self.outlet(Float64MultiArray, "~/telemetry", 100)
        self._markers = self.outlet(MarkerArray, "~/markers", 10)
        self._simulation = Simulation()
        self.create_subscription(Header, TICK_TOPIC, self._on_tick, BEST_EFFORT)
        self._where = Whereabouts(self, settings, self._on_odometry)
        self._errand = errand = Errand(self, settings, self._controller, self._where)
        self.on_any_durability(PathMessage, "path", self._on_path)
        self.on_any_durability(MarkerArray, "obstacles", errand.avoid)
        self._odom_topic = self.resolve_topic_name("odom")
        self._action: follow_path.FollowPathServer | None = None
        if follow_path.available():
            patience = settings.follow_path_patience
            self._action = follow_path.FollowPathServer(self, self._controller, errand, patience)
        self._enable_name = self.resolve_service_name("~/enable")
        self.create_service(SetBool, "~/enable", self._serve_enable)
        self.every(_WATCHDOG, self._watch)
        self.every(0.1, self._show)
        self.every(1.0, self._report)

    def _on_odometry(self) -> None:
        head = self._where.message.header
        now, stamp = time.monotonic(), nanoseconds(head.stamp)
        self._simulation.saw_odometry(stamp)
        if stamp != self._clock_was[0]:
            self._clock_was = stamp, now
        if not self._may_command:
            return
        try:
            t, pose, v, _ = self._where.measurement()
        except InputError as error:
            self._heard = now
            self._halt(str(error))
            return
        if t == self._stamp:  # a paused simulator, or a copy: no sign of life
            return
        self._stamp, self._heard = t, now
        self._errand.locate()
        began = time.perf_counter()
        command = self._controller.step(t, *pose, v)
        step_ms = 1e3 * (time.perf_counter() - began)
        self._send(command, stamp or None)
        self._trace(stamp, step_ms)
        if now - self._asked >= REPLAN_PERIOD and (turns := self._controller.replan_curvatures):
            self._asked = now
            limits = Vector3(x=turns[0], y=turns[1], z=float(self._controller.can_reverse))
            self._replan.publish(Vector3Stamped(header=head, vector=limits))

    def _on_tick(self, message: Any) -> None:
        """Answer a simulated step that has no odometry. Its age counts in simulated time."""
        stamp, simulation = nanoseconds(message.stamp), self._simulation
        since = 1e-9 * (stamp - max(simulation.tick, simulation.odometry))
        simulation.saw_tick(stamp)
        if message.frame_id == ODOMETRY or since <= 0.0 or not simulation.running:
            return
        self._heard, command = time.monotonic(), self._command
        if 1e-9 * (stamp - simulation.odometry) > self._controller.odom_timeout:
            self._controller.interrupt()
            command = self._controller.halt(self._stale, since)
        self._send(command, stamp)
        self._trace(stamp, math.nan)

    def _trace(self, stamp: int, step_ms: float) -> None:
        if self._telemetry.get_subscription_count():
            command, controller = self._command, self._controller
            row = command.accel, command.steer, command.speed, step_ms, *controller.telemetry()
            faults = controller.faults
            latest = f"{faults[-1].channel} {faults[-1].kind}" if faults else ""
            facts = {"steering_faults": steering_faults(faults), "fault": latest}
            self._telemetry.publish(labelled_row(row, stamp=stamp, status=command.status, **facts))

    @property
    def _may_command(self) -> bool:
        """Whether commands may go out. Even a stop would interfere with someone else's car."""
        return not self._settings.simulation_only or (
            self._simulation.running and self.count_publishers(self._odom_topic) <= 1
        )

    @property
    def _stale(self) -> str:
        return f"odometry on {self._where.topic} is stale"

    def _watch(self) -> None:
        patience = self._controller.odom_timeout
        if self._simulation.running and self._closing is None:  # its time stands still meanwhile
            patience = max(patience, SILENCE)
        if self._heard == -math.inf:
            mode = Mode.WAITING if self._controller.enabled else Mode.DISABLED
            whose = " from the simulated plant" * self._settings.simulation_only
            self._send(Command(0.0, 0.0, 0.0, mode, f"no odometry on {self._where.topic}{whose}"))
        elif time.monotonic() - self._heard > patience:
            self._halt(self._stale)

    def _halt(self, reason: str) -> None:
        self._controller.interrupt()
        self._send(self._controller.halt(reason, min(time.monotonic() - self._sent, 5 * _WATCHDOG)))

    def _publish(self, command: Command, answers: int | None = None) -> None:
        """Stamp it on the odometry's clock, since that is what a driver times its commands by."""
        stamp, came = self._clock_was
        if answers is None and stamp:
            answers = stamp + round(1e9 * (time.monotonic() - came))
        if self._may_command:
            when = self.get_clock().now().nanoseconds if answers is None else answers
            self._commands.publish(self._link.write(command, when))

    def _send(self, command: Command, answers: int | None = None) -> None:
        self._publish(command, answers)
        self._sent = time.monotonic()
        if self._closing is not None:
            command = dataclasses.replace(command, reason="shutting down")
        elif command.mode is Mode.DISABLED and not command.reason:
            command = dataclasses.replace(command, reason=f"waiting for {self._enable_name}")
        changed, self._command = command.status != self._command.status, command
        if changed:
            self._status.publish(String(data=command.status))
            self.get_logger().info(command.status)
            self._diagnose()

    def _on_path(self, message: Any) -> None:
        if self._action is not None:
            self._action.end("UNKNOWN", "replaced by a path on the topic")
        self._errand.follow(message)

    def _retune(self, settings: ControllerSettings) -> None:
        band = settings.speed_min, settings.speed_max
        self._controller.retune(band, settings.safety.max_lateral_accel, settings.laps)

    def _serve_enable(self, request: Any, response: Any) -> Any:
        response.success = self._closing is None or not request.data
        if response.success:
            self._controller.enable(request.data)
        response.message = "enabled" if self._controller.enabled else "disabled"
        return response

    def _show(self) -> None:
        errand, state = self._errand, self._controller.state
        errand.refresh()
        if errand.frame is not None and self._markers.get_subscription_count():
            frame, ahead = errand.frame, self._controller.lookahead()
            colour = markers.BLUE if _LEVELS.get(self._command.mode) == "OK" else markers.RED
            shown = [
                markers.outline(frame, markers.SET_NAMESPACE, markers.RED, ahead),
                markers.label(frame, self._command.status, state, colour),
                markers.footprint_line(frame, state, self._settings.footprint),
            ]
            self._markers.publish(MarkerArray(markers=shown))

    def _report(self) -> None:
        self._diagnose()
        self.say_once(self._yaw_notice)
        if self._command.mode in (Mode.WAITING, Mode.DISABLED, Mode.STOPPED):
            problem = self._errand.problem
            untold = problem and problem not in self._command.reason
            self.remind(self._command.status + (f"; {problem}" if untold else ""))
        elif unheard := self._errand.unheard:
            self.remind(unheard)

    @property
    def _yaw_notice(self) -> str:
        # The plant's true yaw can follow the command exactly too.
        true = self._simulation.running and not (self._where.frame or "").endswith(ODOMETRY_FRAME)
        return "" if true else self._controller.corrections.notice

    def _diagnose(self) -> None:
        command, notice = self._command, self._yaw_notice
        values = {"state": command.mode.value, "reason": command.reason, "yaw": notice}
        level, message = _LEVELS.get(command.mode, "WARN"), command.status
        doubts = list(filter(None, [UNSEEN * (UNSEEN in notice), self._errand.unheard]))
        if level == "OK" and doubts:
            level, message = "WARN", "; ".join([message, *doubts])
        self.diagnose(level, message, values | self._controller.telemetry()._asdict())

    def wind_down(self) -> bool:
        """Brake to rest before exiting, since some drivers hold the last command for ever."""
        if self._closing is None:
            self._closing = time.monotonic()
            self._controller.enable(False)
            self._errand.map.close()
            if self._action is not None:
                self._action.end("UNKNOWN", "the controller is shutting down")
            self._halt("shutting down")
        if time.monotonic() - self._closing < _LINGER or self._command.accel != 0.0:
            return False
        for _ in range(3):  # a driver may hold this one for ever, so it must not be lost at exit
            self._publish(self._command)
            time.sleep(_WATCHDOG)
        return True
