"""The loop that both methods share: learn, judge, steer, and give the envelope the last word.

Every part of it knows only how to drive forwards. To reverse, it is shown a car that points the
other way: the yaw is half a turn on, and the speed is negated.
"""

from __future__ import annotations

import logging
import math

from rpc_ros.arrays import MAX_COORDINATE, clip, smaller
from rpc_ros.control import speed
from rpc_ros.control.band import Band
from rpc_ros.control.command import Command, Mode
from rpc_ros.control.custody import Custody
from rpc_ros.control.following.itinerary import Itinerary
from rpc_ros.control.following.judging import HOLDING, TURNING, judge_pace, judge_route, stop_mode
from rpc_ros.control.following.leg import Leg
from rpc_ros.control.following.route import Route
from rpc_ros.control.method import Method
from rpc_ros.control.paper import PaperMethod
from rpc_ros.control.rpc import RpcMethod
from rpc_ros.control.steering import retrace
from rpc_ros.learning.learner import rest_speed
from rpc_ros.learning.odometry.corrections import Corrections
from rpc_ros.learning.odometry.intake import Intake, Sample
from rpc_ros.paths.path import Path
from rpc_ros.reach.synthesis import Tuning
from rpc_ros.safety.corridor import EDGE
from rpc_ros.safety.diagnosis import Diagnosis
from rpc_ros.safety.envelope import LEAVING, UNHEEDED, Envelope
from rpc_ros.safety.guard import Guard, Verdict
from rpc_ros.safety.hill import Hill
from rpc_ros.safety.standstill import BLOCKED, Brake, Launch
from rpc_ros.safety.supervisor import LATCHED, RESTARTS, Event, Finding, Phase, Supervisor, gravest
from rpc_ros.settings import Footprint, Limits, Safety
from rpc_ros.state import State

_CRAMPED = 0.75  # of the corridor; with less room left, a new path does not wait for a better model
_TWIST_DOUBT = 0.5  # m/s between the learner's speed and the poses' at which the poses' is used
_STEERING = Phase.BRAKING, Phase.HELD, Phase.YIELDING, Phase.TURNING  # a stopping car is steered
_CHANGING = Phase.TURNING, Phase.STRAYED  # a car at rest may change its direction
_PRESTEER = 2.0, 0.1  # s that a car at rest gets to steer to within these rad of the wish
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
        self._hill = Hill(limits)
        self._launch, self._brake = Launch(limits, self._hill), Brake(limits, self._hill)
        self._envelope, self.supervisor = Envelope(limits, band[1], safety), Supervisor()
        self._verdict, self._time, self._presteer = Verdict(), math.nan, 0.0
        self._diagnosis, self._rest = Diagnosis(), rest_speed(self.method.speed_noise)
        self.state = State(0.0, 0.0, 0.0, 0.0)
        self.command = Command(0.0, 0.0, 0.0, Mode.WAITING, "no odometry yet")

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
            self._launch.reset()
            self._envelope.reset()
            self._start_over(spoilt=self.supervisor.cause.event is Event.FAULT)
        self.supervisor.report(Finding(Event.ENABLE if on else Event.DISABLE))

    @property
    def route(self) -> Route | None:
        """The last that was taken."""
        return self.itinerary.route

    @property
    def rolling(self) -> bool:
        """Whether the car can be told from one at rest."""
        return self.state.v > self._rest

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
                if self.itinerary.turn_if_due(place, self._stands):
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
                self._blind(Finding(Event.BLIND, self.intake.fault), elapsed)
        except Exception as error:
            what = f"{type(error).__name__}: {error}"
            failure = Finding(Event.ERROR, f"the control step failed: {what}")
            if self.command.mode is Mode.TRACKING or not self.command.reason:
                _LOG.exception("the control step failed")
            self._envelope.brake(failure)
            self.supervisor.report(failure)
            mode = Mode.STOPPING if self._envelope.velocity else Mode.STOPPED
            self._send(elapsed, 0.0, self.command.steer, mode, failure.reason)

    def halt(self, reason: str, dt: float) -> None:
        """Set the stop for `dt` seconds without usable odometry."""
        self._envelope.interrupt()
        self._blind(Finding(Event.BLIND, reason), dt)

    def interrupt(self) -> None:
        """Say that the next measurement does not follow on from the last."""
        self.intake.interrupt()
        self._envelope.interrupt()

    @property
    def _holds(self) -> bool:
        """Whether the car is to be kept on its spot: in any stop of ours, if it is on a hill."""
        phase = self.supervisor.phase
        ours = phase not in (Phase.DISABLED, Phase.FAULTED) and not self.custody.overridden
        return phase in HOLDING or (ours and (self._hill.rolling or self._hill.pull > 0.0))

    @property
    def _swerves(self) -> bool:
        """Whether the envelope brakes for distance alone, which puts no signal in doubt."""
        return self.supervisor.cause == LEAVING

    @property
    def _stalled(self) -> bool:
        """Whether a car that has come to rest was meant to go on."""
        return self.command.mode is Mode.TRACKING and not self._band.pace.may_stall

    @property
    def _sure_speed(self) -> float:
        """The learner's speed, unless the poses' is far from it."""
        by_poses = self._envelope.filter.speed
        return self.state.v if abs(self.state.v - by_poses) < _TWIST_DOUBT else by_poses

    @property
    def _stands(self) -> bool:
        """Whether twist and poses both show the car at rest, with nobody else in charge of it."""
        ours = self.supervisor.phase in _CHANGING
        still = ours and abs(self.state.v) < self._rest and not self._envelope.velocity
        return still and self._envelope.at_rest

    def _hold_to(self, route: Route) -> None:
        self._guard.look_again()
        if self._envelope.corridor.follow(route.leg.progress.curve, route.end):
            self.supervisor.report(Finding(Event.OTHER_PATH))

    def _turn_round(self) -> None:
        side = 1 if self.itinerary.backwards else -1  # a turn there and back leaves the yaw alone
        self.state, self._verdict, self._presteer = self.state.turned(side), Verdict(), _PRESTEER[0]
        self.intake.turn_round(side)
        for part in (self.method, self._envelope, self._guard, self._band):
            part.turn_round()
        self._brake.reset()

    def _loop(self, sample: Sample, breach: Finding | None) -> None:
        """Learn, compute the guaranteed set, and steer to a waypoint in it or stop."""
        dt, supervisor, envelope = sample.dt, self.supervisor, self._envelope
        ours = self.command.mode in (Mode.TRACKING, Mode.STOPPING) and not self.custody.overridden
        sound = supervisor.phase is not Phase.PAUSED or self._swerves
        trusted = sample.trusted and ours and sound
        rolling, self.state = self.rolling, self.method.observe(sample, trusted)
        self._rest = rest_speed(self.method.speed_noise)
        if not (rolling or sample.trusted) and self.rolling:  # a flying start
            self._band.caution = speed.Caution(self._band.edges[1])
        if rolling and not self.rolling and self._stalled:
            self.method.rewind()
        if self._band.edges != self._band.wanted:
            self._band.approach(dt, envelope)
            self.method.retune(self._band.edges, self.safety)
        driving, model = self.command.mode is Mode.TRACKING, self.method.model
        self._band.governor.update(dt, self.command.accel, envelope, model.driving)
        self._hill.update(dt, self.state, model, envelope, driving)
        self._watch_for_takeover(dt)
        findings = [breach] if breach else []
        accel, steer = 0.0, self.command.steer
        if self.custody.overridden:
            findings.append(UNHEEDED)
        elif hindrance := self.itinerary.hindrance(dt):
            findings.append(hindrance)
        elif (route := self.itinerary.route) and supervisor.phase not in LATCHED:
            if sample.jumped:
                self._find_again()
            accel, steer = self._follow(dt, route.leg)
            findings.append(self._judge(route))
            if route.ended and breach and breach.event is not Event.FAULT:
                findings.remove(breach)  # rolling past the end is told as that
        if findings:
            supervisor.report(gravest(findings), dt)
        if supervisor.phase is not Phase.DRIVING:
            self._stop(dt, steer)
            return
        self._brake.reset()
        if self.rolling:
            self._launch.ease(dt, self.method.model)
        else:
            accel = self._set_off(dt)
        self._tell(dt, accel, steer, Mode.TRACKING)

    def _set_off(self, dt: float) -> float:
        """Return the drive command for a car at rest."""
        launch, method, blocked = self._launch, self.method, self._launch.blocked
        if self.command.mode is not Mode.TRACKING:  # a stall says nothing against earlier runs
            method.keep()
        velocity, gain = self._envelope.velocity, method.model.drive.gain
        accel = launch.push(dt, velocity, self.command.accel, gain)
        if launch.blocked and not blocked:  # so it was no crawl of ours that stalled it
            method.rewind()
        return accel

    def _follow(self, dt: float, leg: Leg) -> tuple[float, float]:
        """Return the (accel, steer) that the method wishes for."""
        state, model, progress = self.state, self.method.model, leg.progress
        corridor = self._envelope.corridor
        progress.update(state.x, state.y, state.yaw, state.v * dt)
        if leg.fit(dt, model, self.limits):
            corridor.reshape(progress.curve)
        reach = model.reach(self.limits)
        brake = speed.braking(model, reach, self.limits)
        if self.safety.guard and not math.isnan(corridor.room):
            edge = abs(corridor.offset) + corridor.room - EDGE * self.safety.corridor
            self._verdict = self._guard.check(dt, state, model, reach, progress, brake, edge)
            self._verdict = self._verdict.with_stop(leg.verdict)
        top = self._band.caution.update(dt, model, self._envelope, self.method.top_speed)
        pace, ceilings = self._band.pace, (top, self._guard.berth.speed)
        pace.update(model, progress, leg.bends, self._verdict, ceilings, brake, self.command.speed)
        leg.approach(pace.to_go, self.rolling, pace.manoeuvres)
        accel, steer = self.method.act(progress, reach, pace.target)
        if self._presteer > 0.0:
            lock = self.limits.max_steer
            lag = clip(steer, -lock, lock) - math.atan(model.wheel)
            self._presteer = self._presteer - dt if abs(lag) > _PRESTEER[1] else 0.0
        return accel, steer

    def _judge(self, route: Route) -> Finding:
        """Return what the end of the path, the launch and the guard have to say."""
        if route.at_cusp or (self._presteer > 0.0 and self.supervisor.phase is Phase.TURNING):
            return TURNING
        mode, v = self.command.mode, self.state.v
        found = judge_route(route, mode, self.rolling, self._launch, self.intake, self.method.model)
        found = found or judge_pace(self._band, self._verdict, self.supervisor.phase, mode, v)
        reason = BLOCKED.reason if self._launch.blocked else self._band.pace.reason
        found = found or Finding(Event.CLEAR, reason or self.intake.speedometer.notice)
        if self.itinerary.backwards and found.reason == BLOCKED.reason:
            return found._replace(reason=f"{found.reason}; and to reverse, it must take a speed")
        return found

    def _new_method(self) -> Method:
        if self._tuning is None:
            return RpcMethod(self.limits, self._band.edges, self.safety, self.itinerary.backwards)
        return PaperMethod(self.limits, self._band.edges, self._tuning)

    def _stop(self, dt: float, steer: float) -> None:
        self._launch.wait(dt)
        supervisor, envelope = self.supervisor, self._envelope
        cause = self._diagnosis.of(supervisor.cause, envelope)
        if cause.event is Event.FAULT:
            envelope.brake(cause)
            supervisor.report(cause)
        phase, rest = supervisor.phase, self._rest
        accel = self._brake.command(dt, self.state, rest, self.method.model, self._holds)
        mode = stop_mode(phase, cause, self.command.mode, abs(self.state.v) / rest, envelope)
        steered = phase in _STEERING or self._swerves
        if not (steered and (mode is Mode.STOPPING or self._presteer > 0.0)):
            steer = self.command.steer
        self._tell(dt, accel, steer, Mode.WAITING if phase is Phase.WAITING else mode)

    def _blind(self, finding: Finding, dt: float) -> None:
        self.supervisor.report(finding, dt)
        self._hill.rolling = False
        accel = self._brake.blind(dt, self._sure_speed, self.method.model)
        mode = Mode.STOPPING if accel < 0.0 else Mode.STOPPED
        accel = accel if math.isfinite(accel) else 0.0
        self._tell(dt, accel, self.command.steer, mode, finding.reason)

    def _watch_for_takeover(self, dt: float) -> None:
        if self.custody.overridden and abs(self.state.v) < self._rest:
            self._start_over(spoilt=False)
        elif self.supervisor.phase is not Phase.DISABLED:
            speed = self.state.v if self._holds else abs(self.state.v)  # a hill is no driver
            self.custody.watch(self._time, dt, speed, self._rest, self.command)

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

    def _tell(self, dt: float, accel: float, steer: float, mode: Mode, reason: str = "") -> None:
        """Send a command of the loop, and let the method know what was really sent."""
        if not math.isfinite(accel + steer):
            raise FloatingPointError("the command is not finite")
        leg, model = self.itinerary.leg, self.method.model
        # Once the braking on its way will stop the car, its next move may be backwards.
        spent = mode is Mode.STOPPING and model.committed < self._rest
        if (self._hill.rolling or spent) and leg and (self._holds or mode is Mode.TRACKING):
            steer = retrace(model, leg.progress)
        self._send(dt, accel, steer, mode, reason)
        command = self.command
        self.method.applied(command.accel, command.steer, command.speed)
        self.corrections.echo.command(command.steer)

    def _send(self, dt: float, accel: float, steer: float, mode: Mode, reason: str = "") -> None:
        """Pass a command through the limits and the envelope. Nothing learned is trusted here."""
        limits, supervisor, driving = self.limits, self.supervisor, mode is Mode.TRACKING
        steer = clip(steer, -limits.max_steer, limits.max_steer)
        accel = clip(accel, -limits.max_brake, limits.max_accel) if math.isfinite(accel) else 0.0
        if driving:  # a speed command has bounds of its own, so nothing is withheld from it
            most = smaller(self._envelope.permitted, self._launch.top_speed)
            asked = self._band.command.update(dt, self._sure_speed, self._band.pace.target, most)
            accel = self._band.governor.limit(dt, accel)
        else:
            asked = self._band.command.stop()
        accel = self._envelope.limit(dt, accel, steer, driving, self._hill.rolling and self._holds)
        if not reason or (supervisor.phase in LATCHED and supervisor.cause.reason):
            reason = self._diagnosis.of(supervisor.cause, self._envelope).reason
            reason += f" (it gave up after {RESTARTS} restarts)" * supervisor.gave_up
        mode = Mode.DISABLED if supervisor.phase is Phase.DISABLED else mode
        self.command = Command(accel, steer, asked, mode, reason)
