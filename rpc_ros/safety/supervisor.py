"""Whether the car may drive: one named state, and the table that changes it."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import NamedTuple

RESTARTS = 4  # that the car may make by itself in one stretch
STRETCH = 20.0  # s of driving without such a stop that begin a new stretch
RECOVERY = 0.3  # s that the cause of a stop must be gone before the car drives on


class _Key(enum.Enum):
    __hash__ = object.__hash__  # Enum's own runs in Python, at every look-up in a set or table


class Phase(_Key):
    """The supervisor's state. The car is driven only in DRIVING."""

    DISABLED = "disabled"
    WAITING = "waiting"
    DRIVING = "driving"
    BRAKING = "braking"
    TURNING = "turning"
    YIELDING = "yielding"
    HELD = "held"
    MASKED = "masked"
    PAUSED = "paused"
    ARRIVED = "arrived"
    STRAYED = "strayed"
    FAULTED = "faulted"


class Event(_Key):
    """What a person has done, or the gravest thing that one step has found."""

    DISABLE = "disable"
    ENABLE = "enable"
    OTHER_PATH = "other path"
    ERROR = "error"
    FAULT = "fault"
    STRAY = "stray"
    BLIND = "blind"
    NO_EFFECT = "no effect"
    DOUBT = "doubt"
    NO_PATH = "no path"
    END = "end"
    CUSP = "cusp"
    CANNOT_FOLLOW = "cannot follow"
    OBSTACLE = "obstacle"
    TOO_FAST = "too fast"
    CLEAR = "clear"


class Finding(NamedTuple):
    """An event, with its cause in words."""

    event: Event
    reason: str = ""


LATCHED = frozenset({Phase.DISABLED, Phase.STRAYED, Phase.FAULTED})
FREE = frozenset(Phase) - LATCHED  # these follow whatever each step finds
# For each event: the phases in which it counts, and the phase that it leads to.
TRANSITIONS = {
    Event.DISABLE: (frozenset(Phase), Phase.DISABLED),
    Event.ENABLE: (LATCHED | {Phase.HELD, Phase.PAUSED}, Phase.WAITING),
    Event.OTHER_PATH: (frozenset({Phase.STRAYED}), Phase.WAITING),
    Event.ERROR: (FREE | {Phase.STRAYED}, Phase.FAULTED),
    Event.FAULT: (FREE | {Phase.STRAYED}, Phase.FAULTED),
    Event.STRAY: (FREE, Phase.STRAYED),
    Event.BLIND: (FREE, Phase.PAUSED),
    Event.NO_EFFECT: (FREE, Phase.MASKED),
    Event.DOUBT: (FREE, Phase.PAUSED),
    Event.NO_PATH: (FREE, Phase.WAITING),
    Event.END: (FREE, Phase.ARRIVED),
    Event.CUSP: (FREE, Phase.TURNING),
    Event.CANNOT_FOLLOW: (FREE, Phase.HELD),
    Event.OBSTACLE: (FREE, Phase.YIELDING),
    Event.TOO_FAST: (FREE, Phase.BRAKING),
    Event.CLEAR: (FREE, Phase.DRIVING),
}
_ORDER = {event: place for place, event in enumerate(TRANSITIONS)}
_UNDER_WAY = frozenset({Phase.DRIVING, Phase.BRAKING})
_COUNTED = frozenset({Phase.PAUSED, Phase.HELD})  # stops that put the car itself in doubt
_LINGERING = _COUNTED | {Phase.YIELDING, Phase.MASKED}


def gravest(findings: Sequence[Finding]) -> Finding:
    """Return the finding whose event stands first in the table."""
    if len(findings) == 1:
        return findings[0]
    return min(findings, key=lambda finding: _ORDER[finding.event])


class Supervisor:
    """Walks the table, and keeps a car from restarting too soon or too often."""

    def __init__(self) -> None:
        self.phase, self.cause = Phase.WAITING, Finding(Event.NO_PATH)
        self._gone = 0.0  # s since the cause of this stop was last found
        self._stops: list[Finding] = []  # the counted ones of this stretch
        self._driven: float | None = None  # s since the last of them; None until it restarts

    @property
    def gave_up(self) -> bool:
        """Whether it stays stopped because it has restarted too often."""
        return len(self._stops) > RESTARTS

    def report(self, finding: Finding, dt: float = 0.0) -> None:
        """Take what was found `dt` seconds after the last step."""
        sources, phase = TRANSITIONS[finding.event]
        if self.phase not in sources:
            return
        self._gone += dt
        if phase in _UNDER_WAY:
            if self.phase in _LINGERING and self._gone < RECOVERY:
                return
            self._driven = (self._driven or 0.0) + dt
            if self._driven >= STRETCH:
                self._stops = []
        elif phase in _COUNTED and self._driven is not None:
            self._stops.append(finding)
            self._driven = None
            if self.gave_up:
                phase, finding = Phase.FAULTED, self._stops[0]
        elif finding.event is Event.ENABLE:
            self._stops, self._driven = [], None
        elif finding.event is Event.DISABLE and self.phase in LATCHED:
            finding = self.cause  # whoever enables it again should still see the fault
        self.phase, self.cause, self._gone = phase, finding, 0.0
