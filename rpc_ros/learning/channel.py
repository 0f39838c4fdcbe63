"""Learning one channel, state' = scale * (drift + gain * input), from commands and measurements.

A tracker takes every measurement, for the likeliest actuator. At each tick, all the candidate
actuators take the mean of the measurements since, and the model's own error is measured.
"""

from __future__ import annotations

import collections
import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import clip
from rpc_ros.learning.actuators import Actuator, Signal
from rpc_ros.learning.budget import Budget
from rpc_ros.learning.candidates import Candidates
from rpc_ros.learning.changes import PASSED, Changes
from rpc_ros.learning.hypotheses import Hypothesis, Step, Tracker
from rpc_ros.learning.kalman import FLOATS, Belief
from rpc_ros.learning.odometry.noise import Noise
from rpc_ros.learning.odometry.snaps import Snaps
from rpc_ros.learning.traits import Traits
from rpc_ros.learning.windows import Window, Windows

KNOWN = 0.2  # deviation of the gain, as a share of it, below which it is known ...
_PROVEN = 0.4  # ... once that has held for this many seconds
_FORGET = 0.02  # share of the known gain's size a second
_LARGE = 0.3  # of the gain or of a usual offset; after a larger change, the candidates wait ...
_HOLD, _SETTLE = 0.3, 3.0  # ... for these s. And after any, for these s smaller moves teach
_AGAIN = 3.0  # s for which the candidates run at least, between two waits
_TIMING = 0.1  # of its delay and lag by which even the right actuator's timing may be off
_VAGUE = 0.7  # share of the candidates' disagreement on the timing that adds to that
_PIECE = 0.08  # s at most over which commands on their way are averaged


class Memory(NamedTuple):
    """What a channel has learned, without where the car and its actuator are."""

    belief: Belief
    signal: float
    candidates: Hypothesis
    budget: Budget
    known: float


class Channel:
    """Call `advance` or `coast` with each measurement, once the `commands` up to it are set.

    Attributes:
        estimate: drift and gain, with the filter's own doubt.
        doubt: the gain's deviation, as a share of it.
        known: the size of the gain when it was last well known; 0 until then.
        move: the state's last move by the model, which holds no jump of a sensor.
        window: the one that the last step completed, if it did.
        ticked: the length of the tick that the last step completed, or 0.
        changed_at: when a rival last took over.
        shock: by how much that changed the rate.
        slowness: the seconds for each unit of input that the actuator may need.
    """

    def __init__(self, traits: Traits, commands: Sequence[Signal]) -> None:
        """`commands` are what a driver obeys: the first, or with `obeys_speed` the second."""
        self._traits, self._commands, self._windows = traits, commands, Windows()
        self.candidates = Candidates(traits.actuators, traits.prior, traits.angular)
        self.tracker = Tracker(traits.prior, traits.angular)
        self.noise, self.budget = Noise(*traits.noise), Budget(traits)
        self.actuator, self._snaps = self.candidates.actuator, Snaps()
        self._usual = self.tracker.best, self.budget.accuracy  # before the last run of changes
        self.window: Window | None = None
        self.ticked = self.shock = self.known = self.move = self.slowness = 0.0
        self._sure_for = self._vague = self._measured_at = self._shift = 0.0
        self.changed_at = self._held_until = self._unusual_until = -math.inf
        self._scores = collections.deque([self.candidates.all.score], maxlen=4)  # of the last ticks
        self._publish()

    @property
    def state(self) -> float:
        """The filtered state."""
        return float(self.tracker.best.belief.state)

    @property
    def response(self) -> Actuator:
        """The `actuator` as the command meets it, of which only a share may still get there."""
        return self.tracker.best.meets(self.actuator)

    @property
    def reversed(self) -> bool:
        """Whether the last run of changes has turned the gain's sign."""
        return bool(self._usual[0].belief.gain * self.estimate.gain < 0.0)

    @property
    def tick_time(self) -> float:
        """When the last tick ended, whether it taught anything or not."""
        return self._windows.tick.last.t

    def believe(self, belief: Belief) -> None:
        """Put this in place of all that is believed about drift and gain."""
        self.tracker.restart(self.tracker.best._replace(belief=belief))
        self.candidates.change(belief=belief)
        self._publish()

    def remember(self) -> Memory:
        """Return what has been learned so far."""
        best = self.tracker.best
        return Memory(best.belief, best.signal, self.candidates.all, _copy(self.budget), self.known)

    def restore(self, memory: Memory) -> None:
        """Go back to what had been learned then."""
        self.tracker.best = self.tracker.best._replace(signal=memory.signal)
        self.believe(memory.belief.reseated(self.state, self.noise.variance))
        self.candidates.restore(memory.candidates)
        self.actuator = self.candidates.actuator
        self.budget, self.known = _copy(memory.budget), memory.known
        self.changed_at = -math.inf
        self._windows.interrupt()
        self._snaps.interrupt()

    def excuse_errors(self, t: float) -> None:
        """Take back what the last abrupt change was blamed on, now that a fault explains it."""
        if t < self.changed_at + _SETTLE:
            self.budget.accuracy, self._unusual_until = copy.copy(self._usual[1]), t + _HOLD

    def coast(self, t: float, dt: float, measured: float | None, smooth: bool) -> None:
        """Follow commands and measurement, and learn nothing. Unless `smooth`, it has jumped."""
        best, self.window, self.move, self.ticked = self.tracker.best, None, 0.0, 0.0
        best = best.after(Step(dt, 0.0, None, 0.0), self._command(t - dt, t), self.actuator, False)
        state, variance = best.belief.state, self.noise.variance + self.budget.lasting
        if measured is not None:
            state, self._measured_at = state + (measured - state) * (0.5 if smooth else 1.0), t
            self.noise.update(t, measured, smooth)
        self.tracker.restart(best._replace(belief=best.belief.reseated(state, variance)))
        self._windows.interrupt()
        self._snaps.interrupt()
        if self._windows.add(t, 0.0, 0.0, 0.0, measured):
            self._tick()
            self._windows.interrupt()

    def advance(
        self, t: float, dt: float, scale: float, measured: float | None, shift: float = 0.0
    ) -> None:
        """Learn from the `dt` that end at `t`. There may be no new measurement."""
        if self._traits.angular and self.known:
            self._follow_snap(scale * dt, measured)
        tracker, actuator, before = self.tracker, self.actuator, self.tracker.best
        self.budget.follow(dt, scale, before.output)
        bare = dt, scale, measured, self.noise.variance, shift
        timing = _TIMING * (actuator.delay + actuator.lag) + self._vague
        step = self.budget.step(bare, before, t - self._measured_at, timing, self._sure(t))
        overtaken = tracker.advance(step, self._command(t - dt, t), actuator, self._changes)
        if overtaken is not None:
            self._pass_on(t, overtaken)
        elif self.known and self.slowness:
            settled = t > self.changed_at + _SETTLE  # a misjudged change must show at once
            self.budget.outrun(settled * (tracker.best.output - before.output), dt / self.slowness)
        span, area, belief = scale * dt, tracker.best.area, before.belief
        self.move = span * belief.drift + area * belief.gain
        self.window, self.ticked, self._shift = None, 0.0, self._shift + shift
        self._publish()
        if measured is not None:
            self._measured_at = t
            self.noise.update(t, measured)
        if self._windows.add(t, span, area, self.move, measured):
            self.ticked = self._tick()
            self._review(self.ticked)

    def _follow_snap(self, span: float, measured: float | None) -> None:
        """Move with a snap of the yaw, which the rivals would take for a change of the car."""
        belief, output = self.tracker.best.belief, self.tracker.best.output
        turn = span * (belief.drift + belief.gain * math.tan(output))
        reversal = 2.0 * span * self.known * (abs(output) + self._traits.drift_step)
        self._snaps.moved(turn, reversal)
        variance = self.noise.variance + self.budget.lasting
        if measured is not None and (snap := self._snaps.take(measured, variance)):
            self.tracker.move_state(snap)

    def _review(self, dt: float) -> None:
        """Count the gain as known once its doubt has stayed low for a while."""
        self._sure_for = self._sure_for + dt if self.doubt < KNOWN else 0.0
        if self._sure_for > _PROVEN:
            self.known = max(abs(self.estimate.gain), self.known * (1.0 - _FORGET * dt))

    def pending(self, t: float) -> tuple[float, float]:
        """Return the mean input of the commands still on their way, and where they end up."""
        best = self.tracker.best
        if not self.actuator.delay:
            return 0.0, best.output
        actuator, total = self.response, 0.0
        pieces, servo, output = math.ceil(actuator.delay / _PIECE), best.servo, best.output
        dt = actuator.delay / pieces
        for piece in range(pieces):
            command = self._command(t + piece * dt, t + (piece + 1) * dt)
            servo, output, mean = actuator.follow(servo, output, command, dt, FLOATS)
            total += (math.tan(mean) if self._traits.angular else mean) / pieces
        return total, output

    def _publish(self) -> None:
        self.estimate = estimate = self.tracker.estimate()
        self.doubt = math.sqrt(estimate.gain_variance) / (abs(estimate.gain) + 1e-9)

    def _sure(self, t: float) -> bool:
        return self.known > 0.0 and self.doubt < KNOWN and t > self.changed_at + _SETTLE

    def _command(self, start: float, end: float) -> float:
        """Return the mean of the command that arrives between two times."""
        delay = self.actuator.delay
        return self._commands[self.actuator.obeys_speed].mean(start - delay, end - delay)

    def _changes(self, before: Hypothesis) -> dict[str, Hypothesis]:
        """Return the ways in which the car may have changed, by kind."""
        if not self.known:
            return {}
        usual = self._usual[0] if self._windows.t < self.changed_at + _SETTLE else None
        sizes = self.known, self.budget.cruise, self.slowness, self.tracker.best.output
        changes = Changes(self._traits, self.actuator, *sizes, usual, self.candidates.open_limit)
        return changes.since(before)

    def _pass_on(self, t: float, overtaken: Hypothesis) -> None:
        """Let the candidates make the same change as the tracker."""
        if first := t > self.changed_at + _SETTLE:
            self._usual = overtaken, copy.copy(self.budget.accuracy)
        new, every, self.changed_at = self.tracker.best, self.candidates.all, t
        moved, step = new.servo - overtaken.servo, new.belief.drift - overtaken.belief.drift
        old = overtaken.belief
        self.shock = abs(step + new.belief.gain * new.output - old.gain * overtaken.output)
        turn = new.belief.gain - old.gain
        belief = every.belief.widened(step * step + new.belief.dd, turn * turn)
        if self.tracker.kind == PASSED or new.signal != overtaken.signal:  # theirs is void
            belief = new.belief.reseated(every.belief.state, every.belief.xx)
        elif abs(new.belief.gain) > abs(old.gain) > 0.0:  # a weak signal may have come back
            signal = min(1.0, new.signal * abs(new.belief.gain / old.gain))
            self.tracker.best = new._replace(signal=signal)
        servo, output = every.servo + moved, every.output + moved
        if new.limit != overtaken.limit:  # it stands elsewhere by its pace, and not by a jump
            servo, output = np.full_like(servo, new.servo), np.full_like(output, new.output)
        self.candidates.change(belief=belief, servo=servo, output=output)
        fault = abs(turn) > _LARGE * self.known
        shifted = abs(step) > _LARGE * self.known * self._traits.drift_step
        if t >= self._held_until + _AGAIN:  # changes that keep coming betray a wrong actuator
            self._wait(t, fault, shifted, first)

    def _wait(self, t: float, fault: bool, shifted: bool, first: bool) -> None:
        """Keep a large change of gain or drift out of the scores and of the measured errors."""
        if fault or shifted:
            # They were judged unfairly since it struck, and will be until it has passed.
            self.candidates.change(score=self._scores[0])
            self._held_until = t + _HOLD
        # Neither a fault nor new ground is the model's usual error. A localiser's snap is.
        from_poses = self._traits.angular or self.budget.unaided
        if fault or (shifted and first and not from_poses):
            self._unusual_until = t + 2.0 * _HOLD

    def _tick(self) -> float:
        """Update the candidates, take over their choice, and measure the error. Return the time."""
        windows, candidates, before = self._windows, self.candidates, self._windows.tick.mean
        windows.close(self.noise.variance)
        (now, _, noise), known = windows.tick, self.known > 0.0
        dt, shift, self._shift = now.t - before.t, self._shift, 0.0
        signal = self.tracker.best.signal
        self._scores.append(candidates.all.score)
        if windows.unbroken and now.t > self._held_until:
            bare = dt, (now.span - before.span) / dt, now.state, noise, shift
            step = self.budget.step(bare, self.tracker.best, dt, None, self._sure(now.t))
            candidates.advance(now.t, step, self._commands, signal, known)
            self._discount(self.budget.review(dt, candidates.innovation * step.boost, noise, known))
            self._vague = _VAGUE * candidates.timing_error()
            if self._traits.angular:  # a gain that is unknown is not a low one
                gain, variance = self.estimate.gain, self.estimate.gain_variance
                self.slowness = candidates.slowness(math.sqrt(gain * gain + variance), signal)
            chosen = candidates.actuator != self.actuator
            if self.tracker.best.limit < math.inf and (chosen or now.t > self.changed_at + _SETTLE):
                self.tracker.lift_limits()  # the candidates have had their say
            if chosen or not known:
                self._follow_candidates(now.t, windows.t)
        else:
            idle = Step(dt, 0.0, None, 0.0, shift=shift)
            candidates.advance(now.t, idle, self._commands, signal, known)
            belief = candidates.all.belief if now.t > self._held_until else self.tracker.best.belief
            variance = self.noise.variance + self.budget.lasting
            candidates.change(belief=belief.reseated(now.state, variance))
        accuracy, weigh = self.budget.accuracy, now.t > self._unusual_until
        self.window = windows.judge(dt, self.estimate, self.noise.variance, accuracy, weigh, known)
        return dt

    def _follow_candidates(self, then: float, now: float) -> None:
        """Take their actuator, which stood somewhere `then`; and their model, if it is another."""
        ours, theirs = self.tracker.best, self.candidates.best()
        self.actuator, servo, output = self.candidates.actuator, theirs.servo, theirs.output
        if now - then > 1e-6:
            command = self._command(then, now)
            servo, output, _ = self.response.follow(servo, output, command, now - then, FLOATS)
        apart = (ours.belief.gain - theirs.belief.gain) ** 2 > 2.0 * theirs.belief.gg
        apart = apart and ours.belief.gain * theirs.belief.gain > 0.0  # a reversal takes a rival
        if not self.known or (apart and now > self.changed_at + _HOLD):
            belief = theirs.belief.reseated(ours.belief.state, ours.belief.xx)
            self.tracker.restart(Hypothesis(belief, servo, output, signal=ours.signal))
        else:
            self.tracker.move_actuator(servo - ours.servo, output - ours.output)
        self._publish()

    def _discount(self, factor: float) -> None:
        """Trust less what was learned while the errors were thought to be this much smaller."""
        if factor > 1.0:
            best, every, most = self.tracker.best, self.candidates.all, 2.0 * KNOWN * self.known
            more = clip((factor - 1.0) * best.belief.gg, 0.0, max(0.0, most**2 - best.belief.gg))
            self.tracker.best = best._replace(belief=best.belief.widened(0.0, more))
            self.candidates.change(belief=every.belief.widened(0.0, more))
            self.candidates.discount(factor**0.5)


def _copy(budget: Budget) -> Budget:
    budget = copy.copy(budget)
    budget.accuracy = copy.copy(budget.accuracy)
    return budget
