"""How wrong a model is, measured on its own predictions over half a second."""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.reach.intervals import SIGMAS_99

WINDOW = 0.5  # s
_MEMORY = 10.0  # s of driving
_TAILS = 5.0  # degrees of freedom of the errors' Student distribution
_MISSES = 0.01  # share of the errors that may lie outside the bounds
_STRETCH_MEMORY = 30.0  # s
_WIDENING = 0.24  # of the bounds, for one whole window outside them
_STEADY = 2.0 ** np.arange(-3.0, 6.0, 0.75)  # the grid, in units of a typical error
_RELATIVE = 2.0 ** np.arange(-3.0, 3.0, 0.7)
_SPREADS = 1.5, 1.0  # of the logarithms, before any evidence


class Accuracy:
    """A window's error has the variance `steady`² + (`relative` * size)², beyond what is known.

    The two are weighed on a grid by their likelihood, so they start wide and tighten with evidence.
    `stretch` is an online quantile: it widens the bounds until only 1% of the errors pass them.
    """

    def __init__(self, steady: float, relative: float) -> None:
        """Start round these typical values."""
        self._logs = np.log(np.meshgrid(steady * _STEADY, relative * _RELATIVE)).reshape(2, -1)
        self._squares = np.exp(2.0 * self._logs)
        apart = (self._logs.T - np.log([steady, relative])) / _SPREADS
        self._prior = -0.5 * (apart**2).sum(axis=1)
        self._evidence = np.zeros(len(self._prior))
        self.steady, self.relative, self.stretch = steady, relative, 1.0

    def bound(self, known: float, size: float) -> float:
        """Return half the width of the 99% bound on an error whose `known` variance is this."""
        variance = known + self.steady**2 + (self.relative * size) ** 2
        return SIGMAS_99 * self.stretch * math.sqrt(variance)

    def update(self, dt: float, error: float, known: float, size: float) -> None:
        """Take the error of a window that ends `dt` after the last."""
        weight = min(1.0, dt / WINDOW)  # windows overlap
        missed = abs(error) > self.bound(known, size)
        kept = self.stretch ** (1.0 - dt / _STRETCH_MEMORY)
        self.stretch = max(1.0, kept * math.exp(_WIDENING * weight * (missed - _MISSES)))
        variance = self._squares[0] + self._squares[1] * (size * size) + known
        misfit = np.log(variance) + (_TAILS + 1.0) * np.log1p(error * error / _TAILS / variance)
        self._evidence = (1.0 - dt / _MEMORY) * self._evidence - weight * misfit
        scores = self._prior + self._evidence
        weights = np.exp(scores - scores.max())
        self.steady, self.relative = np.exp(self._logs @ weights / weights.sum()).tolist()
