"""The loop that both methods share: learn, judge, steer, and give the envelope the last word."""

from __future__ import annotations

import dataclasses
import logging
import math

from numpy.typing import ArrayLike

from rpc_ros.arrays import Array, Pose, clip
from rpc_ros.control import queries, speed
from rpc_ros.control.band import Band
from rpc_ros.control.command import Command, Mode, Telemetry
from rpc_ros.control.judging import HOLDING, judge_pace, judge_route
from rpc_ros.control.method import Method
from rpc_ros.control.paper import PaperMethod
from rpc_ros.control.route import Route
from rpc_ros.control.rpc import RpcMethod
from rpc_ros.errors import InputError
from rpc_ros.learning.faults import Fault
from rpc_ros.learning.learner import rest_speed
from rpc_ros.learning.model import Model, Reach
from rpc_ros.learning.odometry.corrections import Corrections
from rpc_ros.learning.odometry.intake import Intake, Sample
from rpc_ros.params import Spec, convert, unknown
from rpc_ros.paths.path import Path
from rpc_ros.planning.obstacles import Obstacles
from rpc_ros.reach.synthesis import Tuning
from rpc_ros.safety.diagnosis import Diagnosis
from rpc_ros.safety.envelope import EDGE, UNHEEDED, Envelope
from rpc_ros.safety.guard import Guard, Verdict
from rpc_ros.safety.standstill import BLOCKED, Brake, Launch
from rpc_ros.safety.supervisor import LATCHED, RESTARTS, Event, Finding, Phase, Supervisor, gravest
from rpc_ros.safety.takeover import Takeover
from rpc_ros.settings import Footprint, Limits, Safety, check_band
from rpc_ros.state import State

METHODS = ("rpc", "paper")
_CRAMPED = 0.75  # of the corridor; with less room left, a new path does not wait for a better model
_FULL = 0.9  # of max_accel
_TWIST_DOUBT = 0.5  # m/s between the learner's speed and the poses' at which the poses' is used
_STEERING = Phase.BRAKING, Phase.HELD, Phase.YIELDING  # in these the method steers a stopping car
_LAPS = Spec("", "", 0, 1e6)
_LOG = logging.getLogger(__name__)


class Controller:
    """Drives a car along a path, with no model of it.

    Args:
        path: to follow; None waits for `set_path`.
        limits: bounds on the commands.
        speed_band: (low, high) in m/s to cruise within.
        method: "rpc", or "paper" for the reference that needs exact measurements.
        obstacles: discs (x, y, radius) to stop short of.
        laps: of a closed path, counted from where the car joins it; 0 has no end.
        footprint: the outline that must not touch an obstacle.
        safety: when to slow down and stop.
        tuning: the constants of the "paper" method.

    >>> controller = Controller(Path([(0, 0), (10, 0)]), Limits(), speed_band=(1.0, 1.5))
    >>> controller.step(t=0.0, x=0.0, y=0.0, yaw=0.0, v=0.0).accel > 0
    True
    """

    def __init__(
        self,
        path: Path | None,
        limits: Limits | None = None,
        speed_band: tuple[float, float] = (2.2, 2.8),
        method: str = "rpc",
        obstacles: ArrayLike | None = None,
        *,
        laps: int = 1,
        footprint: Footprint | None = None,
        safety: Safety | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        self.limits: Limits = convert(limits or Limits(), Limits, Spec(""), "limits")
        self.speed_band = band = check_band(speed_band)
        self.safety = safety or Safety()
        self._laps = convert(laps, int, _LAPS, "laps")
        self._tuning = tuning or Tuning() if method == "paper" else None
        # The paper's method takes every command to act at once.
        self._band = Band(band, self.limits, self.safety.reaction_time * (method == "rpc"))
        self.method = self._new_method()
        self._intake, self.corrections = Intake(self.safety.odom_timeout), Corrections()
        self._guard = Guard(self.limits, self.safety, footprint or Footprint())
        self._launch, self._brake = Launch(self.limits), Brake(self.limits)
        self._envelope, self._supervisor = Envelope(self.limits, band[1], self.safety), Supervisor()
        self._takeover = Takeover()
        self._route: Route | None = None
        self._no_path = "no path yet"  # why the route, if there is one, may not be driven
        self._verdict, self._time = Verdict(), math.nan
        self._diagnosis, self._rest = Diagnosis(), rest_speed(self.method.speed_noise)
        self._earlier_faults: list[Fault] = []  # of methods that have been replaced
        self.state = State(0.0, 0.0, 0.0, 0.0)
        self.command = Command(0.0, 0.0, 0.0, Mode.WAITING, "no odometry yet")
        self.set_obstacles(() if obstacles is None else obstacles)
        if path is not None:
            self.set_path(path)

    def set_path(self, path: Path | None, why_not: str = "the path is empty") -> None:
        """Follow another path from where the car is, or stop with `why_not` if there is none.

        The same path again changes nothing.
        """
        if path is None:
            self._no_path, self._verdict = why_not or "no path", Verdict()
            return
        if not isinstance(path, Path):
            raise InputError(
                "path must be an rpc_ros.Path; make one with Path(xy) or load_path(file)"
            )
        if self._route is None or not self._route.follows(path):
            self._route, self._verdict = Route(path, self._laps, self.safety), Verdict()
            if self.command.mode is Mode.GOAL_REACHED:  # so whatever comes now is another errand
                self._envelope.corridor.reopen()
            if self._envelope.corridor.follow(self._route.curve):
                self._supervisor.report(Finding(Event.OTHER_PATH))
            self._guard.look_again()
        elif self._no_path:
            self._find_again()
        self._no_path = ""

    def set_obstacles(self, obstacles: ArrayLike) -> None:
        """Replace the obstacles."""
        self._guard.set_obstacles(Obstacles(obstacles))

    def correct(self, frame: Pose | None) -> None:
        """Take a localiser's correction: the (x, y, yaw) of the odometry's frame in the path's.

        `step` goes on taking the odometry as it is. None says that the two frames are one.
        """
        self.corrections.correct(frame)

    def retune(
        self,
        speed_band: tuple[float, float] | None = None,
        max_lateral_accel: float | None = None,
        laps: int | None = None,
    ) -> None:
        """Change any of these, also while driving. If one is refused, none changes."""
        band, safety = (
            check_band(self.speed_band if speed_band is None else speed_band),
            self.safety,
        )
        if max_lateral_accel is not None:
            safety = dataclasses.replace(safety, max_lateral_accel=max_lateral_accel)
        self._laps = self._laps if laps is None else convert(laps, int, _LAPS, "laps")
        self.speed_band = self._band.wanted = band
        self.safety = safety
        self.method.retune(self._band.edges, safety)
        if self._route is not None:
            self._route.retune(self._laps, safety, self.state.v)

    def again(self) -> None:
        """Start a path that has been driven to its end anew, from where the car is."""
        if self._route is not None and self._route.ended:
            self._route.restart()

    def enable(self, on: bool = True) -> None:
        """Allow or forbid driving. Enabling a car that is not driving also clears its faults.

        Disabling and enabling a car that has arrived starts the path anew, from where it is.
        """
        if on and not self.enabled:
            self.again()
        if on and self.command.mode is not Mode.TRACKING:
            self._launch.reset()
            self._envelope.reset()
            self._start_over(spoilt=self._supervisor.cause.event is Event.FAULT)
        self._supervisor.report(Finding(Event.ENABLE if on else Event.DISABLE))

    @property
    def enabled(self) -> bool:
        """Whether driving is allowed."""
        return self._supervisor.phase is not Phase.DISABLED

    @enabled.setter
    def enabled(self, on: bool) -> None:
        self.enable(on)

    @property
    def phase(self) -> Phase:
        """The supervisor's state, of which a command's mode is a summary."""
        return self._supervisor.phase

    @property
    def rolling(self) -> bool:
        """Whether the car can be told from one at rest."""
        return self.state.v > self._rest

    @property
    def remaining(self) -> float:
        """The metres to the end of the path; not a number until the car has been found on one."""
        return math.nan if self._route is None else self._route.progress.remaining

    @property
    def path(self) -> Path | None:
        """The last path that was given."""
        return None if self._route is None else self._route.path

    @property
    def model(self) -> Model:
        """What has been learned."""
        return self.method.model

    @property
    def faults(self) -> list[Fault]:
        """The latest that were declared."""
        return self._earlier_faults + self.method.faults

    @property
    def odom_timeout(self) -> float:
        """The seconds without odometry after which to call `halt`."""
        return float(self._intake.timeout)

    @property
    def reach(self) -> Reach:
        """The guaranteed curvatures and accelerations."""
        return self.model.reach(self.limits)

    @property
    def replan_curvatures(self) -> tuple[float, float] | None:
        """The guaranteed (left, right) curvatures while a new path would help; else None."""
        if not self._verdict.replan or self._ended:
            return None
        cramped = self._envelope.corridor.room < _CRAMPED * self.safety.corridor
        return queries.replan_curvatures(
            self.model, self.limits, self._band.pace.guarded or cramped
        )

    def lookahead(self) -> Array:
        """Return the (N, 2) outline of the reachable positions ahead. It is approximate."""
        return self.method.lookahead()

    def telemetry(self) -> Telemetry:
        """Return the learned values with their bounds."""
        ending = self._ended or self._band.pace.ending
        return queries.telemetry(self.method, self.limits, ending, self._band.pace.target.speed)

    def step(self, t: float, x: float, y: float, yaw: float, v: float | None = None) -> Command:
        """Take one measurement, stamped `t` seconds, and return the command.

        Without `v`, or with one that the poses contradict, the speed comes from the poses.
        A measurement that cannot be used gives a stop with the reason, never an exception.
        """
        elapsed, self._time = t - self._time, t
        elapsed = elapsed if 1e-4 < elapsed <= self._intake.timeout else self._intake.period
        try:
            pose, twist = (float(t), float(x), float(y), float(yaw)), v if v is None else float(v)
            sample = self._intake.take(*pose, twist)
            in_use = self._intake.speedometer.uses_twist
            claimed = twist if in_use and twist is not None else math.nan
            self._envelope.observe(pose[0], *self.corrections.place(*pose[1:]), claimed)
            breach = self._envelope.check()
            if sample is not None:
                return self._loop(self.corrections.adapt(sample), breach)
            if self._intake.fault:
                return self._blind(Finding(Event.BLIND, self._intake.fault), elapsed)
            return self.command
        except Exception as error:
            what = f"{type(error).__name__}: {error}"
            failure = Finding(Event.ERROR, f"the control step failed: {what}")
            if self.command.mode is Mode.TRACKING or not self.command.reason:
                _LOG.exception("the control step failed")
            self._envelope.brake(failure)
            self._supervisor.report(failure)
            mode = Mode.STOPPING if self._envelope.velocity else Mode.STOPPED
            return self._send(elapsed, 0.0, self.command.steer, mode, failure.reason)

    def halt(self, reason: str, dt: float) -> Command:
        """Return the stop for a time without usable odometry. Call it again every `dt` seconds."""
        self._envelope.interrupt()
        return self._blind(Finding(Event.BLIND, reason), max(dt, 1e-3))

    def interrupt(self) -> None:
        """Say that the next measurement does not follow on from the last, as after a pause."""
        self._intake.interrupt()
        self._envelope.interrupt()

    @property
    def _ended(self) -> bool:
        return self._route is not None and self._route.ended

    @property
    def _stalled(self) -> bool:
        """Whether a car that has come to rest was meant to go on."""
        return self.command.mode is Mode.TRACKING and not self._band.pace.target.slope

    @property
    def _sure_speed(self) -> float:
        """The learner's speed, unless the poses' is far from it."""
        by_poses = self._envelope.filter.speed
        return self.state.v if abs(self.state.v - by_poses) < _TWIST_DOUBT else by_poses

    def _loop(self, sample: Sample, breach: Finding | None) -> Command:
        """Learn, compute the guaranteed set, and steer to a waypoint in it or stop."""
        dt, supervisor, envelope = sample.dt, self._supervisor, self._envelope
        ours = self.command.mode in (Mode.TRACKING, Mode.STOPPING) and not self._takeover.active
        trusted = sample.trusted and ours and supervisor.phase is not Phase.PAUSED
        rolling, self.state = self.rolling, self.method.observe(sample, trusted)
        self._rest = rest_speed(self.method.speed_noise)
        if not (rolling or sample.trusted) and self.rolling:  # a flying start
            self._band.caution = speed.Caution(self._band.edges[1])
        if rolling and not self.rolling and self._stalled:
            self.method.rewind()
        if self._band.edges != self._band.wanted:
            self._band.approach(dt, envelope)
            self.method.retune(self._band.edges, self.safety)
        self._band.governor.update(dt, self.command.accel, envelope, self.model.driving)
        self._watch_for_takeover(dt)
        findings = [breach] if breach else []
        accel, steer = 0.0, self.command.steer
        if self._takeover.active:
            findings.append(UNHEEDED)
        elif self._route is None or self._no_path:
            findings.append(Finding(Event.NO_PATH, self._no_path))
        elif supervisor.phase not in LATCHED:
            if sample.jumped:
                self._find_again()
            accel, steer = self._follow(dt, self._route)
            findings.append(self._judge(self._route))
            if self._route.ended and breach and breach.event is not Event.FAULT:
                findings.remove(breach)  # rolling past the end is told as that
        if findings:
            supervisor.report(gravest(findings), dt)
        if supervisor.phase is not Phase.DRIVING:
            return self._stop(dt, steer)
        self._brake.reset()
        if self.rolling:
            self._launch.ease(dt, self.model)
        else:
            accel = self._launch.push(dt, envelope.velocity, self.command.accel)
        return self._tell(dt, accel, steer, Mode.TRACKING)

    def _follow(self, dt: float, route: Route) -> tuple[float, float]:
        """Return the (accel, steer) that the method wishes for."""
        state, model, progress = self.state, self.model, route.progress
        corridor = self._envelope.corridor
        progress.update(state.x, state.y, state.yaw, state.v * dt)
        reach = model.reach(self.limits)
        brake = speed.braking(model, reach, self.limits)
        if self.safety.guard and not math.isnan(corridor.room):
            edge = abs(corridor.offset) + corridor.room - EDGE * self.safety.corridor
            self._verdict = self._guard.check(dt, state, model, reach, progress, brake, edge)
        top = self._band.caution.update(dt, model, self._envelope, self.method.top_speed)
        self._band.pace.update(model, progress, route.bends, self._verdict, top, brake)
        route.approach(self._band.pace.to_go, self.rolling)
        return self.method.act(progress, reach, self._band.pace.target)

    def _judge(self, route: Route) -> Finding:
        """Return what the end of the path, the launch and the guard have to say."""
        mode, v = self.command.mode, self.state.v
        found = judge_route(route, mode, self.rolling, self._launch, self._intake, self.model)
        found = found or judge_pace(self._band, self._verdict, self.phase, mode, v)
        reason = BLOCKED.reason if self._launch.blocked else self._band.pace.reason
        return found or Finding(Event.CLEAR, reason or self._intake.speedometer.notice)

    def _new_method(self) -> Method:
        if self._tuning is None:
            return RpcMethod(self.limits, self._band.edges, self.safety)
        return PaperMethod(self.limits, self._band.edges, self._tuning)

    def _stop(self, dt: float, steer: float) -> Command:
        self._launch.wait(dt)
        supervisor, envelope = self._supervisor, self._envelope
        cause = self._diagnosis.of(supervisor.cause, envelope)
        if cause.event is Event.FAULT:
            envelope.brake(cause)
            supervisor.report(cause)
        phase, rest = supervisor.phase, self._rest
        accel = self._brake.command(dt, self.state, rest, self.model, phase in HOLDING)
        settled = self.command.mode in (Mode.STOPPED, Mode.GOAL_REACHED)
        moving = abs(self.state.v) > (3.0 * rest if settled else 0.6 * rest)
        if phase is Phase.FAULTED or envelope.at_rest:  # twist or learner may be what is wrong
            moving = bool(envelope.velocity) and (moving or phase is Phase.FAULTED)
        arrived = phase is Phase.ARRIVED and not cause.reason
        mode = Mode.STOPPING if moving else Mode.GOAL_REACHED if arrived else Mode.STOPPED
        if not (moving and phase in _STEERING):
            steer = self.command.steer
        return self._tell(dt, accel, steer, Mode.WAITING if phase is Phase.WAITING else mode)

    def _blind(self, finding: Finding, dt: float) -> Command:
        self._supervisor.report(finding, dt)
        accel = self._brake.blind(dt, self._sure_speed, self.model)
        mode = Mode.STOPPING if accel < 0.0 else Mode.STOPPED
        accel = accel if math.isfinite(accel) else 0.0
        return self._tell(dt, accel, self.command.steer, mode, finding.reason)

    def _watch_for_takeover(self, dt: float) -> None:
        speed = abs(self.state.v)
        if self._takeover.active and speed < self._rest:
            self._start_over(spoilt=False)
        elif self.enabled:
            full = self.command.accel > _FULL * self.limits.max_accel
            side = (-1 if self.command.mode is Mode.STOPPING else full) * (speed > 5.0 * self._rest)
            self._takeover.update(self._time, dt, speed, side, self.model, self.method.faults)

    def _start_over(self, spoilt: bool) -> None:
        """Forget a model that someone else's driving may have spoilt, or that a repair outdates."""
        if self._takeover.active:
            self.method.rewind()
        elif self._verdict.reason or not self.model.settled:
            spoilt = True
        if spoilt:
            self._earlier_faults, self.method = self.faults[-100:], self._new_method()
        self._takeover, self._verdict = Takeover(), Verdict()
        self._guard.be_patient()
        self.corrections.reseat()
        self._find_again()

    def _find_again(self) -> None:
        self._guard.look_again()
        if self._route is not None:
            self._route.progress.forget()

    def _tell(self, dt: float, accel: float, steer: float, mode: Mode, reason: str = "") -> Command:
        """Send a command of the loop, and let the method know what was really sent."""
        if not math.isfinite(accel + steer):
            raise FloatingPointError("the command is not finite")
        command = self._send(dt, accel, steer, mode, reason)
        self.method.applied(command.accel, command.steer, command.speed)
        self.corrections.echo.command(command.steer)
        return command

    def _send(self, dt: float, accel: float, steer: float, mode: Mode, reason: str = "") -> Command:
        """Pass a command through the limits and the envelope. Nothing learned is trusted here."""
        limits, supervisor, driving = self.limits, self._supervisor, mode is Mode.TRACKING
        steer = clip(steer, -limits.max_steer, limits.max_steer)
        accel = clip(accel, -limits.max_brake, limits.max_accel) if math.isfinite(accel) else 0.0
        if driving:  # a speed command has bounds of its own, so nothing is withheld from it
            most = min(self._envelope.permitted, self._launch.top_speed)
            asked = self._band.command.update(dt, self._sure_speed, self._band.pace.target, most)
            accel = self._band.governor.limit(dt, accel)
        else:
            asked = self._band.command.stop()
        accel = self._envelope.limit(dt, accel, steer, driving)
        if not reason or (supervisor.phase in LATCHED and supervisor.cause.reason):
            reason = self._diagnosis.of(supervisor.cause, self._envelope).reason
            reason += f" (it gave up after {RESTARTS} restarts)" * supervisor.gave_up
        self.command = Command(accel, steer, asked, mode if self.enabled else Mode.DISABLED, reason)
        return self.command
