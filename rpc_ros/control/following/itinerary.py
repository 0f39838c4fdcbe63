"""What the car is to drive now: which path, which of its legs, and in which direction."""

from __future__ import annotations

from rpc_ros.arrays import Pose
from rpc_ros.control.following.judging import TURNING, refuse
from rpc_ros.control.following.leg import Leg
from rpc_ros.control.following.route import Route
from rpc_ros.paths.path import Path
from rpc_ros.safety.supervisor import Event, Finding
from rpc_ros.settings import Safety


class Itinerary:
    """A car changes direction only at rest, and is held to a leg only once it points along it.

    Attributes:
        route: the last that was taken, even if it has been dropped since.
        dropped: why there is none to drive; empty if there is.
        leg: the last that the car was held to.
        backwards: whether the car is in reverse.
        no_reverse: the end of a sentence that says why it cannot be; empty if it can.
    """

    def __init__(self, no_reverse: str) -> None:
        self.route: Route | None = None
        self.leg: Leg | None = None
        self.dropped, self.backwards, self.no_reverse = "no path yet", False, no_reverse

    @property
    def ended(self) -> bool:
        """Whether the car brakes for good."""
        return self.route is not None and self.route.ended

    def take(self, path: Path, clean: Path, laps: int, safety: Safety) -> None:
        """Follow another path, which is `clean` when tidied."""
        before = None if self.dropped else self.route
        self.route, self.dropped = Route(path, clean, laps, safety, before), ""

    def turn_if_due(self, pose: Pose, stands: bool) -> bool:
        """Find the leg for a car at this pose. Return whether the direction has changed for it."""
        if (route := self.route) is None or self.dropped:
            return False
        if not route.joined:
            route.join(pose)
        if stands and route.at_cusp:
            route.next_leg()
        turns = stands and route.backwards != self.backwards and not self.no_reverse
        self.backwards ^= turns
        return turns

    def enter_leg(self) -> Route | None:
        """Return the route, once for each of its legs, as soon as the car points along that."""
        route = self.route
        if route is None or self.dropped or route.leg is self.leg:
            return None
        if route.backwards != self.backwards:
            return None
        self.leg = route.leg
        return route

    def hindrance(self, dt: float) -> Finding | None:
        """Return why there is no leg to drive in this step of `dt`, if there is none."""
        if self.route is None or self.dropped:
            return Finding(Event.NO_PATH, self.dropped)
        if self.route.backwards == self.backwards:
            return None
        self.route.wait(dt)
        return refuse(self.route, self.no_reverse) if self.no_reverse else TURNING
