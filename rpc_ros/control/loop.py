"""The loop that both methods share: learn, judge, and steer.

Every part of it knows only how to drive forwards. To reverse, it is shown a car that points the
other way: the yaw is half a turn on, and the speed is negated.
"""

from __future__ import annotations

import logging
import math

from rpc_ros.arrays import MAX_COORDINATE, clip
from rpc_ros.control import speed
from rpc_ros.control.band import Band
from rpc_ros.control.command import Command, Mode
from rpc_ros.control.custody import Custody
from rpc_ros.control.dispatch import Dispatch
from rpc_ros.control.following.itinerary import Itinerary
from rpc_ros.control.following.judging import HOLDING, TURNING, judge_pace, judge_route
from rpc_ros.control.following.route import Route
from rpc_ros.control.method import Method
from rpc_ros.control.paper import PaperMethod
from rpc_ros.control.rpc import RpcMethod
from rpc_ros.learning.learner import rest_speed
from rpc_ros.learning.model import Model
from rpc_ros.learning.odometry.corrections import Corrections
from rpc_ros.learning.odometry.intake import Intake, Sample
from rpc_ros.paths.path import Path
from rpc_ros.reach.synthesis import Tuning
from rpc_ros.safety.corridor import EDGE
from rpc_ros.safety.envelope import UNHEEDED, Envelope
from rpc_ros.safety.guard import Guard, Verdict
from rpc_ros.safety.standstill import BLOCKED
from rpc_ros.safety.supervisor import LATCHED, Event, Finding, Phase, Supervisor, gravest
from rpc_ros.settings import Footprint, Limits, Safety
from rpc_ros.state import State

_CRAMPED = 0.75  # of the corridor; with less room left, a new path does not wait for a better model
_CHANGING = Phase.TURNING, Phase.STRAYED  # nobody else is in charge of a car, so it may turn round
_PRESTEER = 2.0, 0.1  # s that a car at rest gets to steer to within these rad of the wish
_CLEAR = Finding(Event.CLEAR)
_LOG = logging.getLogger(__name__)


class Loop:
    """In reverse, its `state`, `command` and `method` are those of the turned car."""

    def __init__(
        self,
        limits: Limits,
        band: tuple[float, float],
        safety: Safety,
        footprint: Footprint,
        tuning: Tuning | None,
    ) -> None:
        """With a `tuning`, the method is the paper's, which takes every command to act at once."""
        self.limits, self.safety, self._tuning = limits, safety, tuning
        lack = "the paper method cannot" if tuning else "limits.max_reverse_speed is 0"
        can = limits.max_reverse_speed > 0.0 and not tuning
        self.itinerary = Itinerary("" if can else f"which needs reversing, but {lack}")
        self._band = Band(band, limits, 0.0 if tuning else safety.reaction_time, can)
        self.custody = Custody(limits, self._new_method)
        self.intake, self.corrections = Intake(safety.odom_timeout), Corrections()
        self._guard = Guard(limits, safety, footprint)
        self.surroundings = self._guard.surroundings
        self._envelope, self.supervisor = Envelope(limits, band[1], safety), Supervisor()
        self._verdict, self._time, self._presteer = Verdict(), math.nan, 0.0
        self.state, self._rest = State(0.0, 0.0, 0.0, 0.0), rest_speed(self.method.speed_noise)
        self.rolling = False  # whether the car can be told from one at rest
        parts = self._band, self._envelope, self.supervisor, self.custody, self.itinerary
        self._dispatch = Dispatch(limits, *parts, self.corrections.echo)

    def take_path(self, path: Path, clean: Path, laps: int) -> None:
        """Follow another path, which is `clean` when tidied, from the next step on."""
        self.itinerary.take(path, clean, laps, self.safety)
        self._verdict = Verdict()
        if self.supervisor.phase is Phase.YIELDING:  # the wheels may still point at the obstacle
            self._presteer = _PRESTEER[0]
        if self.command.mode is Mode.GOAL_REACHED:  # so whatever comes now is another errand
            self._envelope.corridor.reopen()

    def drop_path(self, why: str) -> None:
        """Stop for want of a path."""
        self.itinerary.dropped, self._verdict = why, Verdict()

    def resume_path(self) -> None:
        """Go on with the path, if it was dropped."""
        if self.itinerary.dropped:
            self._find_again()
        self.itinerary.dropped = ""

    def retune(self, band: tuple[float, float], safety: Safety, laps: int) -> None:
        """Take new settings."""
        self._band.asked, self.safety = band, safety
        self.method.retune(self._band.edges, safety)
        if self.route is not None:
            self.route.retune(laps, safety, self.state.v)

    def enable(self, on: bool, afresh: bool) -> None:
        """Allow or forbid driving. To start `afresh` drops what is held against the car."""
        if afresh:
            self._dispatch.launch.reset()
            self._envelope.reset()
            self._start_over(spoilt=self.supervisor.cause.event is Event.FAULT)
        self.supervisor.report(Finding(Event.ENABLE if on else Event.DISABLE))

    @property
    def command(self) -> Command:
        """The last that was sent."""
        return self._dispatch.command

    @property
    def route(self) -> Route | None:
        """The last that was taken."""
        return self.itinerary.route

    @property
    def method(self) -> Method:
        """The one in use."""
        return self.custody.method

    @property
    def wants_new_path(self) -> bool:
        """Whether one would help. A car that is just arriving would be led away and back."""
        near = self.route is not None and self.route.near_the_end
        arriving = near and self.supervisor.phase not in HOLDING
        return self._verdict.replan and not (self.itinerary.ended or arriving)

    @property
    def blocked(self) -> bool:
        """Whether that is for an obstacle."""
        return self._verdict.event is Event.OBSTACLE

    @property
    def pressed(self) -> bool:
        """Whether there is no time to learn more before that path is planned."""
        cramped = self._envelope.corridor.room < _CRAMPED * self.safety.corridor
        return self._band.pace.guarded or cramped

    @property
    def ending(self) -> bool:
        """Whether the end of a leg sets the speed."""
        return self.itinerary.ended or self._band.pace.ending

    @property
    def target_speed(self) -> float:
        """The speed that the car should have."""
        return self._band.pace.target.speed

    def step(self, t: float, x: float, y: float, yaw: float, v: float | None) -> None:
        """Take one measurement of the real car, however bad, and set `command`."""
        elapsed, self._time = t - self._time, t
        elapsed = elapsed if 1e-4 < elapsed <= self.intake.timeout else self.intake.period
        try:
            t, x, y, yaw, v = float(t), float(x), float(y), float(yaw), v if v is None else float(v)
            place = self.corrections.place(x, y, yaw)
            if abs(x) + abs(y) + abs(yaw) < 3.0 * MAX_COORDINATE:
                self.surroundings.update(elapsed, place)
                stands = self.supervisor.phase in _CHANGING and self._stands
                if self.itinerary.turn_if_due(place, stands):
                    self._turn_round()
                if route := self.itinerary.enter_leg():
                    self._hold_to(route)
            if self.itinerary.backwards:
                yaw, v, place = yaw + math.pi, v and -v, (*place[:2], place[2] + math.pi)
            sample = self.intake.take(t, x, y, yaw, v)
            claimed = v if self.intake.speedometer.uses_twist and v is not None else math.nan
            self._envelope.observe(t, *place, claimed)
            breach = self._envelope.check()
            if sample is not None:
                self._loop(self.corrections.adapt(sample), breach)
            elif self.intake.fault:
                self._dispatch.blind(elapsed, self.state, self._rest, self.intake.fault)
        except Exception as error:
            if self.command.mode is Mode.TRACKING or not self.command.reason:
                _LOG.exception("the control step failed")
            what = f"{type(error).__name__}: {error}"
            self._dispatch.fail(elapsed, f"the control step failed: {what}")

    def halt(self, reason: str, dt: float) -> None:
        """Set the stop for `dt` seconds without usable odometry."""
        self._envelope.interrupt()
        self._dispatch.blind(dt, self.state, self._rest, reason)

    def interrupt(self) -> None:
        """Say that the next measurement does not follow on from the last."""
        self.intake.interrupt()
        self._envelope.interrupt()

    @property
    def _stands(self) -> bool:
        """Whether twist and poses both show the car at rest."""
        still = abs(self.state.v) < self._rest and not self._envelope.velocity
        return still and self._envelope.has_stood

    def _hold_to(self, route: Route) -> None:
        self._guard.look_again()
        if self._envelope.corridor.follow(route.leg.progress.curve, route.end):
            self.supervisor.report(Finding(Event.OTHER_PATH))

    def _turn_round(self) -> None:
        side = 1 if self.itinerary.backwards else -1  # a turn there and back leaves the yaw alone
        self.state, self._verdict, self._presteer = self.state.turned(side), Verdict(), _PRESTEER[0]
        self.rolling = self.state.v > self._rest
        self.intake.turn_round(side)
        for part in (self.method, self._envelope, self._guard, self._band):
            part.turn_round()
        self._dispatch.brake.reset()

    def _loop(self, sample: Sample, breach: Finding | None) -> None:
        """Learn, compute the guaranteed set, and steer to a waypoint in it or stop."""
        dt, supervisor, envelope = sample.dt, self.supervisor, self._envelope
        command, method, band = self._dispatch.command, self.custody.method, self._band
        driving = command.mode is Mode.TRACKING
        ours = (driving or command.mode is Mode.STOPPING) and not self.custody.overridden
        sound = supervisor.phase is not Phase.PAUSED or self._dispatch.swerves
        rolled, self.state = self.rolling, method.observe(sample, sample.trusted and ours and sound)
        self._rest = rest_speed(method.speed_noise)
        self.rolling = self.state.v > self._rest
        if not (rolled or sample.trusted) and self.rolling:  # a flying start
            band.caution = speed.Caution(band.edges[1])
        if rolled and not self.rolling and driving and not band.pace.may_stall:
            method.rewind()
        if band.edges != band.wanted:
            band.approach(dt, envelope)
            method.retune(band.edges, self.safety)
        model = method.model
        band.governor.update(dt, command.accel, envelope, model.driving)
        self._dispatch.hill.update(dt, self.state, model, envelope, driving)
        if self.custody.overridden and abs(self.state.v) < self._rest:
            self._start_over(spoilt=False)
            model = self.method.model
        elif supervisor.phase is not Phase.DISABLED:
            self._watch_for_takeover(dt, command)
        findings = [breach] if breach else []
        accel, steer = 0.0, command.steer
        if self.custody.overridden:
            findings.append(UNHEEDED)
        elif hindrance := self.itinerary.hindrance(dt):
            findings.append(hindrance)
        elif (route := self.itinerary.route) and supervisor.phase not in LATCHED:
            if sample.jumped:
                self._find_again()
            accel, steer = self._follow(dt, route, model)
            findings.append(self._judge(route, model))
            if breach and route.ended and breach.event is not Event.FAULT:
                findings.remove(breach)  # rolling past the end is told as that
        if findings:
            supervisor.report(gravest(findings), dt)
        if supervisor.phase is Phase.DRIVING:
            self._dispatch.drive(dt, self.state, self._rest, accel, steer)
        else:
            self._dispatch.stop(dt, self.state, self._rest, steer, self._presteer > 0.0)

    def _follow(self, dt: float, route: Route, model: Model) -> tuple[float, float]:
        """Return the (accel, steer) that the method wishes for."""
        method, state, leg = self.custody.method, self.state, route.leg
        corridor, progress, ended = self._envelope.corridor, leg.progress, leg.ended
        progress.update(state.x, state.y, state.yaw, state.v * dt)
        if leg.fit(dt, model, self.limits):
            corridor.reshape(progress.curve)
        reach = model.reach(self.limits)
        brake = speed.braking(model, reach, self.limits)
        if self.safety.guard and not math.isnan(corridor.room):
            edge = abs(corridor.offset) + corridor.room - EDGE * self.safety.corridor
            verdict = self._guard.check(dt, state, model, reach, progress, brake, edge)
            self._verdict = verdict.with_stop(leg.verdict)
        swerve = method.swerve(progress, self._envelope.stop_time)
        top = self._band.caution.update(dt, model, self._envelope, swerve, method.top_speed)
        pace, ceilings = self._band.pace, (top, self._guard.berth.speed)
        asked = self._dispatch.command.speed
        pace.update(model, progress, leg.bends, self._verdict, ceilings, brake, asked)
        leg.approach(pace.to_go, self.rolling and not self._envelope.stands, pace.manoeuvres)
        if leg.ended and not ended:
            route.review(model, state.yaw, self.limits)
        accel, steer = method.act(progress, reach, pace.target)
        if self._presteer > 0.0:
            lock = self.limits.max_steer
            lag = clip(steer, -lock, lock) - math.atan(model.wheel)
            self._presteer = self._presteer - dt if abs(lag) > _PRESTEER[1] else 0.0
        return accel, steer

    def _judge(self, route: Route, model: Model) -> Finding:
        """Return what the end of the path, the launch and the guard have to say."""
        if route.at_cusp or (self._presteer > 0.0 and self.supervisor.phase is Phase.TURNING):
            return TURNING
        mode, v, launch = self._dispatch.command.mode, self.state.v, self._dispatch.launch
        found = judge_route(route, mode, self.rolling, launch, self.intake, model)
        found = found or judge_pace(self._band, self._verdict, self.supervisor.phase, mode, v)
        reason = BLOCKED.reason if launch.blocked else self._band.pace.reason
        reason = reason or self.intake.speedometer.notice
        found = found or (Finding(Event.CLEAR, reason) if reason else _CLEAR)
        if self.itinerary.backwards and found.reason == BLOCKED.reason:
            return found._replace(reason=f"{found.reason}; and to reverse, it must take a speed")
        return found

    def _new_method(self) -> Method:
        if self._tuning is None:
            return RpcMethod(self.limits, self._band.edges, self.safety, self.itinerary.backwards)
        return PaperMethod(self.limits, self._band.edges, self._tuning)

    def _watch_for_takeover(self, dt: float, command: Command) -> None:
        v = self.state.v
        speed = -v if v < 0.0 and not self._dispatch.holds else v  # a hill is no driver
        self.custody.watch(self._time, dt, speed, self._rest, command)

    def _start_over(self, spoilt: bool) -> None:
        self.custody.start_over(spoilt, bool(self._verdict.reason))
        self._verdict = Verdict()
        self._guard.be_patient()
        self.corrections.reseat()
        self._find_again()

    def _find_again(self) -> None:
        self._guard.look_again()
        if self.route is not None:
            self.route.forget()
