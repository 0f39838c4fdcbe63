"""A bank of Kalman filters over (state, drift, gain), which also detects abrupt changes.

A channel has one filter for each candidate response, scored by likelihood. It also has a few
*rivals*: copies of the best filter that assume the vehicle changed at the moment they were made.
When a rival explains the data far better, every filter takes over its belief. Nothing measured
since the change is lost that way. *Guests* are rivals that the caller sets up, for changes of a
particular kind.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.reach.intervals import Affine

Change = tuple[float, float]  # variances of a step in the drift and in the gain
RIVALS = 6
_HYSTERESIS = 3.0  # log likelihood ratio between explanations of one change
_RIVAL_PERIOD = 0.03  # s between new rivals; slot j is renewed every 2^(j + 1) periods
PROMISING = 2.0  # log likelihood ratio above which a rival is kept
_WORST_SCORE = -30.0  # a floor, so that a candidate can come back if the actuator changes
_MEAN = 3  # the column of a belief that holds the mean; the first three are the covariance


class Detection(NamedTuple):
    """When a rival takes over, and how far its step in the drift is believed."""

    evidence: float  # log likelihood ratio
    doubt: float  # standard deviation left in the drift, as a share of the step


class Channel:
    """One channel's share of the bank. Its arrays are views into the bank's."""

    def __init__(self, bank: FilterBank, span: slice, prior: Array) -> None:
        self._count = len(prior)
        self._belief, self._source = bank.belief[:, :, span], bank.source[span]
        self._scores = bank.scores[span]
        self._own, self._rivals = self._scores[: self._count], self._scores[self._count :]
        self._own[:] = prior
        self.guests = self._rivals[RIVALS:]  # their scores
        self.guests[:] = _WORST_SCORE
        self._scores_at_birth = np.tile(prior, (len(self._rivals), 1))
        self._choose(int(prior.argmax()))
        self._clock, self._births = 0.0, 0
        self._spread = (0.0, 0.0, 0.0)

    def _choose(self, best: int) -> None:
        self.best = best
        self.candidate: int = self._source.item(best)  # its index in the table of responses

    def estimate(self) -> tuple[float, float, Affine]:
        """Return the state, its variance and the model, widened by the candidates' disagreement."""
        (variance, _, _, state), (_, aa, ag, a), (_, _, gg, g) = self._belief[
            :, :, self.best
        ].tolist()
        more_aa, more_gg, more_ag = self._spread
        return state, variance, Affine(a, g, aa + more_aa, gg + more_gg, ag + more_ag)

    def weights(self) -> tuple[Array, Array]:
        """Return the candidates and their probabilities."""
        weights = np.exp(self._own)
        return self._source[: self._count], weights / weights.sum()

    def believe(self, model: Affine) -> None:
        """Give every filter this model, unrelated to the state."""
        a, g, aa, gg, ag = model
        self._belief[0, 1:3] = 0.0
        self._belief[1:] = np.array([[0.0, aa, ag, a], [0.0, ag, gg, g]])[:, :, None]
        self._rivals[:RIVALS], self.guests[:] = 0.0, _WORST_SCORE
        self._spread = (0.0, 0.0, 0.0)

    def reseat(self, state: float, variance: float) -> None:
        """Set the state without any effect on the models."""
        self._belief[:, 0] = self._belief[0] = 0.0
        self._belief[0, 0], self._belief[0, _MEAN] = variance, state

    def reopen(self, change: Change) -> None:
        """Allow for a change with these variances of drift and gain."""
        _widen(self._belief, change)
        self._rivals[:RIVALS], self.guests[:] = 0.0, _WORST_SCORE

    def loosen(self, change: Change) -> None:
        """Let a change that has been detected go on a little further."""
        _widen(self._belief[:, :, : self._count + RIVALS], change)

    def invite(
        self, guest: int, candidate: int, factor: float, change: Change, score: float
    ) -> None:
        """Set up a guest: the best filter with its gain times `factor`, on another response."""
        belief = self._renew(RIVALS + guest, candidate, score)
        belief[2] *= factor
        belief[:, 2] *= factor
        _widen(belief, change)

    def favour(self, candidate: int) -> None:
        """Make a candidate the best, with the others close enough to come back."""
        self._own -= _HYSTERESIS
        self._choose(int(self._source[: self._count].searchsorted(candidate)))
        self._own[self.best] = 0.0

    def review(self, dt: float, change: Change, rule: Detection, unsure: bool) -> int | None:
        """Pick the best filter after an update. Return the rival that took over, if one did."""
        self._choose(int(self._own.argmax()))
        self._scores -= self._own.item(self.best)
        rivals = self._rivals.tolist()
        if max(rivals) > rule.evidence:
            self._adopt(slot := rivals.index(max(rivals)), rule)
            return slot
        self._clock += dt
        if self._clock >= _RIVAL_PERIOD:
            self._clock = 0.0
            self._births += 1
            slot = min((self._births & -self._births).bit_length(), RIVALS) - 1
            if rivals[slot] < PROMISING:
                _widen(self._renew(slot, self.candidate, 0.0), change)
            if slot == 1 or unsure:
                self._tidy()
        return None

    def _adopt(self, slot: int, rule: Detection) -> None:
        before = self._belief.item(1, _MEAN, self.best)
        self._belief[:, :, : self._count + RIVALS] = self._belief[
            :, :, self._count + slot, None
        ].copy()
        # The rival began near the change, not at it, so it has only part of the step.
        step = self._belief.item(1, _MEAN, 0) - before
        _widen(self._belief[:, :, : self._count + RIVALS], ((rule.doubt * step) ** 2, 0.0))
        self._own[:] = self._scores_at_birth[slot]  # since then, they were judged unfairly
        self._choose(int(self._own.argmax()))
        # Faults can look alike at first, so a guest that was doing well needs only a small lead.
        lead = self.guests - self._rivals[slot]
        self.guests[:] = np.where(
            self.guests > PROMISING, lead + rule.evidence - _HYSTERESIS, _WORST_SCORE
        )
        self._rivals[slot], self._rivals[:RIVALS] = _WORST_SCORE, _WORST_SCORE
        self._spread = (0.0, 0.0, 0.0)

    def _renew(self, slot: int, candidate: int, score: float) -> Array:
        rival = self._belief[:, :, self._count + slot]
        rival[:] = self._belief[:, :, self.best]
        self._rivals[slot], self._source[self._count + slot] = score, candidate
        self._scores_at_birth[slot] = self._own
        return rival

    def _tidy(self) -> None:
        np.maximum(self._own, _WORST_SCORE, out=self._own)
        apart = self._belief[1:, _MEAN, : self._count] - self._belief[1:, _MEAN, self.best, None]
        (aa, ag), (_, gg) = ((apart * self.weights()[1]) @ apart.T).tolist()
        self._spread = (aa, gg, ag)


def _widen(belief: Array, change: Change) -> None:
    belief[1, 1] += change[0]
    belief[2, 2] += change[1]


class FilterBank:
    """Filters for state' = scale * (drift + gain * input), all channels in one array."""

    def __init__(self, candidates: list[Array], priors: list[Array], guests: list[int]) -> None:
        """For each channel: its indices in the table of responses, their log priors, its guests."""
        sources = [
            np.r_[own, [own[0]] * (RIVALS + n)] for own, n in zip(candidates, guests, strict=True)
        ]
        self.source = np.concatenate(sources)
        self._sizes = np.array([len(source) for source in sources])
        self.belief = np.zeros((3, 4, len(self.source)))
        self._variances = self.belief.reshape(12, -1)[:11:5]
        self.scores = np.zeros(len(self.source))
        ends = np.cumsum(self._sizes)
        self._starts = ends - self._sizes
        spans = [slice(start, end) for start, end in zip(self._starts, ends, strict=True)]
        self.channels = [Channel(self, *pair) for pair in zip(spans, priors, strict=True)]
        self._members = np.eye(len(spans)).repeat(self._sizes, axis=1)
        self._row = np.zeros((4, len(self.source)))
        self._variance = self._surprise = np.ones(len(self.source))

    def predict(self, areas: Array, steps: list[tuple[float, ...]]) -> list[float]:
        """Predict, and return each channel's smallest squared error in standard deviations.

        Args:
            areas: each response's input, integrated over the step.
            steps: for each channel: scale, scale * dt, the measurement, its variance, the
                process variances of state, drift and gain, and the part of scale * area that
                moves the state but must not teach the gain.
        """
        each = np.dot(np.array(steps).T, self._members)
        by_drift, by_gain, belief = (
            each[1],
            each[0] * areas.take(self.source) - each[7],
            self.belief,
        )
        first = belief[0]
        first += by_drift * belief[1] + by_gain * belief[2]
        first[0] += by_drift * first[1] + by_gain * first[2]
        first[_MEAN] += each[7] * belief[2, _MEAN]
        belief[1:, 0] = first[1:3]
        self._variances += each[4:7]
        self._row[:] = first
        error = self._row[_MEAN]
        error -= each[2]
        self._variance = first[0] + each[3]
        self._surprise = error * error / self._variance
        least: list[float] = np.minimum.reduceat(self._surprise, self._starts).tolist()
        return least

    def error(self, channel: int) -> float:
        """Return the best filter's prediction error, in standard deviations."""
        i = self._starts.item(channel) + self.channels[channel].best
        return float(self._row.item(_MEAN, i) / self._variance.item(i) ** 0.5)

    def skip(self, channel: int) -> None:
        """Leave one channel out of the coming update."""
        span = slice(self._starts[channel], self._starts[channel] + self._sizes[channel])
        self._row[:, span], self._surprise[span], self._variance[span] = 0.0, 0.0, 1.0

    def update(self) -> None:
        """Correct every filter with the measurement, and score it."""
        self.belief -= (self._row[:3] / self._variance)[:, None] * self._row
        self.scores -= 0.5 * (self._surprise + np.log(self._variance))
