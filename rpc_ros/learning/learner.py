"""Learning the local dynamics of a car from its odometry and the commands sent to it.

    yaw' = v (drift + gain tan(steer))        v' = drift + gain accel

Each command passes through an unknown delay and lag, and steering through a rate limit too.
"""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.arrays import Array, advance, clip
from rpc_ros.learning.filters import RIVALS, Change, Channel, Detection, FilterBank
from rpc_ros.learning.model import Model
from rpc_ros.learning.noise import Noise, Wander
from rpc_ros.learning.position import PositionFilter
from rpc_ros.learning.responses import Responses
from rpc_ros.learning.suspects import SUSPECTS, Suspects
from rpc_ros.reach.intervals import Affine, Interval
from rpc_ros.state import State

_STEER, _DRIVE = 0, 1
# Either sign of steering, and wheelbases from about 15 cm up, fit the first of these.
_PRIORS = Affine(0.0, 0.8, 0.05**2, 1.5**2, 0.0), Affine(0.0, 1.0, 3.0**2, 0.25**2, 0.0)
_DETECTION = Detection(9.0, 0.6), Detection(7.0, 2.0)
_TREMOR = 4.0, 8.0  # size of a command's noise, per unit of the measurement's
_YAW_WANDER = 0.001  # rad in a second that the yaw strays from any model
_BIAS_WANDER = 0.0008  # rad in a metre that the steering's centre strays
_GAIN_WANDER = 0.08  # share of the gain in a second, for each unit of steering
_SLOW_SERVO = 1.0  # rad/s
_JUMP = 36.0  # squared standard deviations that no filter explains
_GAIN_FLOOR = 0.025  # share of the gain that stays in doubt, as no car is exactly affine
_BREAKAWAY = 0.7  # m/s² that a car typically has when it is first seen to move


def rest_speed(noise: float) -> float:
    """Return the speed below which a car cannot be told from one at rest."""
    return max(0.06, 3.0 * noise)


class Learner:
    """Feed it `applied` commands and `learn` measurements; read `model`."""

    def __init__(self) -> None:
        self._responses = responses = Responses(spare=SUSPECTS)
        index = np.arange(len(responses.table))
        drives = index % responses.width >= responses.steer_columns
        steers = ~drives & (index % responses.width >= SUSPECTS)
        # Until the data say otherwise, prefer a typical actuator with no rate limit.
        prior = np.array(
            [
                -6.0 * abs(d - 0.02) - 5.0 * abs(lag - 0.03) - 0.2 / rate - 2.5 * (rate < math.inf)
                for d, lag, rate in responses.table
            ]
        )
        self._bank = FilterBank(
            [index[steers], index[drives]], [prior[steers], prior[drives]], [SUSPECTS, 0]
        )
        self._steer, self._drive = self._bank.channels
        self._suspects = Suspects(self._steer, responses)
        for channel, belief in zip(self._bank.channels, _PRIORS, strict=True):
            channel.believe(belief)
        self._noise = Noise(0.01, 0.001), Noise(0.03, 0.006)
        self._wander = Wander(), Wander()
        self._position = PositionFilter()
        self._before: State | None = None
        self._jumps = [0.0, 0.0]
        self._rolling, self._settling = True, 0.0
        self._wheel, self._calm = 0.0, [0.0, 0.0]
        self._scale = 0.0  # the largest steering gain that was ever well known
        self.state = State(0.0, 0.0, 0.0, 0.0)
        self.model = Model(*_PRIORS, self.state, 0.0, 0.0, 0.02)
        self.changes = [0, 0]  # abrupt changes seen in steering and in drive

    @property
    def yaw_noise(self) -> float:
        """The measured standard deviation of the yaw, in radians."""
        return math.sqrt(self._noise[_STEER].variance)

    @property
    def speed_noise(self) -> float:
        """The measured standard deviation of the speed, in m/s."""
        return math.sqrt(self._noise[_DRIVE].variance)

    @property
    def maybe_reversed(self) -> bool:
        """Whether a change has just been seen that may yet turn out to be reversed steering."""
        return self._settling > 0.0 and self._suspects.reversal_score > 0.0

    def applied(self, accel: float, steer: float) -> None:
        """Note the command that holds from the last measurement on."""
        self._responses.command(accel, steer)

    def learn(self, dt: float, measured: State, trusted: bool) -> State:
        """Take a measurement `dt` after the last, and return the filtered state."""
        areas = self._responses.advance(dt)
        before, self._before, period = self._before, measured, self.model.period
        if before is None or not trusted:
            for channel, noise, value in zip(
                self._bank.channels, self._noise, measured[2:], strict=True
            ):
                channel.reseat(value, noise.variance)
                noise.restart()
            self._position.reseat(measured)
            self._rolling = measured.v > rest_speed(self.speed_noise)
            before = None
        else:
            period += 0.1 * (dt - period)
            self._noise[_STEER].update(measured.yaw - before.yaw, dt)
            self._noise[_DRIVE].update(measured.v - before.v, dt)
            self._filter(
                dt, self._bank.predict(areas, self._steps(dt, areas, before, measured)), measured
            )
        yaw, _, steer = self._steer.estimate()
        v, _, drive = self._drive.estimate()
        if before is not None:
            turn = 0.0 if self._jumps[_STEER] else yaw - self.state.yaw
            self._position.update(dt, before, measured, turn, self._noise[_STEER].variance)
        self.state = State(self._position.x, self._position.y, yaw, v)
        in_use = _with_floor(steer, self.model.wheel), _with_floor(drive, self.model.pedal)
        self.model = self._predict(*in_use, period)
        if self.model.settled:
            self._scale = max(abs(steer.gain), self._scale * (1.0 - 0.01 * dt))
        self._watch_rest(drive)
        return self.state

    def _steps(self, dt: float, areas: Array, before: State, now: State) -> list[tuple[float, ...]]:
        """Return each channel's inputs to the bank, with how far the model may wander in `dt`."""
        steer, drive, wheel = self.model.steer, self.model.drive, self.model.wheel
        yaw_variance, speed_variance = (noise.variance for noise in self._noise)
        if not self._rolling:  # resistance holds a car at rest, so the commands say nothing
            return [
                (0.0, 0.0, now.yaw, yaw_variance, dt * 0.02**2, 0.0, 0.0, 0.0),
                (0.0, 0.0, now.v, speed_variance, dt * 0.1**2, 0.0, 0.0, 0.0),
            ]
        v = 0.5 * (before.v + now.v)
        turning = v * (steer.drift + steer.gain * wheel)
        # The gain's doubt grows only while it is used, so a long straight does not cause probing.
        sure = steer.gain_variance < (0.05 * steer.gain) ** 2
        steering = (
            dt * (_YAW_WANDER**2 * self._wander[_STEER].factor + (0.004 * turning) ** 2),
            dt * abs(v) * (_BIAS_WANDER * self._scale) ** 2,
            dt * (_GAIN_WANDER * steer.gain * wheel) ** 2 if sure else 0.0,
            v * dt * self._tremor(_STEER, areas.item(self._steer.candidate) / dt),
        )
        # Steering trades forward speed for spin, which must not be put down to the drive.
        traded = 0.5 * v * (wheel * wheel - self._wheel * self._wheel)
        self._wheel = wheel
        driving = (
            dt * 0.006**2 * self._wander[_DRIVE].factor + traded * traded * 0.1 / dt,
            dt * (0.04**2 + (0.3 * v * turning * wheel) ** 2),
            dt * (0.005 * drive.gain) ** 2
            if drive.gain_variance < (0.08 * drive.gain) ** 2
            else 0.0,
            dt * self._tremor(_DRIVE, areas.item(self._drive.candidate) / dt),
        )
        return [
            (v, v * dt, now.yaw, yaw_variance, *steering),
            (1.0, dt, now.v, speed_variance, *driving),
        ]

    def _tremor(self, channel: int, value: float) -> float:
        """Return the part of an input that is only the controller's answer to sensor noise.

        It is correlated with that noise, so over a long steady run it would bias the gain.
        """
        width = _TREMOR[channel] * math.sqrt(self._noise[channel].variance)
        width /= max(1.0, abs((self.model.steer, self.model.drive)[channel].gain))
        if channel == _STEER and not self.model.settled:  # then it is being probed on purpose
            width = 0.0
        self._calm[channel] = clip(self._calm[channel], value - width, value + width)
        return value - self._calm[channel]

    def _filter(self, dt: float, surprises: list[float], measured: State) -> None:
        changes = self._possible_changes()
        for i, channel in enumerate(self._bank.channels):
            if surprises[i] < _JUMP:
                self._jumps[i] = 0.0
                self._wander[i].update(self._bank.error(i))
                continue
            # One wild sample is an outlier. If the next is as far off, the measurement has jumped,
            # and if it is further off, the car has changed.
            jump, last = measured[2 + i] - channel.estimate()[0], self._jumps[i]
            self._jumps[i] = jump
            if last:
                channel.reseat(measured[2 + i], self._noise[i].variance)
                if jump / last > 1.4:
                    channel.reopen(changes[i])
                    self.changes[i] += 1
            self._bank.skip(i)
        self._bank.update()
        settled = self.model.settled
        winner = self._steer.review(dt, changes[_STEER], _DETECTION[_STEER], not settled)
        if winner is not None and winner >= RIVALS:
            self._suspects.confirm(winner - RIVALS)
        elif self._scale and self._rolling:
            self._suspects.renew(dt, self.model.steer.gain)
        if self._settling > 0.0:
            self._steer.loosen((1.5 * dt * changes[_STEER][0], 1.5 * dt * changes[_STEER][1]))
        self._settling -= dt
        if winner is not None:
            self.changes[_STEER] += 1
            # The fault may still be passing through the servo, so what is seen now is not final.
            # A suspect behind a slow servo allows for that by itself.
            delay, lag, rate = self.model.steering
            self._settling = delay + 2.0 * lag if winner < RIVALS or rate > _SLOW_SERVO else 0.0
        self.changes[_DRIVE] += (
            self._drive.review(dt, changes[_DRIVE], _DETECTION[_DRIVE], False) is not None
        )

    def _possible_changes(self) -> list[Change]:
        """Return how far each channel's drift and gain may step in a fault."""
        scale = self._scale or max(abs(self.model.steer.gain), 0.5)
        gain = max(abs(self.model.drive.gain), 0.7)
        return [((0.07 * scale) ** 2, (0.9 * scale) ** 2), ((2.0 * gain) ** 2, (0.15 * gain) ** 2)]

    def _watch_rest(self, drive: Affine) -> None:
        """Switch the speed model off at rest, and on again from the command that broke away."""
        rest = rest_speed(self.speed_noise)
        if self._rolling and self.state.v < 0.6 * rest:
            self._rolling = False
            self._drive.reseat(self.state.v, self._noise[_DRIVE].variance)
        elif not self._rolling and self.state.v > rest:
            self._rolling = True
            pedal, variance = self.model.pedal, drive.gain_variance
            drift = _BREAKAWAY - drive.gain * pedal if pedal > 0.0 else drive.drift
            self._drive.believe(
                Affine(drift, drive.gain, 1.0 + variance * pedal**2, variance, -variance * pedal)
            )

    def _predict(self, steer: Affine, drive: Affine, period: float) -> Model:
        """Run the commands that are still on their way through the learned model."""
        responses, state, position = self._responses, self.state, self._position
        steering, driving = (
            responses.table[self._steer.candidate],
            responses.table[self._drive.candidate],
        )
        steer_area, angle = responses.pending(self._steer.candidate)
        drive_area, pedal = responses.pending(self._drive.candidate)
        v = state.v
        if self._rolling:
            v = max(0.0, v + drive.drift * driving.delay + drive.gain * drive_area)
        x, y, yaw = state[:3]
        if steering.delay:
            distance = 0.5 * (state.v + v) * steering.delay
            curvature = steer.drift + steer.gain * steer_area / steering.delay
            slip = position.crab + clip(position.lever * curvature, -0.7, 0.7)
            x, y, yaw = advance((x, y, yaw + slip), curvature, distance)
            yaw -= slip
        ahead, wheel = State(x, y, yaw, v), math.tan(angle)
        return Model(
            steer,
            drive,
            ahead,
            wheel,
            pedal,
            period,
            steering,
            driving,
            position.lever,
            position.crab,
        )

    def delay_bounds(self) -> Interval:
        """Return the range that holds the steering delay with 99% probability, on the grid."""
        return _quantiles(self._steer, self._responses)


def _with_floor(model: Affine, at: float) -> Affine:
    """Add doubt about the gain that grows with the distance from the input `at`, now in use."""
    a, g, aa, gg, ag = model
    floor = (_GAIN_FLOOR * g) ** 2
    return Affine(a, g, aa + floor * (0.005 + at * at), gg + floor, ag - floor * at)


def _quantiles(channel: Channel, responses: Responses) -> Interval:
    candidates, weights = channel.weights()
    low, high = np.searchsorted(np.cumsum(weights), [0.005, 0.995])  # candidates go by delay
    return Interval(responses.table[candidates[low]].delay, responses.table[candidates[high]].delay)
