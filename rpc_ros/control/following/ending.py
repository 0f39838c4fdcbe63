"""The speed over the last stretch of a leg."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip, larger, pack
from rpc_ros.control.method import Target

ARRIVING = 0.02  # m from the end at which the brake takes over
LEAST_SPEED = 0.5  # m/s; some drives stall below this, which only trying shows
_CRAWL, _CRAWLING = 0.15, 1.2  # m/s, and the s for which a car closes up at that speed
_PATIENCE, _QUICKEN = 0.3, 0.4  # s of stalling, after which the crawl rises at these m/s²


def stop_within(distance: float, deceleration: float) -> Target:
    """Return the speed that steady braking takes to nothing over this distance."""
    return pack(Target, (math.sqrt(2.0 * deceleration * larger(distance, 0.0)), -deceleration))


class Crawl:
    """Closes up on an end as slowly as the car will go.

    How late the poses are and how soon the brake bites are known only to a tenth of a second, so a
    stop is as exact as the speed before it is low.
    """

    def __init__(self) -> None:
        self._speed, self._stalled, self._closing = _CRAWL, 0.0, False

    def target(self, to_go: float, deceleration: float) -> Target:
        """Return the speed this far from the end."""
        braking = stop_within(to_go - _CRAWL * _CRAWLING, deceleration)
        self._closing = braking.speed < LEAST_SPEED
        return braking if braking.speed > self._speed else Target(self._speed)

    def watch(self, dt: float, asked: float, v: float, late: float) -> None:
        """Quicken the crawl if the car stalls at it. It answers the speed `asked` this `late`."""
        lacking = 1.0 - 2.0 * clip(v / self._speed, 0.0, 1.0)  # summed up, as a speed is noisy
        if lacking < 0.0 or (self._closing and asked):
            self._stalled = larger(self._stalled + lacking * dt, 0.0)
        if (over := self._stalled - late - _PATIENCE) > 0.0:
            self._speed = min(self._speed + _QUICKEN * over, LEAST_SPEED)
            self._stalled -= over
