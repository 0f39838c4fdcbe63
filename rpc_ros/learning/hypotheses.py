"""An account of one channel, and its rivals, which suppose that the car has just changed."""

from __future__ import annotations

import collections
import math
from collections.abc import Callable
from typing import NamedTuple

from rpc_ros.arrays import clip, pack
from rpc_ros.learning.actuators import Actuator
from rpc_ros.learning.alarms import Alarms
from rpc_ros.learning.kalman import FLOATS, Belief, Maths, Number, Walk
from rpc_ros.reach.intervals import Affine

LEAD = 1.5  # log likelihood ratio by which a hypothesis takes over
_TURNING_LEAD = 2.5  # the same for a new one with the other sign of gain, a costly mistake
_HISTORY = 80  # steps that can be gone through again
_EACH = 2  # rivals of one kind
_FORMER = "former"  # the kind of one that has been overtaken
_TRANSIT = 0.08  # s in which a change passes through the actuator
_UNLIKELY = -2.0  # score below which a rival does not widen the bounds
_SUSPECT = -1.0  # score from which a reversal is worth slowing down for
_IGNORED = -5.0  # score below which a rival has no say in the command
_TEMPER = 0.8  # of a rival's score that its say goes by, since a model's errors are not white
_LOST = -12.0  # score at which a rival is dropped
_FURTHEST = 1.0  # rad of command that the wheels are ever taken to stand at
_FADE = 1.5  # of its score a second, so that a change must matter and not only be significant


class Step(NamedTuple):
    """One interval. The state moves at `scale` * (drift + gain * input); see `Belief`."""

    dt: float
    scale: float
    measured: float | None
    noise: float
    walk: Walk = 0.0, 0.0, 0.0
    shift: float = 0.0
    boost: float = 1.0  # of the innovation, where `noise` allows for errors that samples share
    teach: tuple[float, float] = 1.0, 1.0  # how far it teaches the gain: as a rule, and if `eager`
    weight: float = 1.0  # of its evidence for one hypothesis against another


class Hypothesis(NamedTuple):
    """A belief, where its actuator stands, and its log probability up to a constant."""

    belief: Belief
    servo: Number = 0.0
    output: Number = 0.0
    score: Number = 0.0
    unrest: float = 0.0  # variance still to enter the state, as a change passes the actuator
    innovation: Number = 0.0
    area: Number = 0.0  # of scale * input in the last step
    eager: bool = False  # whether it supposes a new gain, which as a rival it learns from any move
    signal: float = 1.0  # share of the command that still reaches the servo
    limit: float = math.inf  # a rate limit that it supposes, which gentle steering had left open

    def meets(self, actuator: Actuator) -> Actuator:
        """Return the actuator as the command meets it, by this account."""
        if self.limit < math.inf:
            actuator = actuator._replace(rate=min(actuator.rate, self.limit))
        return actuator.behind(self.signal)

    def after(
        self,
        step: Step,
        command: Number,
        actuator: Actuator,
        angular: bool,
        fade: float = 0.0,
        maths: Maths = FLOATS,
    ) -> Hypothesis:
        """Return it one step later. An `angular` input acts by its tangent; rivals `fade`."""
        belief, servo, output, score, unrest, _, _, eager, signal, limit = self
        dt, scale, measured, noise, walk, shift, _, teach, weight = step
        if signal != 1.0 or limit < math.inf:
            actuator = self.meets(actuator)
        servo, output, mean = actuator.follow(servo, output, command, dt, maths)
        span, acting = scale * dt, maths.tan(mean) if angular else mean
        area = span * acting
        if unrest:
            unrest *= math.exp(-dt / _TRANSIT) * (unrest > 1e-3 * noise)
            walk = walk[0] + self.unrest - unrest, walk[1], walk[2]
        belief = belief.predicted(span, area, shift, walk)
        innovation = likelihood = 0.0
        if measured is not None:
            belief, innovation, likelihood = belief.corrected(
                measured, noise, maths, teach[eager and fade > 0.0], acting
            )
        score = score + weight * likelihood - fade
        fields = belief, servo, output, score, unrest, innovation, area, eager, signal, limit
        return pack(Hypothesis, fields)

    def changed(self, drift: float, gain: float, state: float, prior: float) -> Hypothesis:
        """Return one in which drift and gain have stepped, and the state strays, by about this."""
        belief = self.belief.widened(drift * drift, gain * gain)
        score, unrest = self.score + prior, state * state
        return self._replace(belief=belief, score=score, unrest=unrest, eager=gain > 0.0)

    def ahead(self, belief: Belief, signal: float) -> Hypothesis:
        """Return one that has changed ahead of the servo, so the wheels are where they were."""
        ours = self.belief
        turn = ours.drift + ours.gain * math.tan(self.output) - belief.drift
        output = clip(math.atan(turn / (belief.gain or 1e-9)), -_FURTHEST, _FURTHEST)
        servo = output + (self.servo - self.output) * math.copysign(1.0, ours.gain * belief.gain)
        return self._replace(belief=belief, servo=servo, output=output, signal=signal)


class Tracker:
    """The hypothesis in use, and rivals which suppose that the car changed a moment ago.

    A CUSUM test of the innovations raises them, and they catch up on the steps since their change.
    One that is overtaken stays on as a rival, so going back to it costs nothing.
    """

    def __init__(self, belief: Belief, angular: bool) -> None:
        self._angular, self.kind = angular, ""  # of the rival that last took over
        self._past: collections.deque[tuple[Hypothesis, Step, float]]
        self._past = collections.deque(maxlen=_HISTORY)
        self.restart(Hypothesis(belief))

    def restart(self, hypothesis: Hypothesis) -> None:
        """Go on from this one alone."""
        self.best, self.rivals = hypothesis, list[tuple[str, Hypothesis]]()  # with their kinds
        self._alarms = Alarms()
        self._backed = list[str]()  # kinds of rival that more than the last sample speaks for
        self._past.clear()

    def advance(
        self,
        step: Step,
        command: float,
        actuator: Actuator,
        changes: Callable[[Hypothesis], dict[str, Hypothesis]],
    ) -> Hypothesis | None:
        """Take a step, and return the one that is overtaken, if any. `changes` names new rivals."""
        angular = self._angular
        self._past.append((self.best, step, command))
        self._backed, rivals = [], []
        for kind, one in self.rivals:
            if one.score >= self.best.score + _UNLIKELY:
                self._backed.append(kind)
            rivals.append((kind, one.after(step, command, actuator, angular, _FADE * step.dt)))
        self.best = best = self.best.after(step, command, actuator, angular)
        innovation = None if step.measured is None else best.innovation * step.boost
        for age in self._alarms.onsets(innovation):
            since = list(self._past)[-age:]
            for kind, rival in changes(since[0][0]).items():
                for _, old_step, old_command in since:
                    rival = rival.after(
                        old_step, old_command, actuator, angular, _FADE * old_step.dt
                    )
                rivals.append((kind, rival))
        return self._rank(rivals) if rivals else None

    def _rank(self, rivals: list[tuple[str, Hypothesis]]) -> Hypothesis | None:
        """Keep the rivals that still matter, and return the one that is overtaken, if any."""
        best = self.best
        rivals.sort(key=lambda pair: -pair[1].score)
        kind, first = rivals[0]
        turns = kind != _FORMER and first.belief.gain * best.belief.gain < 0.0
        if overtaken := first.score > best.score + (_TURNING_LEAD if turns else LEAD):
            self.best, self.kind, rivals[0] = first, kind, (_FORMER, best)
            self._backed = [kind for kind, _ in rivals]
            self._alarms = Alarms()
        # After a false alarm, those without a say would only cost time. A new one raises them anew.
        calm = self._alarms.calm and _FORMER not in dict(rivals)
        kinds, self.rivals, least = list[str](), [], self.best.score + (_IGNORED if calm else _LOST)
        for kind, rival in rivals:
            if rival.score > least and kinds.count(kind) < _EACH:
                kinds.append(kind)
                self.rivals.append((kind, rival))
        return best if overtaken else None

    @property
    def maybe_reversed(self) -> bool:
        """Whether a new rival with the other sign of gain is catching up."""
        if not self.rivals:
            return False
        least, gain = self.best.score + _SUSPECT, self.best.belief.gain
        return any(
            kind != _FORMER and one.score > least and one.belief.gain * gain < 0.0
            for kind, one in self.rivals
        )

    def move_actuator(self, servo: float, output: float) -> None:
        """Shift where every hypothesis has its actuator, as that has been replaced."""
        self._move(lambda one: one._replace(servo=one.servo + servo, output=one.output + output))

    def lift_limits(self) -> None:
        """Let no hypothesis suppose a rate limit of its own."""
        self._move(lambda one: one._replace(limit=math.inf))

    def move_state(self, step: float) -> None:
        """Shift the state of every hypothesis, as the measurement has jumped."""
        self._move(lambda one: one._replace(belief=one.belief.shifted(step)))
        self._past.clear()  # a rival raised before the jump would meet it again

    def _move(self, moved: Callable[[Hypothesis], Hypothesis]) -> None:
        self.best, self.rivals = moved(self.best), [(kind, moved(one)) for kind, one in self.rivals]

    def invert(self, rate: float, most: float) -> float:
        """Return the input for `rate`: the mean of what each hypothesis would choose, by its odds.

        Under a steady input a reversal looks like an offset, and the two call for opposite moves.
        No choice counts for more than `most` in the mean, or a wild one would outvote the rest.
        """
        best = self.best
        wish = best.belief.affine.invert(rate)
        if not self.rivals:
            return wish
        total, weights = clip(wish, -most, most), 1.0
        for _, rival in self.rivals:
            if rival.score < best.score + _IGNORED:
                break
            weight = math.exp(_TEMPER * (rival.score - best.score))
            total += weight * clip(rival.belief.affine.invert(rate), -most, most)
            weights += weight
        return wish if weights == 1.0 else total / weights

    def estimate(self) -> Affine:
        """Return drift and gain, in doubt by as much as the likely rivals disagree."""
        if not self.rivals:
            return self.best.belief.affine
        (drift, gain, dd, gg, dg), total = self.best.belief.affine, 1.0
        for kind, rival in self.rivals:
            if rival.score < self.best.score + _UNLIKELY:
                break
            if kind not in self._backed:  # one stray sample can make a rival likely
                continue
            weight, other = math.exp(rival.score - self.best.score), rival.belief
            a, g, total = other.drift - drift, other.gain - gain, total + weight
            dd, gg = dd + weight * (other.dd + a * a), gg + weight * (other.gg + g * g)
            dg += weight * (other.dg + a * g)
        return Affine(drift, gain, dd / total, gg / total, dg / total)
