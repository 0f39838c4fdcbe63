"""Telling a hill from a fault, when a car goes backwards that was not meant to."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip, larger
from rpc_ros.learning.model import Model
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.moves import SMOOTHING
from rpc_ros.settings import Limits
from rpc_ros.state import State

_ROLL = 0.25  # m/s backwards that is more than the end of a stop
_DRIFT = 0.1  # m/s at which ground that seems lost is put down to the localiser
_DOUBTED = 3.0  # deviations of the localiser's error that the car must have lost
_NOISY = 2.0  # times the noise of a pose's step that it must have lost by the poses
_CATCH = 1.5  # rad/s of feedback at most, as a speed from the poses comes late
_GATHER = 0.5  # of that frequency squared: m/s² more for each metre lost, which damps it by 0.7
_EASING = 0.3  # of the pull a second, while it has carried a stopped car too far
_STEEPEST = 0.5  # of max_accel that may hold a car
_HOPELESS = 5.0  # m lost, after which drive is plainly no answer ...
_SLOWED = 0.8  # ... unless it has slowed the car to this share of its fastest
_UNEXPLAINED = 0.7  # m/s gained backwards that the steepest hill cannot explain: the drive did it
_STALL = 1.0  # s from going forwards to going back, in one drive, as a car that stalls uphill does
_CLIMB = 2.0  # s over which what a climb takes is averaged
_LENGTH = 2.0  # m further on for which a hill is taken to last


class Hill:
    """Remembers that the car has rolled back here, through every stop and start until it is away.

    Drive is the one answer to that which suits every driver. But a wrong yaw or gear looks much the
    same, and then drive is the worst one. So the car must have been seen to drive the way that it
    now points, and must have begun to go back before any drive could have caused it, or straight
    out of going forwards.

    Attributes:
        rolling: whether the car rolls back now.
        pull: the m/s² that it takes to stand here, or 0 where the car has not rolled back.
        catch: the m/s² on top of that which stop it while it rolls.
        rise: the m/s² that the last step's roll has shown to be lacking.
        speed: the one to hold the car by.
    """

    def __init__(self, limits: Limits) -> None:
        self._steepest = _STEEPEST * limits.max_accel
        self.rolling, self.pull, self.catch, self.rise = False, 0.0, 0.0, 0.0
        self.speed = 0.0
        self._left = self._lost = 0.0  # m of this hill to come, and that it has lately gone back
        self._seen_lost = 0.0  # m that it has gone back by the poses alone
        self._fastest = 0.0  # m/s that it has gone back at meanwhile
        self._v = self._unexplained = 0.0  # m/s: the last speed, and such a gain in this roll
        self._rolled = 0.0  # s for which this roll has been met with drive
        self._climb = 0.0  # m/s² that driving has lately taken; braking upsets the model's figure
        self._needed = 0.0  # the drive command under which it last went forwards ...
        self._since = math.inf  # ... and the s since, unless it has been stopped
        self._by_itself = 0.0  # s for which a roll that drive did not cause counts: poses snap
        self._proven = False

    def update(
        self, dt: float, state: State, model: Model, envelope: Envelope, driving: bool
    ) -> None:
        """Take the car's state, and whether it was being driven."""
        v, by_poses = state.v, envelope.filter.speed
        self._since = self._since + dt if driving else math.inf
        if (move := envelope.move) is not None:
            self._seen_lost = larger(0.0, self._seen_lost - move.step.real - _DRIFT * move.dt)
        lost_ground = self._seen_lost > _NOISY * envelope.noise
        if driving and v > 0.0 and by_poses > 0.0 and envelope.velocity.real > 0.0:
            self._proven, self._left, self._by_itself = True, self._left - v * dt, 0.0
            self._needed, self._since = model.pedal, 0.0
            self._climb -= (model.drive.drift + self._climb) * dt / _CLIMB
        elif not driving or self._too_weak(model) or self._since < _STALL:
            rolls = by_poses < -_ROLL or (lost_ground and not driving)  # a filter may start afresh
            self._by_itself = SMOOTHING if rolls else larger(self._by_itself - dt, 0.0)
        if self._lost or v < 0.0:
            self._lost = larger(0.0, self._lost - (v + _DRIFT) * dt)
        # Neither the twist nor a snap of the poses is believed alone. The learner may be wrong, and
        # the filter swings below zero after hard braking, so the bare poses must lose ground too.
        back = v < -_ROLL and by_poses < 0.5 * v and self._lost > _DOUBTED * model.place_error
        back = back and lost_ground
        back = back or (driving and envelope.backing)  # or a late speed would let it become a fault
        back = back or (self.rolling and v < -_DRIFT and by_poses < 0.0)  # until it is caught
        if self._in_vain(dt, v, model) or envelope.flipped:
            self._proven, self._left = False, 0.0
        self.rolling = back and self._proven and (self._by_itself > 0.0 or self._left > 0.0)
        self._left = _LENGTH if self.rolling else self._left
        if self._left > 0.0:  # what the climb took is only the least: the model may be wrong
            frequency = min(_CATCH, model.briskness)
            gained = v * dt if self.rolling or not driving else 0.0
            self.rise = -_GATHER * frequency**2 * gained
            kept = 1.0 - _EASING * dt * envelope.past_its_spot
            # To stand takes less than to climb, so a hold may ease it below that.
            climb = -model.drive.drift if driving or not self.pull else 0.0
            climb = climb if self.pull else larger(climb, self._climb)
            pull = max(kept * self.pull + self.rise, climb)
            self.pull = clip(pull, 0.0, self.most(model))
            # Feedback on a late speed would rock the car. The envelope's follows the commands.
            self.speed = by_poses if model.speed_lag else v
            self.catch = frequency * larger(-self.speed, 0.0) * self.rolling
        else:
            self.pull, self.catch, self.rise, self.speed = 0.0, 0.0, 0.0, v

    def most(self, model: Model) -> float:
        """Return the m/s² that may hold a car. A gain that reads high must not cut the command."""
        return self._steepest * larger(model.drive.gain, 1.0)

    def _too_weak(self, model: Model) -> bool:
        return model.pedal < self._needed or model.drive.gain * model.pedal < -model.drive.drift

    def _in_vain(self, dt: float, v: float, model: Model) -> bool:
        """Follow the roll, and tell whether drive is no answer to it."""
        self._fastest = max(self._fastest, -v) if self._lost else 0.0
        before, self._v, self._rolled = self._v, v, self._rolled + dt if self.rolling else 0.0
        if self.rolling and self._rolled > model.driving.lateness:
            gained = before - v - larger(self._steepest - model.pedal, 0.0) * dt
            self._unexplained = larger(0.0, self._unexplained + gained)
        else:
            self._unexplained = 0.0
        hopeless = self._lost > _HOPELESS and -v > _SLOWED * self._fastest
        return hopeless or self._unexplained > _UNEXPLAINED
