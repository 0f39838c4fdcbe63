"""Finding which actuator a channel has, by trying a whole table of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.learning.actuators import DELAYS, SLOW_RATE, Actuator, Signal
from rpc_ros.learning.hypotheses import LEAD, Hypothesis, Step
from rpc_ros.learning.kalman import ARRAYS, Belief
from rpc_ros.reach.intervals import Interval

_FLOOR = -35.0  # on a candidate's score, so that it can come back if the actuator changes
_SWAYED = 5.0  # log likelihood that a candidate may gain on the one in use, in one step
_ALIKE = 0.2  # share within which two candidates have the same gain
_UPRIGHT = 1.5  # log odds, before any evidence, that a car steers the usual way round
_AGILE = 1.3, 0.5  # rad/s that a servo typically has for each 1/m of gain, and at least
_SWIFT = 1.3  # log prior against one that is e times swifter than that ...
_SWIFTEST = 3.2  # ... up to these rad/s


class Candidates:
    """One hypothesis for each actuator in a table, all run at once as arrays."""

    def __init__(self, table: tuple[list[Actuator], Array], belief: Belief, angular: bool) -> None:
        (self._table, self._priors), self._angular = table, angular
        self._actuators = columns = Actuator(*np.array(self._table).T.copy())
        self._sources = np.searchsorted(DELAYS, columns.delay)
        self._sources += len(DELAYS) * columns.obeys_speed.astype(int)
        self._lateness, self._slowness = columns.delay + columns.lag, columns.rate**-2.0
        self._log_rates = np.log(np.minimum(columns.rate, _SWIFTEST))
        zeros = np.zeros(len(self._table))
        self.all = Hypothesis(Belief(*(zeros + value for value in belief)), zeros, zeros, table[1])
        self._best = int(table[1].argmax())

    @property
    def actuator(self) -> Actuator:
        """The likeliest."""
        return self._table[self._best]

    @property
    def innovation(self) -> float:
        """The likeliest one's last, in deviations."""
        return float(self.all.innovation[self._best])

    def change(self, **fields: Any) -> None:
        """Replace some fields of all the hypotheses."""
        self.all = self.all._replace(**fields)

    def restore(self, then: Hypothesis) -> None:
        """Go back to these beliefs and scores, and to their likeliest."""
        self.change(belief=then.belief, score=then.score)
        self._best = int(then.score.argmax())

    def discount(self, factor: float) -> None:
        """Divide the evidence so far by this."""
        # The steering's priors fade with it: they favour quick servos, which is the risky guess.
        kept = 0.0 if self._angular else self._priors
        score = kept + (self.all.score - kept) / factor
        self.change(score=score - score.max())

    def advance(
        self, t: float, step: Step, commands: Sequence[Signal], signal: float, loyal: bool
    ) -> None:
        """Take the step that ends at `t`, in which the share `signal` of a command gets through.

        If `loyal`, another needs a clear lead to take over.
        """
        means = np.concatenate([one.means(t - step.dt, t) for one in commands])
        actuators = self._actuators.behind(signal)
        moved = self.all.after(step, means[self._sources], actuators, self._angular, 0.0, ARRAYS)
        score = moved.score
        if loyal:  # one wild moment, as in a slide, must not outweigh all that went before
            gained = score - self.all.score
            gained = np.minimum(gained - gained[self._best], _SWAYED)
            # Moves that are too small to teach the gain would favour whichever one ignores them.
            score = self.all.score + np.maximum(self._retimed(), step.teach[0]) * gained
        elif self._angular:  # to a probe, a late actuator looks much like a quick, reversed one
            crossed = np.sign(moved.belief.gain) - np.sign(self.all.belief.gain)
            score = score + 0.5 * _UPRIGHT * crossed
        best = int(score.argmax())
        score = np.maximum(score - score[best], _FLOOR)
        self.all = moved._replace(score=score)
        if score[self._best] < -LEAD * (1.0 if loyal else 0.3):
            self._best = best

    def best(self) -> Hypothesis:
        """Return the likeliest, with a belief that is widened by the others' disagreement."""
        every, best, weights = self.all.belief, self._best, self._weights()
        belief = Belief(*(column.item(best) if np.ndim(column) else column for column in every))
        drift, gain = every.drift - belief.drift, every.gain - belief.gain
        belief = belief.widened(float(weights @ drift**2), float(weights @ gain**2))
        return Hypothesis(belief, self.all.servo.item(best), self.all.output.item(best))

    def delay_bounds(self) -> Interval:
        """Return the range that holds the delay with 99% probability, on the grid."""
        ends = np.searchsorted(np.cumsum(self._weights()), [0.005, 0.995])  # they go by delay
        return Interval(*self._actuators.delay[ends].tolist())

    def rule_out(self, lateness: float) -> None:
        """Drop those that are quicker than this, in delay plus lag."""
        score = self.all.score + 2.0 * _FLOOR * (self._lateness < lateness)
        self.change(score=score - score.max())

    def timing_error(self) -> float:
        """Return how far delay plus lag is expected to be from the likeliest one's."""
        return float(self._weights() @ np.abs(self._lateness - self._lateness[self._best]))

    def slowness(self, gain: float, signal: float) -> float:
        """Return the RMS of 1 / rate limit, which gentle steering leaves open.

        Large cars have slow servos, so a low `gain` counts against the swift ones. That is for
        caution alone: in the choice of an actuator, a wrong guess would misjudge a reversal.
        """
        typical = max(_AGILE[0] * gain / signal, _AGILE[1])
        swifter = np.maximum(self._log_rates - math.log(typical), 0.0)
        weights = np.exp(self.all.score - _SWIFT * swifter * swifter)
        return signal * math.sqrt(weights @ self._slowness / weights.sum())

    def open_limit(self) -> float:
        """Return the rate limit of the likeliest slow servo; infinite if that in use has it."""
        rates = self._actuators.rate
        rate = float(rates[np.where(rates < SLOW_RATE, self.all.score, -np.inf).argmax()])
        return rate if rate < self.actuator.rate else math.inf

    def _retimed(self) -> Array:
        """Tell which differ from the likeliest in nothing but delay and lag."""
        actuators, best = self._actuators, self.actuator
        gain = np.broadcast_to(self.all.belief.gain, len(self._table))
        alike = np.abs(gain - gain[self._best]) < _ALIKE * abs(gain[self._best])
        return np.asarray(alike & (actuators.rate == best.rate) & (actuators.play == best.play))

    def _weights(self) -> Array:
        weights = np.exp(self.all.score)
        return np.asarray(weights / weights.sum())
