"""The speed band in force, and all that keeps the car to it."""

from __future__ import annotations

from rpc_ros.control.speed import Caution, Pace, SpeedCommand
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.governor import Governor
from rpc_ros.settings import Limits

_FALL = 0.2, 0.8  # share of its top, and m/s, that the band comes down by in a second at most


class Band:
    """A lower band is let in by degrees, or the envelope would stop the car for overspeed."""

    def __init__(
        self, edges: tuple[float, float], limits: Limits, reaction: float, manoeuvres: bool
    ) -> None:
        """`reaction` is the longest that the drive is taken to need."""
        self.edges = self.asked = edges
        self._backwards, self._reverse_speed = False, limits.max_reverse_speed
        self.pace, self.caution = Pace(edges, limits, manoeuvres), Caution(edges[1])
        self.command, self.governor = SpeedCommand(edges[1]), Governor(edges[1], reaction)

    @property
    def wanted(self) -> tuple[float, float]:
        """The band that was asked for, scaled down in reverse to end at `max_reverse_speed`."""
        low, top = self.asked
        if self._backwards and top > self._reverse_speed:
            return low * self._reverse_speed / top, self._reverse_speed
        return self.asked

    def turn_round(self) -> None:
        """Change direction."""
        self._backwards = not self._backwards

    def approach(self, dt: float, envelope: Envelope) -> None:
        """Move toward the wanted band: at once if that is higher, or if the car stands."""
        (low, top), (wanted_low, wanted_top) = self.edges, self.wanted
        fall = min(_FALL[0] * top, _FALL[1]) * dt if envelope.velocity else top
        top = max(wanted_top, top - fall)
        self.edges = self.pace.band = max(wanted_low, low - fall), top
        self.caution.top = self.command.top = self.governor.top = top
        envelope.move_top(top)
