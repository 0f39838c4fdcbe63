"""Candidate actuator responses, all run at once on the commands that were sent."""

from __future__ import annotations

import itertools
import math

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.learning.model import Response

DELAYS = (0.0, 0.02, 0.04, 0.06, 0.09, 0.12, 0.15, 0.18, 0.24)  # s
LAGS = (0.0, 0.03, 0.06, 0.1, 0.15, 0.22)  # s
DRIVE_LAGS = (*LAGS, 0.35, 0.55)  # a driver's speed loop can be slower than any servo
LIMITED_LAGS = (0.0, 0.03, 0.08, 0.16)  # paired with a rate limit, which hides finer steps
STEER_RATES = (3.2, 1.5, 0.8, 0.55, 0.4, 0.25)  # rad/s
_ROWS = 1024  # of history; half of it spans the longest delay at 2 kHz


class Responses:
    """One column for each lag and rate limit, and one row for each delay.

    A delay commutes with a lag and a rate limit. So each column is simulated once without delay,
    and the rows only read its history at different times. Steering columns come first.
    """

    def __init__(self, spare: int) -> None:
        """The first `spare` columns are steering columns for `branch` to fill."""
        steering = [(0.0, math.inf)] * spare + [(lag, math.inf) for lag in LAGS]
        steering += itertools.product(LIMITED_LAGS, STEER_RATES)
        columns = steering + [(lag, math.inf) for lag in DRIVE_LAGS]
        self.steer_columns = len(steering)
        self.table = [Response(delay, *column) for delay in DELAYS for column in columns]
        self.width = len(columns)
        self._speed = 1.0 / np.array([max(lag, 1e-6) for lag, _ in columns])
        self._rate = np.array([min(rate, 1e9) for _, rate in columns])
        self._delays = np.array(DELAYS)
        self._command, self.position = np.zeros(self.width), np.zeros(self.width)
        self._dt, self._factors = 0.0, (self.position,) * 5
        # Row i holds each column's integral up to times[i], and its mean until the next row.
        self._times = np.zeros(_ROWS)
        self._integral, self._mean = np.zeros((2, _ROWS, self.width))
        self._times[0], self._row, self._oldest = -1.0, 1, 0
        self._delayed = np.zeros((len(DELAYS), self.width))

    def command(self, accel: float, steer: float) -> None:
        """Set the command that holds from now on."""
        self._command[: self.steer_columns] = steer
        self._command[self.steer_columns :] = accel

    def advance(self, dt: float) -> Array:
        """Return each candidate's input integrated over the next `dt`, in the order of `table`.

        The steering input is the tangent of the angle.
        """
        if abs(dt - self._dt) > 1e-6:
            x = dt * self._speed
            share = -np.expm1(-x)
            weight = 1.0 / share - 1.0 / x  # where in the move a lag's mean lies
            most = dt * self._rate
            self._dt, self._factors = dt, (share, weight, (weight - 0.5) / most, most, -most)
        share, weight, ramp, most, least = self._factors
        move = np.maximum(np.minimum((self._command - self.position) * share, most), least)
        if self._row == _ROWS - 1:
            for history in (self._times, self._integral, self._mean):
                history[: _ROWS // 2] = history[_ROWS // 2 :]
            self._row = _ROWS // 2 - 1
        row = self._row
        mean = np.add(self.position, move * (weight - ramp * np.abs(move)), out=self._mean[row])
        steering = mean[: self.steer_columns]
        np.tan(steering, out=steering)
        self.position += move
        np.add(self._integral[row], dt * mean, out=self._integral[row + 1])
        now = self._times[row + 1] = self._times[row] + dt
        self._row = row + 1
        then = now - self._delays
        rows = self._times[1 : row + 1].searchsorted(then)
        self._oldest = rows.item(-1)
        delayed = self._mean.take(rows, 0) * (then - self._times.take(rows))[:, None]
        delayed += self._integral.take(rows, 0)
        area, self._delayed = delayed - self._delayed, delayed
        return area.ravel()

    def branch(self, spare: int, candidate: int, factor: float) -> int:
        """Make a spare column a candidate whose commands are worth `factor` as much from now on.

        The wheel stays where it is, so in command units its angle and its rate limit are divided
        by the factor. Return the new candidate.
        """
        row, column = divmod(candidate, self.width)
        delay, lag, rate = self.table[candidate]
        rate /= abs(factor)
        self.table[row * self.width + spare] = Response(delay, lag, rate)
        if (self._speed[spare], self._rate[spare]) != (self._speed[column], min(rate, 1e9)):
            self._speed[spare], self._rate[spare], self._dt = (
                self._speed[column],
                min(rate, 1e9),
                0.0,
            )
        for array in self._histories():
            array[:, spare] = array[:, column] / factor
        self.position[spare] = max(-1.4, min(1.4, self.position.item(column) / factor))
        return row * self.width + spare

    def merge(self, spare: int, columns: slice) -> None:
        """Give `columns` the position and the history of a spare column."""
        for array in (*self._histories(), self.position[None]):
            array[:, columns] = array[:, spare, None]

    def _histories(self) -> tuple[Array, Array, Array]:
        recent = slice(self._oldest, self._row + 1)
        return self._integral[recent], self._mean[recent], self._delayed

    def pending(self, candidate: int) -> tuple[float, float]:
        """Return the input still on its way through a candidate's delay, and where it ends up."""
        column = candidate % self.width
        area = self._integral.item(self._row, column) - self._delayed.item(candidate)
        return area, self.position.item(column)
