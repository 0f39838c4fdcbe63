"""The default controller: the paper's loop on noisy, delayed signals."""

from __future__ import annotations

import math
from typing import NamedTuple

from rpc_ros.arrays import Array, clip, larger, pack, smaller
from rpc_ros.control.method import HORIZON, Target
from rpc_ros.control.probing import Probe
from rpc_ros.control.speed import COMFORT, catch_up_speed
from rpc_ros.control.steering import servo_lead, smoothing, wanted_curvature
from rpc_ros.learning.faults import Fault
from rpc_ros.learning.learner import Learner
from rpc_ros.learning.model import WEAKEST_DRIVE, Model, Reach
from rpc_ros.learning.odometry.intake import Sample
from rpc_ros.paths.progress import Progress
from rpc_ros.reach.intervals import Interval
from rpc_ros.settings import Limits, Safety
from rpc_ros.state import State

LOOKAHEAD = 5 * HORIZON  # s that the drawn sets span
_SLEW = 4.0  # rad/s at which the steering command may change until the gain is first known
_SIDEWAYS = 1.0  # m/s toward or away from the path
_WEAVE = 0.4  # of the corridor that a healthy car's late steering may cost
_CHANCE = 2.0  # deviations of the yaw's error that are no swerve
_RECOVER_FIRST = 0.5  # s after a fault for which full lock outranks probing
_WARY = 0.3  # s after a change for which the steering may add no more than ...
_WARY_GRIP = 1.7  # ... these times the lateral limit, by the gain from before
_SHOCK = 0.3  # of that limit that the change itself may be worth meanwhile
_UNSURE_SPEED, _UNSURE_SHARE = 1.5, 0.3  # m/s, or of the band if more, until the gain is known
_LOST, _EASED = 0.5, 1.8  # as the doubt falls below this, that speed rises by up to this factor
_INSIDE = 1.05  # times the band's lower edge that a car keeps once it has got there
_SHAKEN = 1.0  # s after a change for which that holds again, and a reversal is held back
_BELOW_PROBE = 0.7  # of the probe's frequency that the feedback may have until the gain is known
_SWING = 3.0  # a probe's yaw, in standard deviations of the yaw's errors
_SWINGS = 0.012, 0.05  # rad, least and most
_SWING_GROWTH = 0.5  # the power of the probe's size with which those grow
_SWAY = 0.4  # m that a probe may move the car sideways, for each rad of those errors
_FIRST_PACE = 0.8  # of a probe's usual frequency, at most, until the gain is first known ...
_FIRST_RATE = 0.7  # ... and the rad/s at which it may steer then, before it grows
_LEAST = 0.05  # rad of probe; less may be lost, or magnified, in a coarse servo
_FADED = 1e-3  # rad of probe that count as none
_STEER_DOUBTS, _DRIVE_DOUBTS = (0.2, 0.16), (0.2, 0.13)  # at which probing starts and stops
_PROBE_SHARE = 0.4  # of the lock, and of the lateral acceleration, that a probe may use
_PROBE_SPEED = 0.6  # of the target, below which steering shows too little to be probed
_EXPLORED = 0.88  # of the expected curvature at the lock; a set that reaches this far is binding
_SPEED_PACE, _SPEED_PHASE = 3.3, 0.9  # rad/s at most, and rad that delay and lag may use up


class Waypoint(NamedTuple):
    """The (yaw, v) to reach one horizon after the delay, as the rates that lead there.

    `guaranteed` is false while a set is empty, or while the command probes beyond the waypoint.
    """

    curvature: float
    accel: float
    guaranteed: bool


class RpcMethod:
    """Chooses a waypoint in the learner's guaranteed set, and steers toward it."""

    def __init__(
        self, limits: Limits, band: tuple[float, float], safety: Safety, backwards: bool = False
    ) -> None:
        self.learner = Learner(limits)
        self.learner.side = -1 if backwards else 1
        self._limits, self._lock = limits, math.tan(limits.max_steer)
        self.retune(band, safety)
        self._steer_probe, self._drive_probe = Probe(*_STEER_DOUBTS), Probe(*_DRIVE_DOUBTS)
        self._sent = self._flying = 0.0
        self.top_speed = self._regaining = math.inf
        self.waypoint, self._calm = Waypoint(0.0, 0.0, False), 0.0
        self._wished = self._lead = self._wave = 0.0  # smoothed: a tan(steering), and rad on top

    @property
    def model(self) -> Model:
        """What has been learned."""
        return self.learner.model

    @property
    def faults(self) -> list[Fault]:
        """The latest that were declared."""
        return self.learner.faults

    @property
    def speed_noise(self) -> float:
        """The standard deviation of the measured speed."""
        return self.learner.speed_noise

    def observe(self, sample: Sample, trusted: bool) -> State:
        """Learn, and return the filtered state."""
        if not sample.trusted:  # a car that is found under way is not braked for being unknown
            self._flying = sample.state.v
            self._regaining = max(self._regaining, self._flying)
        state = self.learner.learn(sample, trusted)
        # Here and not in `act`, so that braking begins in the very step that shows a fault.
        top = smaller(self._regaining, self._wary_speed())
        self.top_speed = larger(top, larger(0.2 * self._band[0], 0.3))
        return state

    def retune(self, band: tuple[float, float], safety: Safety) -> None:
        """Keep to these from now on."""
        self._band, self._safety = band, safety
        self._unsure_speed = max(_UNSURE_SPEED, _UNSURE_SHARE * band[0])

    def rewind(self) -> None:
        """Unlearn the last few seconds."""
        self.learner.rewind()

    def keep(self) -> None:
        """Let no later `rewind` unlearn what is known now."""
        self.learner.keep()

    def turn_round(self) -> None:
        """Carry what has been learned over to the other direction."""
        self.learner.turn_round()

    def applied(self, accel: float, steer: float, speed: float) -> None:
        """Note the command that was really sent."""
        self.learner.applied(accel, steer, speed)
        self._sent = steer

    def lookahead(self) -> Array:
        """Return the guaranteed rates held for five horizons, which is approximate."""
        return self.model.reach(self._limits).outline(self.learner.state, LOOKAHEAD)

    def delay_bounds(self) -> Interval:
        """Return the steering delays that are still plausible."""
        return self.learner.delay_bounds()

    def swerve(self, progress: Progress, seconds: float) -> float:
        """Return how much further from the path its filtered course surely takes the car."""
        model, offset = self.learner.model, progress.offset
        if not self.learner.steering.known:  # the probe swings it on purpose, and it is slow anyway
            return 0.0
        way = larger(model.ahead.v, 0.0) * seconds  # at rest, noise takes the speed below zero
        aside = way * math.sin(model.course_error(self.learner.state.yaw, progress.heading))
        # Slip is only estimated, and to brake for it in a fast bend would make the car oversteer.
        doubt = _CHANCE * model.yaw_error + abs(model.lever * model.curvature)
        return abs(offset + aside) - abs(offset) - way * doubt

    def act(self, progress: Progress, reach: Reach, target: Target) -> tuple[float, float]:
        """Project the wished waypoint into the guaranteed set, and invert the model for it."""
        model, steering = self.learner.model, self.learner.steering
        expected = model.expected(self._limits)
        lock = smaller(expected.high, -expected.low)
        # Quick feedback would undo the probe, and needs a delay that is known.
        fastest = math.inf if steering.known else _BELOW_PROBE * self._steer_probe.frequency
        lateral, manoeuvres = self._safety.max_lateral_accel, self._limits.max_reverse_speed > 0.0
        smoothed = smoothing(model, self.learner.since_change)
        soon = 0.0
        if manoeuvres:  # its legs begin at rest, and are too short to make up for an overshoot
            soon = smaller(target.speed, model.ahead.v + COMFORT * model.steering.lateness)
        curvature = wanted_curvature(
            model, progress, lock, lateral, fastest, manoeuvres, smoothed, soon
        )
        self._regaining = self._recovery_speed(progress, curvature)
        accel, kept = self._wanted_accel(target), math.exp(-model.period / (smoothed + 1e-9))
        self._wave = _lagged(self._wave, self._steer_wave(curvature, target), kept)
        drive_wave = self._drive_wave(target)
        wheel = steering.tracker.invert(self.learner.side * curvature, self._lock)
        self._wished = wheel = _lagged(clip(self._wished, -self._lock, self._lock), wheel, kept)
        if self._safety.guard:
            accel, wheel = self._choose_waypoint(accel, wheel, reach, expected)
        if self._steer_probe.age > _RECOVER_FIRST:  # or a wish beyond the lock would hide the wave
            wheel = clip(wheel, -self._lock, self._lock)
        self._lead = _lagged(self._lead, servo_lead(model, wheel), kept)
        steer = self._restrain(math.atan(wheel) + self._lead + self._wave)
        return self._pedal_for(accel) + drive_wave, steer

    def _choose_waypoint(
        self, accel: float, wheel: float, reach: Reach, expected: Interval
    ) -> tuple[float, float]:
        """Return the acceleration and tan(steering) that lead to a waypoint in the set.

        A set that doubt keeps small would hold the car back from the very moves that widen it. So
        a probe then adds the rest of the wish. Nor is a wish to brake harder ever cut short.
        """
        steer, ((right, left), (least, most)) = self.learner.model.steer, reach
        curvature = steer.drift + steer.gain * wheel
        turn = curvature if right > left else clip(curvature, right, left)
        push = accel if least > most else clip(accel, least, most)
        edge = expected.high if curvature > turn else expected.low
        unexplored = turn != curvature and turn * edge < _EXPLORED * edge * edge
        free_steer = self._steer_probe.active or right > left or unexplored
        free_drive = self._drive_probe.active or not least <= 0.0 <= most or accel < push
        beyond = free_steer or free_drive or abs(self._wave) > _FADED
        self.waypoint = pack(Waypoint, (turn, push, not beyond))
        if turn != curvature and not free_steer:
            wheel = self.learner.steering.estimate.invert(self.learner.side * turn)
        return accel if free_drive else push, wheel

    def _restrain(self, steer: float) -> float:
        """Hold the command back while the gain that it was worked out with may be far off."""
        model, known = self.learner.model, self.learner.steering.known
        if not known:  # the first estimates are restless
            most = _SLEW * model.period
            steer = clip(steer, self._sent - most, self._sent + most)
        since = self.learner.since_change
        turned = since < _SHAKEN and self.learner.steering.reversed
        if since > _WARY and not turned:
            self._calm = abs(steer)
            return steer
        grip = self._safety.max_lateral_accel / max(model.ahead.v**2, 1e-9) / known
        if turned:  # it is as strong as it was, so more steering could only bring a slide
            most = max(self._calm, grip + 0.5 * model.play)
        else:  # the new gain may be too low, and a slide would hide that
            most = self._calm + _WARY_GRIP * grip
        return clip(steer, -most, most)

    def _recovery_speed(self, progress: Progress, curvature: float) -> float:
        """Return the speed at which the car can make its way back to the path."""
        model, steering = self.learner.model, self.learner.steering
        askew = abs(model.course_error(self.learner.state.yaw, progress.heading))
        top = math.sqrt(1.15 * self._safety.max_lateral_accel / larger(abs(curvature), 1e-9))
        top = smaller(top, _SIDEWAYS / larger(math.sin(smaller(askew, 1.0)), 1e-9))
        if steering.changed_at > 0.0:
            top = min(top, catch_up_speed(model, curvature))
        elif steering.known:  # a slow servo that has swung far must not be outrun on its way back
            top = smaller(top, catch_up_speed(model, curvature, _WEAVE * self._safety.corridor))
        return top

    def _wary_speed(self) -> float:
        """Return the speed to keep to while the steering is in doubt."""
        model, steering, top = self.learner.model, self.learner.steering, math.inf
        if not steering.known or (steering.doubt > _LOST and self.learner.since_change < _SHAKEN):
            nimble = min(1.0, abs(model.steer.gain))  # large vehicles have slow actuators
            unsure = self._unsure_speed * clip(nimble * _LOST / steering.doubt, 1.0, _EASED)
            if not steering.known:  # the first doubt wavers, which is no reason to leave the band
                inside = _INSIDE * self._band[0] * (model.ahead.v > self._band[0])
                unsure = max(unsure, inside, self._flying)
            top = unsure
        if steering.shock and self.learner.since_change < _WARY:  # it may be a jam: lose no time
            top = min(top, math.sqrt(_SHOCK * self._safety.max_lateral_accel / steering.shock))
        if steering.tracker.maybe_reversed:
            top = min(top, self._unsure_speed, catch_up_speed(model, -model.curvature))
        return top

    def _pedal_for(self, accel: float) -> float:
        """Invert the drive. Unlike the steering's, its sign is never in question."""
        drive, pedal = self.learner.drive.estimate, self.learner.model.pedal
        if drive.gain >= WEAKEST_DRIVE:
            return drive.invert(accel)
        return pedal + (accel - drive.rate(pedal)[0]) / WEAKEST_DRIVE

    def _wanted_accel(self, target: Target) -> float:
        model = self.learner.model
        v, late = model.committed, model.driving.lateness
        frequency = smaller(_SPEED_PACE, _SPEED_PHASE / (late + model.period))
        frequency *= clip(model.drive.gain, 0.5, 1.0)  # a low gain may be a lag not yet learned
        slope = target.slope * clip(v / larger(target.speed, 0.05), 0.0, 1.5)
        return smaller(COMFORT, slope + frequency * (target.speed - v))

    def _steer_wave(self, curvature: float, target: Target) -> float:
        """Return a probe just large enough to show above the measured errors."""
        model, steering, v = self.learner.model, self.learner.steering, self.learner.state.v
        idle = not self._steer_probe.wanted(steering.doubt)
        if idle or v < clip(_PROBE_SPEED * target.speed, 0.1, 1.0):
            return 0.0
        gain = math.sqrt(model.steer.gain**2 + steering.estimate.gain_variance)
        # Start toward the wanted turn, unless the lock is in the way.
        side = -model.wheel if abs(model.wheel) > 0.7 * self._lock else curvature * model.steer.gain
        # Large vehicles have slow actuators.
        pace = 1.0 if steering.known else min(_FIRST_PACE, math.sqrt(gain))
        wave = self._steer_probe.wave(steering.doubt, model.period, side, pace)
        if not wave:
            return 0.0
        frequency, grown = self._steer_probe.frequency, max(1.0, self._steer_probe.size)
        error = steering.budget.error(steering.noise.variance)
        swing = grown**_SWING_GROWTH * clip(_SWING * error, *_SWINGS)
        # Sideways it moves the car by v * swing / frequency.
        sway = _SWAY * grown * error + math.sqrt(self.learner.position.lasting)
        swing = min(swing, sway * frequency / v)
        grip = _PROBE_SHARE * self._safety.max_lateral_accel / (v * v)
        angle = min(max(swing * frequency / (v * gain), _LEAST), grip / gain)
        rate = math.inf if steering.known else _FIRST_RATE * grown**_SWING_GROWTH
        rate = min(rate, 1.2 * model.steering.rate)
        most = min(_PROBE_SHARE * self._limits.max_steer, rate / frequency)
        return wave / grown * min(angle + 0.5 * model.play, most)

    def _drive_wave(self, target: Target) -> float:
        model, drive, v = self.learner.model, self.learner.drive, self.learner.state.v
        doubt = 0.0 if drive.actuator.obeys_speed else drive.doubt  # that driver would not hear it
        wave = self._drive_probe.wave(doubt, model.period, target.speed - v)
        if not wave:
            return 0.0
        swing = min(2.5 * self.speed_noise, 0.1 * (self._band[1] - self._band[0]))  # m/s
        wave /= max(1.0, self._drive_probe.size)
        return wave * swing * self._drive_probe.frequency / max(abs(model.drive.gain), 0.5)


def _lagged(before: float, new: float, kept: float) -> float:
    return new + kept * (before - new)
