"""What every kind of log is read into."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol


class Measured(NamedTuple):
    """The arguments of `Estimator.measure`."""

    t: float
    x: float
    y: float
    yaw: float
    v: float | None


class Sent(NamedTuple):
    """The arguments of `Estimator.command`."""

    t: float
    steer: float
    accel: float | None
    speed: float | None


@dataclass
class Origin:
    """What a reader has found out about its log. `keys` are those of a vehicle file."""

    keys: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)  # by kind, so that none is said twice
    share: float = 0.0  # that has been read


class Log(Protocol):
    """A recorded drive, which can be streamed more than once."""

    origin: Origin

    def events(self, commands_only: bool = False) -> Iterator[Measured | Sent]:
        """Yield all that happened, in the order of arrival and on one clock."""
