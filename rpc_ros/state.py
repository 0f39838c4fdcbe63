"""Where a car is and how fast it goes, as every layer sees it."""

import math
from typing import NamedTuple


class State(NamedTuple):
    """Position (m), unwrapped yaw (rad) and forward speed (m/s)."""

    x: float
    y: float
    yaw: float
    v: float

    def turned(self, side: int) -> "State":
        """Return the same motion, of a car that points half a turn to the left (1) or right."""
        return State(self.x, self.y, self.yaw + side * math.pi, -self.v)
