"""Running the estimator over a log, and keeping what it said about each half second."""

from __future__ import annotations

import array
import cmath
import collections
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.learning.accuracy import WINDOW
from rpc_ros.learning.estimator import GAP, STEEPEST, Estimator
from rpc_ros.learning.windows import TICK
from rpc_ros.logs.events import Log, Measured, Sent
from rpc_ros.reach.intervals import Interval
from rpc_ros.settings import Limits

DRIVING = 0.3  # m/s above which the car counts as driving
_TRIED, _HARDEST = 0.5, 100.0  # m/s²; between these a logged command is taken for the limit
WARM_UP = 3.0  # s of driving in which the set may still be empty


class Row(NamedTuple):
    """One window while the car drove. The set is the one that was claimed at its start."""

    t: float
    speed: float
    wheel: float  # the mean tan(steering) that acted
    curvature: float
    error: float
    bound: float
    low: float
    high: float
    braking: float
    gain: float
    gain_error: float
    delay: float
    lag: float  # with what rate limit and play add to it, in moves like those of this log
    play: float
    drive_response: float  # delay plus lag


class Replay:
    """The estimator after a whole log, with its windows and the sums that show the traps."""

    def __init__(self, log: Log, max_steer: float | None, show: Callable[[float], None]) -> None:
        """Without `max_steer`, the guaranteed set may use the largest steering in the log."""
        self.origin = log.origin
        self.estimator = Estimator(_limits(log, max_steer, show))
        self.start = self.end = math.nan
        self.driving = self.judged = self.empty = 0.0  # s
        self.way = self.claimed = 0.0  # m forwards while driving, by the poses and by the twist
        self.backwards, self.clock_jumps, self.has_twist = 0.0, 0, False
        self.slowing = 0.0  # m/s²; the most that the car has braked over a window
        self._moves, self._squares = 1e-9, 0.0
        self._inputs: collections.deque[float] = collections.deque(maxlen=round(WINDOW / TICK))
        self.unusable: set[str] = set()
        self._last: Measured | None = None
        self._rows = array.array("d")
        self._claims: collections.deque[tuple[float, Interval]] = collections.deque()
        for event in log.events():
            if isinstance(event, Sent):
                self.estimator.command(*event)
            else:
                self._measure(event)
                show(log.origin.share)

    def columns(self) -> dict[str, Array]:
        """Return each field of `Row` as an array."""
        table = np.array(self._rows).reshape(-1, len(Row._fields))
        return dict(zip(Row._fields, table.T, strict=True))

    def _measure(self, now: Measured) -> None:
        estimator, before = self.estimator, self.estimator.state
        estimator.measure(*now)
        if estimator.intake.fault:
            self.unusable.add(estimator.intake.fault)
            return
        last, self._last, self.end = self._last, now, now.t
        if last is None:
            self.start = now.t
            return
        dt, v = now.t - last.t, estimator.state.v
        self.clock_jumps += dt < -GAP
        if not 0.0 < dt <= GAP:
            return
        self.backwards += dt * (v < -DRIVING)
        if v > DRIVING:
            self.way += (complex(now.x - last.x, now.y - last.y) * cmath.exp(-1j * now.yaw)).real
            self.claimed, self.driving = self.claimed + dt * (now.v or 0.0), self.driving + dt
            self.has_twist |= now.v is not None
            if estimator.state is not before:  # or it was only a repeat
                self._note(now.t, dt)

    def _note(self, t: float, dt: float) -> None:
        estimator, claims = self.estimator, self._claims
        model, reach, window = estimator.model, estimator.reach, estimator.learner.steering.window
        if self.driving > WARM_UP:
            self.judged, self.empty = self.judged + dt, self.empty + dt * reach.curvature.empty
        if drive := estimator.learner.drive.window:
            self.slowing = max(self.slowing, -drive.change / drive.duration)
        claims.append((self.driving, reach.curvature))
        while claims[0][0] < self.driving - WINDOW:
            claims.popleft()
        if window is not None:
            # How far the steering moves in a window: a mean that is weighted by the moves.
            self._inputs.append(window.input)
            move = abs(self._inputs[-1] - self._inputs[0])
            self._moves, self._squares = self._moves + move, self._squares + move * move
            move = self._squares / self._moves
            lost = WINDOW * model.play / max(move, model.play, 1e-9)
            self._rows.extend(
                Row(
                    t - self.start,
                    window.scale,
                    window.input,
                    window.change / (window.scale * window.duration),
                    window.error,
                    window.bound,
                    *claims[0][1],
                    0.0 if reach.accel.empty else max(0.0, -reach.accel.low),
                    model.steer.gain,
                    model.steer.gain_error,
                    model.steering.delay,
                    model.steering.lag + 0.5 * (move / model.steering.rate + lost),
                    model.play,
                    model.driving.lateness,
                )
            )


def _limits(log: Log, max_steer: float | None, show: Callable[[float], None]) -> Limits:
    """Go through the commands once, to find how large they get."""
    steer, accel, brake, count = 0.0, 0.0, 0.0, 0
    for sent in log.events(commands_only=True):
        assert isinstance(sent, Sent)
        steer, count = max(steer, abs(sent.steer)), count + 1
        accel, brake = max(accel, sent.accel or 0.0), max(brake, -(sent.accel or 0.0))
        show(0.0)
    if not count:
        raise InputError("it holds no steering command that can be read")
    if steer > STEEPEST:
        raise InputError(
            f"its steering goes up to {steer:.3g}, which cannot be radians: name the unit in the "
            "header, as steer_deg, or give --steer-scale"
        )
    usual = Limits()
    accel = min(accel, _HARDEST) if accel > _TRIED else usual.max_accel
    brake = min(brake, _HARDEST) if brake > _TRIED else min(accel, usual.max_brake)
    return Limits(max_steer or max(steer, 0.01), accel, brake)
