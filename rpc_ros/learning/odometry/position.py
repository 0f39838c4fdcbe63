"""Filtering the position, and learning how the course differs from the yaw."""

from __future__ import annotations

import cmath
import collections
import math

from rpc_ros.arrays import clip, larger, pack
from rpc_ros.learning.accuracy import WINDOW, Accuracy
from rpc_ros.learning.kalman import Belief
from rpc_ros.learning.odometry.mileage import MOST_APART, PROMPT, Mileage
from rpc_ros.learning.odometry.noise import Noise
from rpc_ros.learning.windows import TICK

_JUMP = 5.0  # deviations
_STRAY = 0.0005  # m in a second that dead reckoning strays sideways at the least
_ERRORS = 0.014, 0.001  # typical in a window: m, and m for each m/s of cornering
_SLOWEST, _FURTHEST = 1.5, 2.0  # s and m over which the localiser's errors are averaged at most
_BY_YAW = 0.2  # share of the yaw's lasting error that dead reckoning is taken to inherit
_JAGGED = 2.0  # times the variance of the measurement's jumps that may be the localiser's
_ASKEW = 0.004**2  # variance of the angle at which a sensor is mounted
_CRAB_PACE = 2.0  # rad/s at which the crab follows a slide
# A yaw that drifts shows as a crab. Half a second sees only part of such an error, so in units of
# the variance that it sees, the crab gains this much a metre or a second, up to this much ...
_CRAB_WALK, _CRAB_MOST = 1.2, 10.0
_CRAB_FADE = 0.5  # ... and passes at this rate in 1/s
_SHARED = 0.3  # s of positions that share one error, and so count as one ...
_PATIENT = 1.0, 3.0  # ... or with a mileage these m, up to these s
_WANDER = 2e-8, 2e-5  # variance that the crab gains in a metre, and the lever in a radian
_LEVER = 0.2  # wheelbases; odometry may be taken anywhere between the axles
# Squared deviations at which half of a lever is believed. One that noise made up delays the first
# bend, which a slow servo cannot make good.
_PROOF = 6.0
# Radians of tyre slip for each m/s² of cornering: expected, the deviation from that, and the most.
_USUAL_SLIP, _SLIP, _MOST_SLIP = 0.003, 0.01, 0.03


class PositionFilter:
    """Dead reckoning, corrected sideways by a Kalman filter whose drift and gain are these:

    `crab`, a steady angle between yaw and course, as a sensor mounted askew gives. And `lever`: a
    point that far ahead of the one that does not slip moves sideways by lever * turn. Tyre slip
    shortens it with the square of the speed.

    Errors that last but do not grow with cornering are the localiser's, and are averaged out. With
    a `mileage` that takes longer, and is done along the way too.
    """

    def __init__(self) -> None:
        self.place = 0j
        self.lasting = 0.5 * _ERRORS[0] ** 2  # the variance of the localiser's own error
        self._belief = Belief(0.0, 0.0, 0.0, dd=_ASKEW)
        self.noise, self._accuracy = Noise(0.02, 0.001), Accuracy(*_ERRORS)
        self._period, self._sliding = TICK, 0.0
        self._t = self._seen = self._square = self._cornering = self._unexplained = 0.0
        self._residual, self._wild, self._longest = 0.0, False, 0.0
        self._starts: collections.deque[tuple[float, float, float, float]] = collections.deque()
        self._batch: list[float] = []  # of the unexplained way, since the last tick
        self.mileage: Mileage | None = None
        self._turned = False

    @property
    def crab(self) -> float:
        """In radians."""
        return float(self._belief.drift)

    @property
    def lever(self) -> float:
        """In metres, at the present speed. While in doubt, it is that of the usual slip."""
        usual = -_USUAL_SLIP * self._square
        more, variance = self._belief.gain - usual, self._belief.gg
        proof = (more * more / (_PROOF * variance + 1e-12)) ** 2
        lever = usual + more * proof / (1.0 + proof)
        return larger(float(lever), -_MOST_SLIP * self._square)

    def use_twist(self, v: float | None) -> None:
        """Keep a mileage while there is a twist. A speed from the poses shares their errors."""
        if v is None:
            self.mileage = None
        elif self.mileage is None:
            self.mileage = Mileage(v, self.noise.variance + self.lasting)

    def turn_round(self) -> None:
        """Say that the next position is that of the same car at rest, pointing the other way."""
        if self.mileage:
            self.mileage.turn_round()
            self._turned = True

    def reseat(self, place: complex) -> None:
        """Take the measured position as it is, and learn nothing from the move."""
        variance = self.noise.variance + self.lasting
        if self._turned and abs(place - self.place) < 2.0 * MOST_APART:  # the average still holds
            place, variance = self.place, self._belief.xx
        elif self.mileage:
            self.mileage.reseat(variance)
        self.place, self._belief, self._turned = place, self._belief.reseated(0.0, variance), False
        self._residual, self._starts, self._batch = 0.0, collections.deque(), []

    def fit_to(self, gain: float) -> None:
        """Once the steering gain has shown the car's size, expect the lever to be within it."""
        if gain and not self._longest:
            self._longest = (_LEVER / gain) ** 2
            self._belief = self._belief._replace(slope=_USUAL_SLIP, gg=self._longest, ss=_SLIP**2)

    def move(
        self, dt: float, v: float, yaw: float, turn: float, white: float, lasting: float
    ) -> None:
        """Go on at this mean speed and yaw, whose errors have these two variances."""
        distance, lateral = v * dt, abs(v * turn) / dt
        belief, square = self._belief, v * v
        slide = math.hypot(self._accuracy.relative * lateral, math.sqrt(self._sliding) / WINDOW)
        pace = larger(1.0 / _SLOWEST, abs(v) / _FURTHEST)
        onward = larger(abs(distance), dt)
        by_yaw = square * (white * dt + _BY_YAW * WINDOW * lasting)
        walk = (
            dt * (by_yaw + _STRAY**2 + WINDOW * (slide * slide + self.lasting * pace * pace)),
            _WANDER[0] * abs(distance) * (belief.dd < _ASKEW)
            + dt * WINDOW * (_CRAB_PACE * slide / larger(abs(v), 1.0)) ** 2
            + onward * _CRAB_WALK * lasting * (belief.dd < _CRAB_MOST * lasting),
            _WANDER[1] * abs(turn) * (belief.gg < self._longest),
        )
        belief = belief.predicted(distance, turn, self._square - square, walk)
        if self.mileage:
            distance = self.mileage.move(dt, v, turn, self.lasting)
        self.place += complex(distance, belief.state) * cmath.rect(1.0, yaw)
        kept = 1.0 - dt * _CRAB_FADE * lasting / (lasting + _ASKEW)
        self._belief = pack(Belief, (0.0, kept * belief.drift, *belief[2:]))
        self._t, self._square = self._t + dt, square
        self._cornering += lateral * dt

    def correct(self, place: complex, yaw: float, tick: bool) -> None:
        """Take a measured position. At a `tick`, also measure the errors."""
        heading, dt, self._seen = cmath.rect(1.0, yaw), self._t - self._seen, self._t
        error, self._period = (place - self.place) / heading, dt
        sideways = error.imag
        self._unexplained += sideways - self._residual
        self.noise.update(self._t, self._unexplained, bool(self._starts))
        wild = sideways**2 > _JUMP**2 * (self._belief.xx + self.noise.variance + self.lasting)
        if wild and self._wild:  # one alone is an outlier, and is ignored
            self._weigh(0.5 * WINDOW, sideways, 2.0 * self.noise.variance, 0.0)
        elif not wild:
            self._batch.append(self._unexplained)
            if tick:
                self._measure()
        aside, self._wild, skip = 0.0, wild, wild and not self._wild
        if not skip:
            if self.mileage:
                along = self.mileage.correct(dt, error.real, self.noise.variance, self.lasting)
                shared = clip(_PATIENT[0] / math.sqrt(self._square + 1e-9), _SHARED, _PATIENT[1])
            else:
                along, shared = -math.expm1(-dt / PROMPT) * error.real, _SHARED
            noise = self.noise.variance + self.lasting * larger(1.0, shared / dt)
            belief = self._belief.corrected(sideways, noise)[0]
            self._belief, aside = pack(Belief, (0.0, *belief[1:])), belief.state
            self.place += complex(along, aside) * heading
        self._residual = sideways - aside

    def _measure(self) -> None:
        """Compare the measured way sideways over each window with dead reckoning's."""
        starts, t = self._starts, self._t
        dt = t - starts[-1][0] if starts else 0.0
        # By the means over a tick, or white noise would hide a lasting error of its own size.
        mean, noise = sum(self._batch) / len(self._batch), self.noise.variance / len(self._batch)
        self._batch.clear()
        starts.append((t, mean, noise, self._cornering))
        if t - starts[0][0] >= WINDOW:
            _, first, first_noise, cornering = starts.popleft()
            error, size = mean - first, self._cornering - cornering
            turn = size / max(math.sqrt(self._square), 0.1)
            self._weigh(dt, error, noise + first_noise + turn * turn * self._belief.gg, size)

    def _weigh(self, dt: float, error: float, known: float, size: float) -> None:
        before, belief = self.lasting, self._belief
        self._accuracy.update(dt, error, known, size)
        # Only a sensor can be jagged. What is smooth is taken for real sliding.
        steady = self._accuracy.steady**2
        self.lasting = min(0.5 * steady, _JAGGED * self.noise.jagged * WINDOW / self._period)
        self._sliding = steady - 2.0 * self.lasting
        # What was learned while the errors were thought to be smaller is worth less.
        more = max(0.0, self.lasting - before)
        share = more / (before + self.noise.variance * TICK)
        self._belief = belief._replace(xx=belief.xx + more).widened(
            clip(share * belief.dd, 0.0, max(0.0, _ASKEW - belief.dd)),
            clip(share * belief.gg, 0.0, max(0.0, self._longest - belief.gg)),
        )
