"""The record of abrupt changes that a learner has declared."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

CHANNELS = "steer", "drive"


class Fault(NamedTuple):
    """One declared change: the stamp at which it was, its channel, and what it is taken to be."""

    t: float
    channel: str
    kind: str


def steering_faults(faults: Iterable[Fault]) -> int:
    """Count those in the steering."""
    return sum(fault.channel == "steer" for fault in faults)
