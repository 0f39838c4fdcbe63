"""Cutting a drive into ticks and windows, and comparing each window with its prediction."""

from __future__ import annotations

import collections
from typing import NamedTuple

from rpc_ros.learning.accuracy import WINDOW, Accuracy
from rpc_ros.reach.intervals import Affine

TICK = 0.07  # s, at least


class Totals(NamedTuple):
    """Running sums, whose differences describe any stretch of the drive."""

    t: float = 0.0
    span: float = 0.0  # of the scale
    area: float = 0.0  # of scale * input
    size: float = 0.0  # of the state's predicted moves, whatever their sign
    state: float = 0.0  # as measured


class Tick(NamedTuple):
    """A few samples as one: their mean, the last of them, and the mean's noise variance."""

    mean: Totals
    last: Totals
    noise: float


class Window(NamedTuple):
    """Half a second: the measured change, its prediction's error and 99% bound, and the means."""

    change: float
    error: float
    bound: float
    scale: float
    input: float
    duration: float


class Windows:
    """Takes each step, and gives a tick now and then. Each tick ends a window."""

    def __init__(self) -> None:
        self.t = self._span = self._area = self._size = 0.0
        self.tick = Tick(Totals(), Totals(), 0.0)  # the last
        self._batch: list[tuple[float, ...]] = []
        self._starts: collections.deque[tuple[Tick, Affine]] = collections.deque()

    @property
    def unbroken(self) -> bool:
        """Whether the next tick follows on from the last."""
        return bool(self._starts)

    def interrupt(self) -> None:
        """Compare nothing that comes with anything before."""
        self._batch.clear()
        self._starts.clear()

    def add(self, t: float, span: float, area: float, move: float, measured: float | None) -> bool:
        """Take the step that ends at `t`. Return whether it is time to `close` the tick."""
        self.t, self._span, self._area = t, self._span + span, self._area + area
        self._size += abs(move)
        if measured is None:
            return False
        self._batch.append((t, self._span, self._area, self._size, measured))
        return t - self.tick.last.t >= TICK

    def close(self, noise: float) -> None:
        """End the tick. `noise` is the variance of one sample."""
        batch, self._batch = self._batch, []
        mean = Totals(*[sum(column) / len(batch) for column in zip(*batch, strict=True)])
        self.tick = Tick(mean, Totals(*batch[-1]), noise / len(batch))

    def judge(
        self, dt: float, model: Affine, noise: float, accuracy: Accuracy, weigh: bool, sure: bool
    ) -> Window | None:
        """Start a window with this model, and return the one that ends here, `dt` after the last.

        With `weigh`, it counts toward the accuracy. A model that is `sure` of its gain may not
        excuse an error by its own doubt.
        """
        starts, end = self._starts, self.tick
        starts.append((end, model))
        earliest = end.mean.t - WINDOW + 0.5 * dt
        while len(starts) > 1 and starts[1][0].mean.t < earliest:
            starts.popleft()
        start, then = starts[0]
        if start.mean.t >= earliest or start is end:
            return None
        (t, span, area, size, change), error, doubt = _compare(start.last, end.last, then)
        bound = accuracy.bound(doubt + 2.0 * noise, size)
        window = Window(change, error, bound, span / t, area / span, t)
        if weigh:  # by the means, which are less noisy
            way, error, doubt = _compare(start.mean, end.mean, then)
            accuracy.update(dt, error, doubt * (not sure) + start.noise + end.noise, way.size)
        return window


def _compare(start: Totals, end: Totals, model: Affine) -> tuple[Totals, float, float]:
    """Return a stretch, the model's error over it, and the variance that its doubt explains."""
    way = _, span, area, _, change = Totals(*[b - a for a, b in zip(start, end, strict=True)])
    doubt = span * (span * model.drift_variance + 2.0 * area * model.covariance)
    doubt += area * area * model.gain_variance
    return way, change - span * model.drift - area * model.gain, max(0.0, doubt)
