"""From the commands that were sent to the input that acts: delay, lag, rate limit and play."""

from __future__ import annotations

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.learning.kalman import Maths, Number

DELAYS = (0.0, 0.02, 0.04, 0.06, 0.09, 0.12, 0.15, 0.19, 0.24, 0.3, 0.37, 0.44, 0.52, 0.6, 0.7)  # s
_DELAYS = np.array(DELAYS)
_LAGS = (0.0, 0.03, 0.06, 0.1, 0.15, 0.22, 0.32, 0.45, 0.65, 0.9, 1.25)  # s
_LIMITED_LAGS = (0.0, 0.03, 0.08, 0.16)  # s; a rate limit hides finer steps
_RATES = (3.2, 1.5, 0.8, 0.55, 0.4, 0.25)  # rad/s
SLOW_RATE = 1.0  # rad/s below which a rate limit shapes any change ahead of the servo
_PLAYS = (0.0, 0.015, 0.035, 0.07)  # rad from side to side
_KEPT = 2.0  # s of commands, at least


class Actuator(NamedTuple):
    """One candidate. A driver that obeys the speed has that command's slope as its input."""

    delay: Number = 0.0
    lag: Number = 0.0
    rate: Number = math.inf
    play: Number = 0.0
    obeys_speed: Number = False

    def behind(self, signal: float) -> Actuator:
        """Return it in the units of a command of which only this share reaches it."""
        return self if signal == 1.0 else self._replace(rate=self.rate / signal)

    def follow(
        self, servo: Number, output: Number, command: Number, dt: float, maths: Maths
    ) -> tuple[Number, Number, Number]:
        """Return servo and output after `dt` of a delayed command, and the output's mean."""
        lags, clip = dt / (self.lag + 1e-9), maths.clip
        share, most = 1.0 - maths.exp(-lags), dt * self.rate
        move = clip((command - servo) * share, -most, most)
        servo, half = servo + move, 0.5 * self.play
        reached = clip(output, servo - half, servo + half)
        # Where in the move the mean lies: late for a quick lag, and halfway at the rate limit.
        # Well short of that limit it must have no effect, or gentle steering would rule it out.
        weight = 0.5 + (1.0 / share - 1.0 / lags - 0.5) * (1.0 - (move / most) ** 4)
        return servo, reached, output + (reached - output) * weight


def _distinct(one: Actuator) -> bool:
    """Thin the table out where one flaw hides the finer steps of another."""
    slow = one.lag > 0.3 or one.play > 0.0 or one.rate < SLOW_RATE
    hidden = one.play > 0.0 and (one.rate in (3.2, 0.8, 0.25) or one.lag in (0.03, 0.15, 0.9))
    return not hidden and not (slow and one.delay in DELAYS[1:8:2])


def _table(candidates: list[Actuator]) -> tuple[list[Actuator], Array]:
    """Add log priors, which prefer a quick and tight actuator until the data say otherwise."""
    candidates = [one for one in candidates if _distinct(one)]
    delay, lag, rate, play, obeys_speed = np.array(candidates).T
    late = 6.0 * np.abs(delay - 0.02) + 5.0 * np.sqrt(np.abs(lag - 0.03) + 0.25)
    flawed = 0.2 / rate + 2.0 * np.isfinite(rate) + 1.5 * (play > 0.0) + 20.0 * play
    prior = -late - flawed - obeys_speed
    return candidates, prior - prior.max()


# Each limited servo has a twin without the limit, so that a limit is believed only where it shows.
_KINDS = [(lag, math.inf) for lag in sorted({*_LAGS, *_LIMITED_LAGS})]
_KINDS += itertools.product(_LIMITED_LAGS, _RATES)
SERVOS = _table([Actuator(d, *kind, play) for d in DELAYS for kind in _KINDS for play in _PLAYS])
DRIVES = _table(
    [Actuator(d, lag, obeys_speed=s) for d in DELAYS for lag in _LAGS for s in (False, True)]
)


class Signal:
    """A command over time. Each value holds until the next."""

    def __init__(self) -> None:
        self._times, self._areas, self._values = [-1e3], [0.0], [0.0]

    def set(self, t: float, value: float) -> None:
        """Change the value from `t` on, which is no earlier than the last change."""
        times, areas, values = self._times, self._areas, self._values
        if value == (last := values[-1]):
            return
        areas.append(areas[-1] + last * (t - times[-1]))
        times.append(t)
        values.append(value)
        if t - times[1] > 2.0 * _KEPT:
            old = bisect.bisect(times, t - _KEPT) - 1
            del times[:old], areas[:old], values[:old]

    def mean(self, start: float, end: float) -> float:
        """Return the mean between two times."""
        if start >= self._times[-1] - 1e-9:
            return self._values[-1]
        return (self._area(end) - self._area(start)) / (end - start)

    def means(self, start: float, end: float) -> Array:
        """Return the mean between two times, after each of the `DELAYS`."""
        first = max(bisect.bisect(self._times, start - DELAYS[-1]) - 1, 0)
        last = max(end, self._times[-1]) + 1.0
        times, areas = [*self._times[first:], last], [*self._areas[first:], self._area(last)]
        before, after = np.interp([[start], [end]] - _DELAYS, times, areas)
        return np.asarray((after - before) / (end - start))

    def _area(self, t: float) -> float:
        i = bisect.bisect(self._times, t, 1) - 1
        return self._areas[i] + self._values[i] * (t - self._times[i])
