"""The one Kalman filter behind all learning. It runs on floats, or on arrays of hypotheses.

In each step, with a known `span`, `area` and `shift`:

    state += span * drift + area * gain        (each of the three also walks at random)
    gain  += shift * slope

The slope lies from 0 to 1, and the state is measured. An innovation too large to be chance is taken
for a jump in the measurement: the state follows it, and the parameters learn next to nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rpc_ros.arrays import clip, pack
from rpc_ros.reach.intervals import Affine

Number = Any  # a float, or an array with one value for each hypothesis
Walk = tuple[float, float, float]  # the variances that one step adds to state, drift and gain
_GATE = 4.0**2  # squared deviations beyond which an innovation is a jump


@dataclass(frozen=True)
class Maths:
    """The functions in which floats and arrays differ. numpy is slow on one number."""

    log: Callable[..., Any]
    exp: Callable[..., Any]
    tan: Callable[..., Any]
    clip: Callable[..., Any]


FLOATS = Maths(math.log, math.exp, math.tan, clip)
ARRAYS = Maths(np.log, np.exp, np.tan, lambda x, low, high: np.minimum(np.maximum(x, low), high))


class Belief(NamedTuple):
    """Four means, then their covariances by initial, with x for the state."""

    state: Number
    drift: Number
    gain: Number
    slope: Number = 0.0
    xx: Number = 0.0
    xd: Number = 0.0
    xg: Number = 0.0
    xs: Number = 0.0
    dd: Number = 0.0
    dg: Number = 0.0
    ds: Number = 0.0
    gg: Number = 0.0
    gs: Number = 0.0
    ss: Number = 0.0

    @property
    def affine(self) -> Affine:
        """The part that is about drift and gain."""
        return pack(Affine, (self.drift, self.gain, self.dd, self.gg, self.dg))

    def predicted(self, span: float, area: Number, shift: float, walk: Walk) -> Belief:
        """Return the belief one step later."""
        state, drift, gain, slope, xx, xd, xg, xs, dd, dg, ds, gg, gs, ss = self
        to_state, to_drift, to_gain = walk
        new_xd, new_xg = xd + span * dd + area * dg, xg + span * dg + area * gg
        new_xs, new_gs = xs + span * ds + area * gs, gs + shift * ss
        fields = (
            state + span * drift + area * gain,
            drift,
            gain + shift * slope,
            slope,
            xx + span * (xd + new_xd) + area * (xg + new_xg) + to_state,
            new_xd,
            new_xg + shift * new_xs,
            new_xs,
            dd + to_drift,
            dg + shift * ds,
            ds,
            gg + shift * (gs + new_gs) + to_gain,
            new_gs,
            ss,
        )
        return pack(Belief, fields)

    def corrected(
        self,
        measured: float,
        noise: float,
        maths: Maths = FLOATS,
        teach: float = 1.0,
        acting: Number = 0.0,
    ) -> tuple[Belief, Number, Number]:
        """Return the belief after a measurement, the innovation in deviations, the log likelihood.

        `noise` is its variance. With `teach` at 0 the gain is allowed for, but not learned. The
        drift takes its share, so that the rate at the `acting` input is learned all the same.
        """
        state, drift, gain, slope, xx, xd, xg, xs, dd, dg, ds, gg, gs, ss = self
        error = measured - state
        variance = maths.clip(error * error / _GATE, xx + noise, math.inf)
        left, by_drift, by_gain = noise / variance, xd / variance, teach * xg / variance
        by_slope, innovation = teach * xs / variance, error / variance**0.5
        if teach < 1.0:
            share = acting * (xg / variance - by_gain)
            by_drift, dd = by_drift + share, dd + share * (xd + acting * xg)
        fields = (
            measured - left * error,
            drift + by_drift * error,
            gain + by_gain * error,
            maths.clip(slope + by_slope * error, 0.0, 1.0),
            noise * (1.0 - left),
            xd * left,
            xg * left,
            xs * left,
            dd - by_drift * xd,
            dg - by_drift * xg,
            ds - by_drift * xs,
            gg - by_gain * xg,
            gs - by_gain * xs,
            ss - by_slope * xs,
        )
        likelihood = -0.5 * (innovation * innovation + maths.log(variance))
        return pack(Belief, fields), innovation, likelihood

    def reseated(self, state: Number, variance: Number) -> Belief:
        """Return it with another state, which says nothing about the parameters."""
        return Belief(state, *self[1:4], variance, 0.0, 0.0, 0.0, *self[8:])

    def shifted(self, step: float) -> Belief:
        """Return it with the state moved by this, and as well known."""
        return self._replace(state=self.state + step)

    def widened(self, drift: Number, gain: Number) -> Belief:
        """Return it with these variances added, as after a change."""
        return self._replace(dd=self.dd + drift, gg=self.gg + gain)

    def scaled(self, factor: float) -> Belief:
        """Return it with the gain times this."""
        gain, xg, dg, gs = (factor * one for one in (self.gain, self.xg, self.dg, self.gs))
        return self._replace(gain=gain, xg=xg, dg=dg, gs=gs, gg=factor * factor * self.gg)
