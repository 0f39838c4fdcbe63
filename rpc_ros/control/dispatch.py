"""From the loop's wish and the supervisor's phase to the command that leaves the controller."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip, smaller
from rpc_ros.control.band import Band
from rpc_ros.control.command import Command, Mode
from rpc_ros.control.custody import Custody
from rpc_ros.control.following.itinerary import Itinerary
from rpc_ros.control.following.judging import HOLDING, stop_mode
from rpc_ros.control.steering import retrace
from rpc_ros.learning.odometry.echo import Echo
from rpc_ros.safety.diagnosis import Diagnosis
from rpc_ros.safety.envelope import LEAVING, Envelope
from rpc_ros.safety.hill import Hill
from rpc_ros.safety.standstill import Brake, Launch
from rpc_ros.safety.supervisor import LATCHED, RESTARTS, Event, Finding, Phase, Supervisor
from rpc_ros.settings import Limits
from rpc_ros.state import State

_TWIST_DOUBT = 0.5  # m/s between the learner's speed and the poses' at which the poses' is used
_STEERING = Phase.BRAKING, Phase.HELD, Phase.YIELDING, Phase.TURNING  # a stopping car is steered


class Dispatch:
    """Each of `drive`, `stop`, `blind` and `fail` sets `command`. The envelope has the last word.

    A car that is slower than `rest` cannot be told from one that stands.
    """

    def __init__(
        self,
        limits: Limits,
        band: Band,
        envelope: Envelope,
        supervisor: Supervisor,
        custody: Custody,
        itinerary: Itinerary,
        echo: Echo,
    ) -> None:
        self._limits, self._band, self._envelope = limits, band, envelope
        self._supervisor, self._custody, self._itinerary = supervisor, custody, itinerary
        self._echo, self._diagnosis, self.hill = echo, Diagnosis(), Hill(limits)
        self.launch, self.brake = Launch(limits, self.hill), Brake(limits, self.hill)
        self.command = Command(0.0, 0.0, 0.0, Mode.WAITING, "no odometry yet")

    @property
    def holds(self) -> bool:
        """Whether the car is to be kept on its spot: in any stop of ours, if it is on a hill."""
        phase = self._supervisor.phase
        # To give up restarting casts no more doubt on the signals than each of those stops did.
        faulty = phase is Phase.FAULTED and not self._supervisor.gave_up
        ours = not (faulty or phase is Phase.DISABLED or self._custody.overridden)
        return phase in HOLDING or (ours and (self.hill.rolling or self.hill.pull > 0.0))

    @property
    def swerves(self) -> bool:
        """Whether the envelope brakes for distance alone, which puts no signal in doubt."""
        return self._supervisor.cause == LEAVING

    def drive(self, dt: float, state: State, rest: float, accel: float, steer: float) -> None:
        """Do as the method wishes, once the car has been got rolling."""
        self.brake.reset()
        method = self._custody.method
        # A stall says nothing against earlier runs. It may only be a late speed showing the stop.
        if self.command.mode is not Mode.TRACKING:
            method.keep()
        if state.v > rest:
            self.launch.ease(dt, method.model)
        else:
            accel = self._set_off(dt)
        self._tell(dt, state, rest, accel, steer, Mode.TRACKING)

    def stop(self, dt: float, state: State, rest: float, steer: float, aiming: bool) -> None:
        """Brake for the supervisor's cause. A car that is `aiming` its wheels steers at rest."""
        self.launch.wait(dt)
        supervisor, envelope = self._supervisor, self._envelope
        cause = self._diagnosis.of(supervisor.cause, envelope)
        if cause.event is Event.FAULT:
            envelope.brake(cause)
            supervisor.report(cause)
        phase = supervisor.phase
        accel = self.brake.command(dt, state, rest, self._custody.method.model, self.holds)
        mode = stop_mode(phase, cause, self.command.mode, abs(state.v) / rest, envelope)
        steered = phase in _STEERING or self.swerves
        if not (steered and (mode is Mode.STOPPING or aiming)):
            steer = self.command.steer
        mode = Mode.WAITING if phase is Phase.WAITING else mode
        self._tell(dt, state, rest, accel, steer, mode)

    def blind(self, dt: float, state: State, rest: float, reason: str) -> None:
        """Brake without odometry, from the last `state` that was known."""
        self._supervisor.report(Finding(Event.BLIND, reason), dt)
        self.hill.rolling = False
        accel = self.brake.blind(dt, self._sure_speed(state.v), self._custody.method.model)
        mode = Mode.STOPPING if accel < 0.0 else Mode.STOPPED
        accel = accel if math.isfinite(accel) else 0.0
        self._tell(dt, state, rest, accel, self.command.steer, mode, reason)

    def fail(self, dt: float, reason: str) -> None:
        """Let the envelope brake by itself, since the loop has broken down."""
        failure = Finding(Event.ERROR, reason)
        self._envelope.brake(failure)
        self._supervisor.report(failure)
        mode = Mode.STOPPING if self._envelope.velocity else Mode.STOPPED
        self._send(dt, 0.0, 0.0, self.command.steer, mode, reason)

    def _sure_speed(self, v: float) -> float:
        """Return the learner's speed, unless the poses' is far from it."""
        by_poses = self._envelope.filter.speed
        return v if abs(v - by_poses) < _TWIST_DOUBT else by_poses

    def _set_off(self, dt: float) -> float:
        """Return the drive command for a car at rest."""
        launch, method, blocked = self.launch, self._custody.method, self.launch.blocked
        velocity, gain = self._envelope.velocity, method.model.drive.gain
        accel = launch.push(dt, velocity, self.command.accel, gain)
        if launch.blocked and not blocked:  # so it was no crawl of ours that stalled it
            method.rewind()
        return accel

    def _tell(
        self,
        dt: float,
        state: State,
        rest: float,
        accel: float,
        steer: float,
        mode: Mode,
        reason: str = "",
    ) -> None:
        """Send a command of the loop, and let the method know what was really sent."""
        if not math.isfinite(accel + steer):
            raise FloatingPointError("the command is not finite")
        leg, method = self._itinerary.leg, self._custody.method
        # Once the braking on its way will stop the car, its next move may be backwards.
        spent = mode is Mode.STOPPING and method.model.committed < rest
        if (self.hill.rolling or spent) and leg and (self.holds or mode is Mode.TRACKING):
            steer = retrace(method.model, leg.progress)
        self._send(dt, state.v, accel, steer, mode, reason)
        command = self.command
        method.applied(command.accel, command.steer, command.speed)
        self._echo.command(command.steer)

    def _send(
        self, dt: float, v: float, accel: float, steer: float, mode: Mode, reason: str
    ) -> None:
        """Pass a command through the limits and the envelope. Nothing learned is trusted here."""
        limits, supervisor, band = self._limits, self._supervisor, self._band
        steer = clip(steer, -limits.max_steer, limits.max_steer)
        accel = clip(accel, -limits.max_brake, limits.max_accel) if math.isfinite(accel) else 0.0
        if driving := mode is Mode.TRACKING:
            # A speed command has bounds of its own, so nothing is withheld from it.
            most = smaller(self._envelope.permitted, self.launch.top_speed)
            asked = band.command.update(dt, self._sure_speed(v), band.pace.target, most)
            accel = band.governor.limit(dt, accel)
        else:
            asked = band.command.stop()
        accel = self._envelope.limit(dt, accel, steer, driving, self.hill.rolling and self.holds)
        if not reason or (supervisor.phase in LATCHED and supervisor.cause.reason):
            reason = self._diagnosis.of(supervisor.cause, self._envelope).reason
            if supervisor.gave_up:
                reason += f" (it gave up after {RESTARTS} restarts)"
        mode = Mode.DISABLED if supervisor.phase is Phase.DISABLED else mode
        self.command = Command(accel, steer, asked, mode, reason)
