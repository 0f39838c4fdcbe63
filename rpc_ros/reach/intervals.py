"""The guaranteed set of one learned channel, rate = drift + gain * u, in closed form."""

from __future__ import annotations

import math
from typing import NamedTuple

from rpc_ros.arrays import pack

# 99% of a two-dimensional Gaussian lies within this many standard deviations: sqrt(-2 ln 0.01).
# One ellipse covers the drift, the gain and the rate at every input together.
SIGMAS_99 = math.sqrt(-2.0 * math.log(0.01))


class Interval(NamedTuple):
    """A closed interval; empty where `low` exceeds `high`."""

    low: float
    high: float

    @property
    def empty(self) -> bool:
        """Whether it holds no value."""
        return self.low > self.high


class Affine(NamedTuple):
    """A Gaussian belief about rate = drift + gain * u."""

    drift: float
    gain: float
    drift_variance: float
    gain_variance: float
    covariance: float

    @property
    def drift_error(self) -> float:
        """Half the width of the 99% bound on the drift."""
        return SIGMAS_99 * math.sqrt(self.drift_variance)

    @property
    def gain_error(self) -> float:
        """Half the width of the 99% bound on the gain."""
        return SIGMAS_99 * math.sqrt(self.gain_variance)

    def rate(self, u: float) -> tuple[float, float]:
        """Return the expected rate under `u`, and half the width of its 99% bound."""
        drift, gain, drift_variance, gain_variance, covariance = self
        variance = drift_variance + u * (2.0 * covariance + u * gain_variance)
        return drift + gain * u, 0.0 if variance < 0.0 else SIGMAS_99 * math.sqrt(variance)

    def guaranteed(self, low: float, high: float) -> Interval:
        """Return the rates that every model in the 99% ellipse produces for a u in [low, high].

        Each model passes through all the rates between those at the two ends of the input range.
        This is Theorem 1 for m = 1, but it keeps the correlation of the two errors.
        """
        (a, da), (b, db) = self.rate(low), self.rate(high)
        return pack(Interval, (a + da, b - db) if self.gain >= 0.0 else (b + db, a - da))

    def negated(self) -> Affine:
        """Return the belief about minus the rate."""
        return self._replace(drift=-self.drift, gain=-self.gain)

    def invert(self, rate: float) -> float:
        """Return the input with the least expected squared error from `rate`.

        It divides by the gain cautiously, as g / (g² + var g), and so stays bounded while the gain
        passes through zero.
        """
        square = self.gain * self.gain + self.gain_variance + 1e-12
        return (self.gain * (rate - self.drift) - self.covariance) / square
