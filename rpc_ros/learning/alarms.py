"""Telling from the innovations that something has changed, and about when."""

from __future__ import annotations

_GENTLE = 0.5, 3.5  # deviations: the slack of a CUSUM test, and the sum that is an alarm
_GROSS = 2.0, 2.5  # the same for one that a model's usual errors do not set going


class _Cusum:
    """Sums up the innovations to one side. While the sum lasts, each alarm takes twice the last."""

    def __init__(self, side: float, slack: float, alarm: float) -> None:
        self._side, self._slack, self._alarm = side, slack, alarm
        self._sum, self._limit, self.run = 0.0, alarm, 0  # the steps for which the sum has lasted

    def onsets(self, innovation: float | None) -> tuple[int, ...]:
        if innovation is not None:
            self._sum += self._side * innovation - self._slack
        if self._sum <= 0.0:
            self._sum, self._limit, self.run = 0.0, self._alarm, 0
            return ()
        self.run += 1
        if self._sum <= self._limit:
            return ()
        first, self._limit = self._limit == self._alarm, 2.0 * self._limit
        # A small change takes a while to show, and a long run may have begun by chance.
        return self.run, 2 * self.run + 1 if first else self.run // 3 + 1


class Alarms:
    """A gentle test finds small changes. But a bend can keep it running, and hide a new onset."""

    def __init__(self) -> None:
        self._tests = [(_Cusum(side, *_GENTLE), _Cusum(side, *_GROSS)) for side in (1.0, -1.0)]

    @property
    def calm(self) -> bool:
        """Whether nothing points to a change."""
        return not (self._tests[0][0].run or self._tests[1][0].run)

    def onsets(self, innovation: float | None) -> tuple[int, ...]:
        """Return how many steps ago a change may have begun; nothing while there is no sign."""
        ages: tuple[int, ...] = ()
        for gentle, gross in self._tests:
            ages += gentle.onsets(innovation)
            if gentle.run or gross.run:  # the gross sum is never the larger
                new = gross.onsets(innovation)
                ages += new if gentle.run > gross.run else ()
        return ages
