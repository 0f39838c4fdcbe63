"""The ways in which a channel may have changed abruptly, each as a rival hypothesis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rpc_ros.arrays import clip
from rpc_ros.learning.actuators import SLOW_RATE, Actuator
from rpc_ros.learning.hypotheses import Hypothesis
from rpc_ros.learning.kalman import Belief
from rpc_ros.learning.traits import Traits

PASSED = "passed"  # the kind of change that undoes the last ones
_OFFSET, _GAIN, _REVERSAL, _AHEAD = -6.0, -6.5, -7.0, -7.5  # log priors of these changes
_UNSHOWN = -1.5  # added for a rate limit too, or the twins would outvote the rest while alike
_OFFSETS = {"offset": (1.0, _OFFSET), "gross offset": (4.0, -8.0)}  # size, and log prior
_BLUR = 0.5, 0.04  # a change's onset is unsure by this share of delay and lag, and these s at most
_SLOW = 0.18  # s of swing from which it shows whether a signal was lost ahead of the servo
_LOSS = 0.3  # rad of the command, at most, that are supposed lost there
# A servo at its limit hides how far it has to go, so no filter finds these by degrees: the share
# of the signal that is left, and its offset in usual steps.
_SIGNALS = [(share, side) for share in (1.0, 0.5, 0.25) for side in (-1, 0, 1) if share < 1 or side]
_WEAKEST = 0.2  # of the first signal that is ever supposed to be left


class Changes(NamedTuple):
    """What the size and kind of a change depend on.

    Attributes:
        known: the size of the gain when it was last well known.
        cruise: the largest scale of late.
        slowness: the seconds for each unit of input that the actuator may need.
        output: where the actuator stands now.
        usual: the account from before a recent change, which may pass or have been misjudged.
        open_limit: finds a rate limit that the actuator has not shown, but may have.
    """

    traits: Traits
    actuator: Actuator
    known: float
    cruise: float
    slowness: float
    output: float
    usual: Hypothesis | None
    open_limit: Callable[[], float]

    def since(self, before: Hypothesis) -> dict[str, Hypothesis]:
        """Return the rivals, by kind, that part from this account."""
        traits, actuator, usual = self.traits, before.meets(self.actuator), self.usual
        drift, gain = traits.drift_step * self.known, traits.gain_step * self.known
        blur = self.cruise * clip(_BLUR[0] * (actuator.delay + actuator.lag), traits.blur, _BLUR[1])
        if not traits.angular:  # under a steady drive, heavy ground and a weak motor look alike
            return {"either": before.changed(drift, gain, blur * drift, _OFFSET)}
        changes = {
            kind: before.changed(size * drift, 0.0, size * blur * drift, prior)
            for kind, (size, prior) in _OFFSETS.items()
        }
        swing = 2.0 * (blur + 0.005 * self.cruise) * self.known * abs(before.output)
        ours, signal = before.belief, (usual or before).signal
        good = usual.belief.reseated(ours.state, ours.xx) if usual else ours
        free = before._replace(limit=math.inf)  # a supposed limit goes with its change
        if max(abs(before.output), abs(self.output)) > traits.slack:
            changes["gain"] = before.changed(0.6 * drift, gain, blur * drift, _GAIN)
            slight, turned = (0.1 * drift, 0.1 * gain, swing), good.scaled(-1.0)
            behind = free._replace(belief=turned, signal=signal)
            changes["reversed"] = behind.changed(*slight, _REVERSAL)
            changes["reversed ahead"] = free.ahead(turned, signal).changed(*slight, _REVERSAL)
            # A slow servo then swings back, just as it does when the signal has merely weakened.
            if actuator.lag + abs(before.output) / actuator.rate > _SLOW:
                changes["lost ahead"] = _lost(before).changed(*slight, _OFFSET)
        if self.slowness * SLOW_RATE > before.signal:  # a weak signal makes the servo seem quick
            between = 0.3 * drift, 0.12 * gain, 0.3 * blur * drift
            for kind, rival in self._other_signals(free, good, signal):
                changes[kind] = rival.changed(*between, _AHEAD)
        if usual:
            passed = free._replace(belief=good, signal=signal)
            changes[PASSED] = passed.changed(0.0, 0.0, swing + blur * drift, _GAIN)
        return changes

    def _other_signals(
        self, free: Hypothesis, good: Belief, signal: float
    ) -> Iterator[tuple[str, Hypothesis]]:
        """Yield, with their kinds, accounts in which a slow servo is sent another signal."""
        trials = [(free, "", *one) for one in _SIGNALS]
        if (limit := self.open_limit()) < math.inf:  # each gets a slow twin, and so does a reversal
            slow = free._replace(limit=limit, score=free.score + _UNSHOWN)
            trials += [(slow, ", slow", *one) for one in [*_SIGNALS, (-1.0, 0)]]
        for servo, pace, share, side in trials:
            if (left := abs(share) * signal) > _WEAKEST:
                sent = _sent(good, share, side * self.traits.drift_step)
                yield f"{share} {side:+} ahead{pace}", servo.ahead(sent, left)


def _sent(belief: Belief, share: float, offset: float) -> Belief:
    """Return the belief about a servo that is sent share * command + offset."""
    return belief.scaled(share)._replace(drift=belief.drift + belief.gain * offset)


def _lost(before: Hypothesis) -> Hypothesis:
    """Return one whose servo has just been sent back to the middle."""
    tangent, further = math.tan(before.output), before.output + clip(before.output, -_LOSS, _LOSS)
    return before.ahead(_sent(before.belief, 1.0, tangent - math.tan(further)), before.signal)
