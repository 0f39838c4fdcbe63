"""Learning the local dynamics of a car from its odometry and the commands sent to it.

    yaw' = v (drift + gain tan(steer))        v' = drift + gain accel

Each command passes through an unknown actuator, and the steering gain falls with the speed.
"""

from __future__ import annotations

import collections
import copy
import math
from typing import NamedTuple

from rpc_ros.arrays import advance, clip, larger, pack, smaller
from rpc_ros.learning.accuracy import WINDOW
from rpc_ros.learning.actuators import Signal
from rpc_ros.learning.channel import KNOWN, Channel, Memory
from rpc_ros.learning.faults import Fault, Watch
from rpc_ros.learning.kalman import Belief
from rpc_ros.learning.model import Model, Response
from rpc_ros.learning.odometry.intake import Sample
from rpc_ros.learning.odometry.position import PositionFilter
from rpc_ros.learning.traits import DRIVE, STEERING
from rpc_ros.learning.windows import TICK, Window
from rpc_ros.reach.intervals import Interval
from rpc_ros.settings import Limits
from rpc_ros.state import State

_BLAME = 0.8  # of the yaw's steady error, at most, that is put down to the localiser
_STRAYING = 0.012  # m of lasting error in the position at which half of that is
_UNDERSTEER = 25.0  # m/s² of gain * v² from which the gain falls in earnest
_LATE_SPEED = 1.5  # times the lag of the poses' speed: the least that the drive is taken to have
_SKEW = 0.7  # of the longer delay, by which twist and yaw may be out of step
_MOST_SKEWED = 0.2  # m/s allowed for that; more would blind a car that brakes hard for a fault
_BREAKAWAY = 0.7  # m/s² that a car typically has when it is first seen to move
_UNHEEDED = 2.5, 0.8, 1.0  # masked: m/s² of braking, to this share of a steady command; s to wait
_STEADY = 1.0  # m/s² at which the speed command that counts for that may rise
_AGEING = 2.0  # s of steering elsewhere in which what was seen loses its weight
_CHECKPOINTS = 6  # a second of learning apart; `rewind` goes back to the oldest
_STEERING_FAULT, _DRIVE_FAULT = (0.039, 0.5), (0.3, 1.5)  # input that a fault must be worth, and s
_FAULTS_KEPT = 1000


def rest_speed(noise: float) -> float:
    """Return the speed below which a car cannot be told from one at rest."""
    return larger(0.06, 3.0 * noise)


class _Checkpoint(NamedTuple):
    """What had been learned at one moment."""

    steering: Memory
    drive: Memory
    watches: tuple[Watch, Watch]
    square: float  # of the speed that the steering gain is for
    faults: list[Fault]
    seen: Interval
    cornering: float


class Learner:
    """Feed it `applied` commands and `learn` samples; read `model` and `faults`.

    With a `side` of -1 the samples are those of a reversing car, turned so that it drives forwards.
    That negates its curvature, so the steering learns from the negated yaw and is none the wiser.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits, self.side = limits, 1
        self._steer, self._accel, self._ramp = Signal(), Signal(), Signal()
        self.steering = Channel(STEERING, [self._steer])
        self.drive = Channel(DRIVE, [self._accel, self._ramp])
        self.position = PositionFilter()
        self._watches = Watch(*_STEERING_FAULT), Watch(*_DRIVE_FAULT)
        self._t = self._square = self._speed_lag = self._yaw = 0.0
        self._ramped = self._asked = self._masked_until = 0.0
        self._speed: float | None = None  # the speed command
        self._rolling, self._seen, self._cornering = False, Interval(0.0, 0.0), 0.0
        self.state = State(0.0, 0.0, 0.0, 0.0)
        self.faults: list[Fault] = []  # the latest
        self.model = self._model(0.02)
        self._checkpoints = collections.deque([self._checkpoint()], maxlen=_CHECKPOINTS)
        self._unsaved = 0.0

    @property
    def since_change(self) -> float:
        """The seconds since the steering last changed abruptly."""
        return self._t - self.steering.changed_at

    @property
    def yaw_noise(self) -> float:
        """The measured standard deviation of the yaw, in radians."""
        return math.sqrt(self.steering.noise.variance)

    @property
    def speed_noise(self) -> float:
        """The measured standard deviation of the speed, in m/s."""
        return math.sqrt(self.drive.noise.variance)

    def applied(
        self, accel: float | None, steer: float, speed: float | None, after: float = 0.0
    ) -> None:
        """Note a command that holds from this long `after` the last sample."""
        self._steer.set(self._t + after, steer)
        self._accel.set(self._t + after, accel or 0.0)
        self._speed = speed

    def learn(self, sample: Sample, trusted: bool) -> State:
        """Take a sample, and return the filtered state. Learn only if it is `trusted`."""
        if not self._t:  # a learner may be new in mid-stream, with nothing to follow on from
            sample, trusted = sample._replace(trusted=False, new_pose=True, new_speed=True), False
        dt, (x, y, yaw, v), before, lag = sample.dt, sample.state, self.state, sample.speed_lag
        self._follow_speed_command(dt, v)
        t = self._t = self._t + dt
        smooth = sample.trusted
        heading = self.side * yaw if sample.new_pose else None
        speed = v if sample.new_speed else None
        if bool(lag) != bool(self._speed_lag) and self._rolling:
            self._change_speedometer(v)
        if sample.new_yaw_source:
            self._change_yaw_source(self.side * yaw, faulty=sample.new_yaw_source == "fault")
        mean, self._speed_lag = 0.5 * (before.v + v), lag
        if trusted and self._rolling:
            if lag and self.drive.ticked:  # no drive shows before the speed does
                self.drive.candidates.rule_out(lag)
            self.drive.advance(t, dt, 1.0, speed)
            mean = 0.5 * (before.v + self.drive.state) + lag * self.drive.move / dt
            mean = larger(mean, 0.01)
            self._blame_the_localiser(lag)
            self.steering.budget.scale_error = self._speed_error(lag, dt)
            if self._masked():
                self.steering.coast(t, dt, heading, smooth=True)
            else:
                then = mean  # the speed at the moment of the yaw, where that is known
                if mileage := self.position.mileage:
                    then = larger(mean + mileage.skew * self.drive.move / dt, 0.01)
                self.steering.advance(t, dt, then, heading, self._understeer(then))
            if self.steering.ticked:
                self._watch(sample.t, self.steering.ticked)
        else:  # resistance holds a car at rest, so the commands say nothing there
            self.drive.coast(t, dt, speed, smooth and trusted)
            self.steering.coast(t, dt, heading, smooth and trusted)
        yaw, v = self.side * self.steering.state, self.drive.state
        if self._limits.max_reverse_speed:  # a car that manoeuvres has to stop on a spot
            self.position.use_twist(None if lag else v)
        if sample.jumped or not smooth:
            self.position.reseat(complex(x, y))
        else:
            white, lasting = self.steering.noise.variance, self.steering.budget.lasting
            midway = 0.5 * (self._yaw + yaw)
            self.position.move(dt, mean, midway, self.steering.move, white, lasting)
            self.position.fit_to(self.steering.known)
            if sample.new_pose:
                self.position.correct(complex(x, y), yaw, self.steering.tick_time == t)
        place, self._yaw = self.position.place, yaw
        self.state = sample.placed(pack(State, (place.real, place.imag, yaw, v)))
        self._watch_rest(trusted)
        self.model = self._model(self.model.period + 0.1 * smooth * (dt - self.model.period))
        return self.state

    def turn_round(self) -> None:
        """Take the samples from now on to be of the other `side`."""
        self.side *= -1
        self.position.turn_round()

    def rewind(self) -> None:
        """At rest, go back to what was known some five seconds of driving ago, or at `keep`."""
        then = self._checkpoints[0]
        self._checkpoints = collections.deque([then], maxlen=_CHECKPOINTS)
        self.steering.restore(then.steering)
        self.drive.restore(then.drive)
        self._watches, self._square = copy.deepcopy(then.watches), then.square
        self.faults, self._seen, self._cornering = then.faults, then.seen, then.cornering
        self._rolling = False  # that model knows nothing of what stopped it, and would drive on

    def keep(self) -> None:
        """Put what is known now out of the reach of `rewind`."""
        self._checkpoints.clear()
        self._checkpoints.append(self._checkpoint())

    def _checkpoint(self) -> _Checkpoint:
        return _Checkpoint(
            self.steering.remember(),
            self.drive.remember(),
            (copy.copy(self._watches[0]), copy.copy(self._watches[1])),
            self._square,
            self.faults,
            self._seen,
            self._cornering,
        )

    def delay_bounds(self) -> Interval:
        """Return the range that holds the steering delay with 99% probability, on the grid."""
        return self.steering.candidates.delay_bounds()

    def _blame_the_localiser(self, speed_lag: float) -> None:
        """Judge it by its stray positions: a car that really turns goes where it points."""
        stray, drive = self.position.lasting, self.drive.budget
        self.steering.budget.blame = drive.blame = _BLAME * stray / (stray + _STRAYING**2)
        # A speed from the poses errs by the difference of two of them. More than that is real.
        drive.most_blamed = 2.0 * stray / speed_lag**2 if speed_lag else 0.0
        drive.unaided = speed_lag > 0.0

    def _speed_error(self, speed_lag: float, dt: float) -> float:
        """Return how far the speed may be off, which must not pass for a change of the steering."""
        if speed_lag:  # at a crawl, a speed from the poses may be off by half
            return self.drive.budget.error(self.drive.noise.variance)
        # Twist and yaw are of different moments. Each one's latency is part of its channel's delay.
        late = larger(self.model.steering.lateness, self.model.driving.lateness)
        return smaller(_SKEW * late * abs(self.drive.move / dt), _MOST_SKEWED)

    def _change_speedometer(self, v: float) -> None:
        """Learn the drive afresh: its speed was wrong of late, and now has another lag."""
        drift = self._checkpoints[0].drive.belief.drift
        self.drive = Channel(DRIVE, [self._accel, self._ramp])
        self.drive.coast(self._t - 1e-3, 1e-3, v, smooth=False)
        self.drive.believe(DRIVE.prior._replace(state=v, drift=drift, dd=1.0))

    def _change_yaw_source(self, yaw: float, faulty: bool) -> None:
        """Learn the steering afresh. If it is `faulty`, hold it against the gain from before."""
        self.steering, self.position = Channel(STEERING, [self._steer]), PositionFilter()
        self.steering.coast(self._t - 1e-3, 1e-3, yaw, smooth=False)
        self._seen, self._cornering = Interval(0.0, 0.0), 0.0
        if not faulty:
            self._watches = Watch(*_STEERING_FAULT), self._watches[1]
        self.keep()

    def _follow_speed_command(self, dt: float, v: float) -> None:
        """Note the acceleration that the speed command stands for, within the limits."""
        wanted, limits = v if self._speed is None else self._speed, self._limits
        ramp = clip((wanted - self._ramped) / dt, -limits.max_brake, limits.max_accel)
        self._asked = smaller(wanted, self._asked + _STEADY * dt)
        self._ramp.set(self._t, 0.0 if self._speed is None else ramp)
        self._ramped = wanted if self._speed is None else self._ramped + ramp * dt

    def _masked(self) -> bool:
        """Tell whether a driver that obeys the speed has just ignored it, and the steering too."""
        drive, (braking, share, wait) = self.drive, _UNHEEDED
        slow = drive.actuator.obeys_speed and drive.state < share * self._asked
        if slow and drive.estimate.drift < -braking:
            self._masked_until = self._t + wait
        return self._t < self._masked_until

    def _understeer(self, v: float) -> float:
        """Return the shift that makes the gain fall as (_UNDERSTEER + |gain| v²) ** -slope."""
        belief, square = self.steering.tracker.best.belief, v * v
        change, self._square = square - self._square, square
        fall = clip(change / (_UNDERSTEER / (abs(belief.gain) + 1e-9) + square), -0.5, 0.5)
        self._watches[0].good *= 1.0 - fall * belief.slope
        return float(-fall * belief.gain)

    def _watch(self, stamp: float, dt: float) -> None:
        """Declare faults, and note where the steering has been seen."""
        channels = {"steer": self.steering, "drive": self.drive}
        for (name, channel), watch in zip(channels.items(), self._watches, strict=True):
            # A speed loop hides the motor's gain, so its moves show no fault.
            used = 0.0 if channel.actuator.obeys_speed else abs(channel.tracker.best.output)
            known = bool(channel.known) and channel.doubt < KNOWN
            if kind := watch.update(dt, channel.estimate, used, known):
                self.faults = [*self.faults[-_FAULTS_KEPT:], Fault(stamp, name, kind)]
                channel.excuse_errors(self._t)
                if name == "steer":
                    self._seen, self._cornering = Interval(0.0, 0.0), 0.0
        if (window := self.steering.window) is not None:
            self._explore(window)
        self._unsaved += dt
        if self._unsaved >= 1.0 and self.model.settled:
            self._checkpoints.append(self._checkpoint())
            self._unsaved = 0.0

    def _explore(self, window: Window) -> None:
        if abs(window.error) < window.bound:
            # The gain follows the steering that is in use, so what was seen elsewhere ages.
            kept = 1.0 - TICK / _AGEING * (abs(window.input) > STEERING.slack)
            low, high = self._seen
            self._seen = Interval(min(kept * low, window.input), max(kept * high, window.input))
            self._cornering = max(self._cornering, abs(window.change) / WINDOW * window.scale)

    def _watch_rest(self, trusted: bool) -> None:
        """Stop learning at rest, and start again from the command that broke away."""
        rest, rolling = rest_speed(self.speed_noise), self._rolling
        self._rolling = self.state.v > (0.6 * rest if rolling else rest)
        best = self.drive.tracker.best
        if self._rolling and not rolling and trusted and best.output > 0.0:
            pedal, gain, variance = best.output, best.belief.gain, best.belief.gg
            belief = Belief(self.state.v, _BREAKAWAY - gain * pedal, gain, xx=best.belief.xx)
            doubts = {"dd": 1.0 + variance * pedal**2, "dg": -variance * pedal, "gg": variance}
            self.drive.believe(belief._replace(**doubts))

    def _model(self, period: float) -> Model:
        """Run the commands that are still on their way through the learned model."""
        steer, drive, position = self.steering.estimate, self.drive.estimate, self.position
        steer, lever = steer if self.side > 0 else steer.negated(), self.side * position.lever
        steering, driving = self.steering.response, self.drive.actuator
        wheel, steered = self.steering.pending(self._t)
        pedal, driven = self.drive.pending(self._t)
        x, y, yaw, v = self.state
        if self._rolling:
            v = larger(0.0, v + driving.delay * (drive.drift + drive.gain * pedal))
        if steering.delay:
            curvature = steer.drift + steer.gain * wheel
            slip = position.crab + clip(lever * curvature, -0.7, 0.7)
            distance = 0.5 * (self.state.v + v) * steering.delay
            x, y, yaw = advance((x, y, yaw + slip), curvature, distance)
            yaw -= slip
        least_lag = _LATE_SPEED * self._speed_lag - driving.delay
        noise = self.steering.noise.variance
        fields = (  # in the order of `Model`
            self.steering.budget.bounded(steer, noise),
            self.drive.budget.bounded(drive, self.drive.noise.variance),
            pack(State, (x, y, yaw, v)),
            math.tan(steered),
            driven,
            period,
            pack(Response, steering[:3]),
            pack(Response, (driving.delay, larger(driving.lag, least_lag), math.inf)),
            lever,
            position.crab,
            self.steering.doubt < KNOWN,
            steering.play,
            self.steering.slowness,
            self._seen,
            self._cornering,
            math.sqrt(noise + 2.0 * self.steering.budget.lasting),
            math.sqrt(position.lasting),
            self._speed_lag,
            position.mileage.lead if position.mileage else 0.0,
        )
        return pack(Model, fields)
