"""Sharing a channel's measured error out among the sensor, the state, the drift and the gain."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip, larger, pack
from rpc_ros.learning.accuracy import WINDOW, Accuracy
from rpc_ros.learning.hypotheses import Hypothesis, Step
from rpc_ros.learning.traits import Traits
from rpc_ros.reach.intervals import Affine

_WHITE = 0.6  # share of a window's error that is put down to the state's random walk
_DRIFT_PACES = 0.3, 1.1  # rad/s at which the drift follows an error: at first, and once known
_UNAIDED_PACE = 3.0  # rad/s at first, where it must take the abrupt changes too
_FIRST_PACE = 0.5  # of the first error's logarithm, for each tick's innovation
_FIRST_FADE = 0.7  # s in which the windows take over from the first error
_QUICK, _SLOW = 0.12, 2.0  # s; the input's moves are what lies between these time scales
_TEACHING = 2.0, 4.0  # moves teach from 1/this of the slack on: a gain that is sure, and any
_SLOWEST = 0.3  # of the scale, below which the bounds stop growing
_CRAWL = 0.6  # of the largest scale of late, below which the car is crawling
_WARY = 4.0  # times the blame: the power of the scale by which evidence then counts for less


class Budget:
    """Turns the accuracy into each step's noise, and into bounds that hold."""

    def __init__(self, traits: Traits) -> None:
        self._traits, self.accuracy = traits, Accuracy(*traits.errors)
        self.blame = 0.0  # share of the steady error that is the sensor's; the caller sets it
        self.most_blamed = math.inf  # the variance that this may come to
        self.unaided = False  # whether the gain may stay unknown, so that no rival is raised
        self.scale_error = 0.0  # deviation of the scale from the one that moved the state
        self.lasting = 0.0  # variance of a sensor's error that outlasts its samples
        self.cruise = 0.0  # the largest scale of late
        self._pace = _DRIFT_PACES[not traits.angular]
        self._known = False
        self._steady = self._first = traits.first_errors[0] ** 2
        self._quick = self._slow = self._stirred = self._worst = 0.0
        self._behind = 0.0  # by which a slow actuator would trail the model's

    def error(self, noise: float) -> float:
        """Return the deviation of all the errors that a small move must stand out of."""
        return math.sqrt(noise + 2.0 * self.lasting + self._steady)

    def bounded(self, estimate: Affine, noise: float) -> Affine:
        """Return the estimate with these errors added, as they are over a window."""
        drift, gain, dd, gg, dg = estimate
        span = WINDOW * (self.cruise if self.cruise > _SLOWEST else _SLOWEST)
        dd += (self._steady + 2.0 * (self.lasting + noise)) / (span * span)
        # A long bend fits well, but says little of the gain at other angles.
        gg += (larger(self.accuracy.relative, self._traits.errors[1]) * gain) ** 2
        square = self.accuracy.stretch**2
        return pack(Affine, (drift, gain, square * dd, square * gg, square * dg))

    def follow(self, dt: float, scale: float, output: float) -> None:
        """Note the scale, and the input that acts."""
        kept = self.cruise * (1.0 - 0.2 * dt)
        self.cruise = scale if scale > kept else kept
        self._quick += (output - self._quick) * dt / (_QUICK + dt)
        self._slow += (output - self._slow) * dt / (_SLOW + dt)
        move, kept = abs(self._quick - self._slow), self._stirred * (1.0 - dt)
        self._stirred = move if move > kept else kept

    def outrun(self, move: float, most: float) -> None:
        """Note a `move` of the input, of which the actuator may have made no more than `most`.

        Gentle steering leaves the rate limit open. To meet it must not pass for a fault.
        """
        self._behind += move - clip(self._behind + move, -most, most)

    def step(
        self,
        bare: tuple[float, float, float | None, float, float],
        best: Hypothesis,
        age: float,
        timing: float | None,
        sure: bool,
    ) -> Step:
        """Complete a step from its (dt, scale, measured, noise, shift).

        Args:
            age: the time since the last measurement.
            timing: the seconds by which the actuator's timing may be off. None is for the
                candidates, which differ by just that.
            sure: whether the gain is beyond doubt. Small moves of the input then teach it less:
                they answer to the sensor's noise, or are lost in play, and would bias it.
        """
        (dt, scale, measured, noise, shift), traits = bare, self._traits
        belief, output = best.belief, best.output
        gain, stirred, eager = belief.gain, self._stirred / traits.slack, 1.0
        if self._known and abs(output) < traits.slack:
            eager = clip(_TEACHING[1] * stirred - 1.0, 0.0, 1.0)
        teach = clip(_TEACHING[0] * stirred - 1.0, 0.0, 1.0) if sure else eager
        steady, share = _WHITE * dt / WINDOW * self._steady, _WHITE * dt * WINDOW
        relative, turn = share * self.accuracy.relative**2, belief.drift + gain * output
        rate, misscaled = scale * turn, share * (self.scale_error * turn) ** 2
        late, weight, brisk = 0.0, 1.0, larger(scale, _CRAWL * self.cruise)
        if timing is not None:
            trail = math.hypot(timing * (output - self._quick), _QUICK * self._behind)
            late = scale * gain * trail
            # At a crawl a stray localiser's yaw wanders as fast as the car turns, like a fault.
            weight = (scale / brisk) ** (_WARY * self.blame) if scale < brisk else 1.0
        # The gain wanders only while it is in use, so that a long straight forgets nothing.
        wander = traits.gain_pace * gain * clip(output / traits.drift_step, -1.0, 1.0)
        walk = (
            steady + relative * rate * rate + misscaled + late * late * 2.0 * dt / _QUICK,
            steady * (self._pace / brisk) ** 2,
            teach * relative * wander * wander,
        )
        # Samples that share one error count for no more than one.
        shared = noise + self.lasting * (WINDOW / age if age < WINDOW else 1.0)
        boost = math.sqrt(shared / (noise + self.lasting))
        fields = dt, scale, measured, shared, walk, shift, boost, (teach, eager), weight
        return pack(Step, fields)

    def review(self, dt: float, innovation: float, noise: float, known: bool) -> float:
        """Take a tick. Return the factor by which the errors exceed the worst that were seen.

        Windows say little while the gain is unknown, so until then the innovations set the error.
        """
        self._known = known
        if known:
            self._first, self._pace = self._first * math.exp(-dt / _FIRST_FADE), _DRIFT_PACES[1]
        else:
            self._pace = _UNAIDED_PACE if self.unaided else self._pace
            walk = _WHITE * dt / WINDOW * self._first
            excess = min(innovation * innovation, 6.0) - 1.0
            self._first *= math.exp(_FIRST_PACE * excess * walk / (walk + noise))
            # Larger errors are a wrong model's. To excuse them would hide the right one.
            self._first = min(self._first, self._traits.first_errors[1] ** 2)
        total = max(self.accuracy.steady**2, self._first)
        sensor = min(self.blame * total, self.most_blamed)
        self.lasting, self._steady = 0.5 * sensor, total - sensor
        worst, self._worst = self._worst, max(self._worst, total + 2.0 * noise)
        return self._worst / (worst or self._worst)
