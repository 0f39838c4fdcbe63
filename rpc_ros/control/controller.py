"""The loop that both methods share, and the supervisor that decides whether the car may drive."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import Array, clip
from rpc_ros.control import speed
from rpc_ros.control.command import Command, Mode, Telemetry
from rpc_ros.control.method import Method
from rpc_ros.control.paper import PaperMethod
from rpc_ros.control.rpc import RpcMethod
from rpc_ros.errors import InputError
from rpc_ros.learning.intake import Intake, Sample
from rpc_ros.learning.learner import rest_speed
from rpc_ros.learning.model import Model, Reach
from rpc_ros.params import Spec, convert, unknown
from rpc_ros.paths.path import Path
from rpc_ros.paths.progress import Progress
from rpc_ros.paths.tidy import tidy
from rpc_ros.planning.obstacles import Obstacles
from rpc_ros.reach.synthesis import Tuning
from rpc_ros.safety.guard import Guard, Verdict
from rpc_ros.safety.standstill import Brake, Launch
from rpc_ros.safety.takeover import Takeover
from rpc_ros.settings import Footprint, Limits, Safety, check_band
from rpc_ros.state import State

METHODS = ("rpc", "paper")
_RECOVERY = 0.3  # s that the cause of a stop must be gone before the car drives on
_CREEP = 0.15  # m/s; the guard stops a car rather than let it go slower
_PATIENT = 0.17  # share of the steering gain that its bound may span before a replan
_ARRIVING = 0.02  # m from the end at which the brake takes over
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
        self._laps = convert(laps, int, Spec("", "", 0, 1e6), "laps")
        self._new_method: Callable[[], Method] = (
            partial(RpcMethod, self.limits, band, self.safety)
            if method == "rpc"
            else partial(PaperMethod, self.limits, band, tuning or Tuning())
        )
        self.method: Method = self._new_method()
        self._speed = speed.SpeedCommand(band[1])
        self._intake = Intake(self.safety.odom_timeout)
        self._guard = Guard(self.limits, self.safety, footprint or Footprint())
        self._launch, self._brake = Launch(self.limits), Brake(self.limits)
        self.path: Path | None = None
        self._route: tuple[Progress, speed.Bends] | None = None
        self._no_path = "no path yet"
        self.enabled = True
        self._latched = ""  # a fault that only `enable` clears
        self._recovering, self._fault = 0.0, ""
        self._arriving = False
        self._held, self._held_for = 0.0, ""  # a stop by the guard
        self._time = math.nan
        self._pace, self._takeover, self._verdict = (
            speed.Pace(band, self.limits),
            Takeover(),
            Verdict(),
        )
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
        old = self.path
        if old is not None and old.closed == path.closed and np.array_equal(old.xy, path.xy):
            if self._no_path:
                self._no_path = ""
                self._rejoin()
            return
        clean = tidy(path.xy, path.closed)
        curve = path.curve if np.array_equal(clean.xy, path.xy) else clean.curve
        self.path, self._no_path, self._arriving, self._verdict = path, "", False, Verdict()
        self._route = Progress(curve, self._laps), speed.Bends(curve, self.safety.max_lateral_accel)
        self._guard.rejoin()

    def set_obstacles(self, obstacles: ArrayLike) -> None:
        """Replace the obstacles."""
        self._guard.set_obstacles(Obstacles(obstacles))

    def enable(self, on: bool = True) -> None:
        """Allow or forbid driving. Enabling a car that is not driving also clears its faults.

        Disabling and enabling a car that has arrived starts the path anew, from where it is.
        """
        if on and not self.enabled and self._arriving and self._route is not None:
            self._route = Progress(self._route[0].curve, self._laps), self._route[1]
            self._arriving = False
        if on and self.command.mode is not Mode.TRACKING:
            self._latched = ""
            self._launch.reset()
            self._start_over()
        self.enabled = on

    @property
    def model(self) -> Model:
        """What has been learned."""
        return self.method.model

    @property
    def reach(self) -> Reach:
        """The guaranteed curvatures and accelerations."""
        return self.model.reach(self.limits)

    @property
    def replan_curvatures(self) -> tuple[float, float] | None:
        """The guaranteed (left, right) curvatures while a new path would help; else None."""
        if not (self._verdict.replan and self.model.settled) or self._arriving:
            return None
        steer = self.model.steer
        if steer.gain_error > _PATIENT * abs(steer.gain) and not self._pace.guarded:
            return None  # there is time to learn more, and a smaller set means a longer detour
        low, high = self.reach.curvature
        return (high, -low) if low < 0.0 < high else None

    def lookahead(self) -> Array:
        """Return the (N, 2) outline of the reachable positions ahead. It is approximate."""
        return self.method.lookahead()

    def telemetry(self) -> Telemetry:
        """Return the learned values with their bounds."""
        model = self.model
        learned = [
            value
            for channel in (model.steer, model.drive)
            for value in (channel.drift, channel.drift_error, channel.gain, channel.gain_error)
        ]
        delays = model.steering.delay, *self.method.delay_bounds(), model.steering.lag
        return Telemetry._make(
            [
                self._arriving or self._pace.ending,
                self._pace.target.speed,
                *learned,
                *delays,
                *self.reach.curvature,
            ]
        )

    def step(self, t: float, x: float, y: float, yaw: float, v: float) -> Command:
        """Take one measurement, stamped `t` seconds, and return the command.

        A measurement that cannot be used gives a stop with the reason, never an exception.
        """
        elapsed, self._time = t - self._time, t
        elapsed = elapsed if 0.0 < elapsed <= self.safety.odom_timeout else self.model.period
        try:
            sample = self._intake.take(float(t), float(x), float(y), float(yaw), float(v))
            if sample is not None:
                return self._loop(sample)
            return self.halt(self._intake.fault, elapsed) if self._intake.fault else self.command
        except Exception as error:
            if not self._latched:
                _LOG.exception("the control step failed")
            self._latched = f"the control step failed: {type(error).__name__}: {error}"
            return self.halt(self._latched, elapsed)

    def halt(self, reason: str, dt: float) -> Command:
        """Return the stop for a time without usable odometry. Call it again every `dt` seconds."""
        self._recovering, self._fault = _RECOVERY, reason
        accel = self._brake.blind(dt, self.state.v, self.model)
        mode = Mode.STOPPING if accel < 0.0 else Mode.STOPPED
        return self._send(
            accel, self.command.steer, mode if self.enabled else Mode.DISABLED, reason
        )

    def interrupt(self) -> None:
        """Say that the next measurement does not follow on from the last, as after a pause."""
        self._intake.interrupt()

    def _loop(self, sample: Sample) -> Command:
        """Learn, compute the guaranteed set, and steer to a waypoint in it or stop."""
        dt, mode = sample.dt, self.command.mode
        ours = mode in (Mode.TRACKING, Mode.STOPPING) and not self._takeover.active
        trusted = sample.trusted and ours and self._recovering <= 0.0
        state = self.state = self.method.learn(dt, sample.state, trusted)
        if self._intake.fault:
            self._latched = self._intake.fault
        self._recovering -= dt
        self._watch_for_takeover(dt)
        if not self.enabled:
            return self._stop(dt, self._latched, Mode.DISABLED)
        if self._latched or self._recovering > 0.0:
            return self._stop(dt, self._latched or self._fault)
        if self._takeover.active:
            return self._stop(dt, "the vehicle does not follow its commands")
        if self._route is None or self._no_path:
            return self._stop(dt, self._no_path, Mode.WAITING)
        progress, bends = self._route
        if sample.jumped:
            self._rejoin()
        progress.update(state.x, state.y, state.yaw, state.v * dt)
        model = self.method.model
        reach = model.reach(self.limits)
        brake = speed.braking(model, reach, self.limits)
        if self.safety.guard:
            self._verdict = self._guard.check(dt, state, model, reach, progress, brake)
        self._pace.update(model, progress, bends, self._verdict, self.method.top_speed, brake)
        accel, steer = self.method.act(progress, reach, self._pace.target)
        return self._supervise(dt, progress, accel, steer)

    def _supervise(self, dt: float, progress: Progress, accel: float, steer: float) -> Command:
        """Let the method's command through, or put a launch or a stop in its place."""
        v, verdict, pace, mode = self.state.v, self._verdict, self._pace, self.command.mode
        rolling = v > self._rest
        self._arriving |= pace.to_go < (_ARRIVING if rolling else 5.0 * _ARRIVING)
        if self._arriving:
            missed = math.hypot(progress.remaining, progress.offset)
            if missed > self.safety.goal_tolerance + (
                _ARRIVING if mode is Mode.GOAL_REACHED else 0
            ):
                return self._stop(dt, "missed the end of the path", hold=True)
            return self._stop(dt, "", Mode.GOAL_REACHED, hold=True)
        slowest = min(_CREEP, 0.25 * self.speed_band[1]) * (2.0 if self._held > 0.0 else 1.0)
        self._held -= dt
        if pace.guarded and pace.target.speed <= slowest:
            self._held, self._held_for = _RECOVERY, verdict.reason
        if self._held > 0.0:
            return self._stop(dt, self._held_for, steer=steer, hold=True)
        if v > verdict.top_speed * (0.8 if mode is Mode.STOPPING else 1.0):
            return self._stop(dt, verdict.reason, steer=steer)
        self._brake.reset()
        if rolling:
            self._launch.reset()
        else:
            accel = self._launch.push(dt)
            if self._launch.blocked:
                self._latched = "the vehicle is blocked: it does not move under power"
                return self._stop(dt, self._latched)
        return self._send(accel, steer, Mode.TRACKING, pace.reason, dt)

    @property
    def _rest(self) -> float:
        return rest_speed(self.method.speed_noise)

    def _stop(
        self,
        dt: float,
        reason: str,
        at_rest: Mode = Mode.STOPPED,
        *,
        steer: float | None = None,
        hold: bool = False,
    ) -> Command:
        self._launch.reset()
        v, rest = self.state.v, self._rest
        accel = self._brake.command(dt, self.state, rest, self.model, hold)
        settled = self.command.mode in (Mode.STOPPED, Mode.GOAL_REACHED)
        moving = abs(v) > (3.0 * rest if settled else 0.6 * rest)
        mode = Mode.STOPPING if moving and at_rest in (Mode.STOPPED, Mode.GOAL_REACHED) else at_rest
        return self._send(
            accel, self.command.steer if steer is None or not moving else steer, mode, reason
        )

    def _watch_for_takeover(self, dt: float) -> None:
        speed, (delay, lag, _) = abs(self.state.v), self.model.driving
        # The guard may have stopped the car on a model that a brief takeover has spoilt.
        doubtful = self._held > 0.0 and self._takeover.possible
        if (self._takeover.active or doubtful) and speed < self._rest:
            self._start_over()
        elif self.enabled:
            braking = self.command.mode is Mode.STOPPING and speed > 5.0 * self._rest
            self._takeover.update(dt, speed, braking, delay + lag, self.method.changes)

    def _start_over(self) -> None:
        """Forget a model that someone else's driving may have spoilt, or that a repair outdates."""
        if self._takeover.active or self._verdict.reason or not self.model.settled:
            self.method, self._takeover = self._new_method(), Takeover()
            self._verdict = Verdict()
        self._guard.be_patient()
        self._rejoin()

    def _rejoin(self) -> None:
        self._guard.rejoin()
        if self._route is not None:
            self._route[0].forget()

    def _send(
        self, accel: float, steer: float, mode: Mode, reason: str, dt: float = 0.0
    ) -> Command:
        if not math.isfinite(accel + steer):
            if not self._latched:
                raise FloatingPointError("the command is not finite")
            accel, steer = 0.0, self.command.steer
        limits = self.limits
        accel = clip(accel, -limits.max_brake, limits.max_accel)
        steer = clip(steer, -limits.max_steer, limits.max_steer)
        if mode is Mode.TRACKING:
            asked = self._speed.update(dt, self.state.v, accel, self._pace.target)
        else:
            asked = self._speed.stop()
        self.method.applied(accel, steer)
        self.command = Command(accel, steer, asked, mode, reason)
        return self.command
