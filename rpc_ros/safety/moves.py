"""The car's moves from pose to pose, with the localiser's snaps taken out."""

from __future__ import annotations

import math
from typing import NamedTuple

from rpc_ros.arrays import larger, smaller

SMOOTHING = 0.3  # s by which the poses' mean velocity lags
SNAP = 0.3  # m by which a pose may be off without being wrong
_ROUGH_MEMORY = 2.0  # s


class Move(NamedTuple):
    """The way from one pose to the next."""

    dt: float
    step: complex  # m forwards (real) and to the left (imaginary) of where the car points
    yaw: float
    turn: float
    claimed: float  # m that the twist says it went
    steer: float  # the command in force
    snap: complex = 0j  # what was left out of the step as no motion


class Gate:
    """A snap of the localisation is not motion. Real motion persists, and widens the gate.

    Attributes:
        noise: the metres by which a step differs from the expected one, snaps included.
        jumped: whether the last pose was further off than any snap.
    """

    def __init__(self) -> None:
        self.noise = self._jitter = 0.02  # the second leaves the snaps out
        self._rough, self._snapped, self.jumped = 0.0, False, False
        self._last = self._taken = 0j  # the last surprise, and the part of it that was motion

    def motion(self, surprise: complex, dt: float, speed: float, stands: bool) -> complex:
        """Return the part that is motion of the `surprise`, a step less the one at this `speed`."""
        gate, size = 4.0 * self._jitter + dt * (1.0 + 0.2 * abs(speed)), abs(surprise)
        odd = 0.0 if stands else size  # a pose that stands has not snapped, whatever was expected
        again, self._snapped, self.jumped = self._snapped, odd > gate, odd > gate + SNAP
        motion = surprise
        if (again or self._snapped) and abs(surprise + self._last) < gate:  # back from a stray pose
            motion, self._snapped = surprise + self._last - self._taken, False
        elif self._snapped:
            motion *= gate / size if again else 0.0
        self._last, self._taken = surprise, motion
        self._jitter += 0.05 * (smaller(size, gate) - self._jitter)
        if not again:
            self._rough += (smaller(size, SNAP) ** 2 - self._rough) * dt / (_ROUGH_MEMORY + dt)
        self.noise = larger(self._jitter, math.sqrt(self._rough))
        return motion
