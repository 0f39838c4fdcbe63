"""Where a car is and how fast it goes, as every layer sees it."""

from typing import NamedTuple


class State(NamedTuple):
    """Position (m), unwrapped yaw (rad) and forward speed (m/s)."""

    x: float
    y: float
    yaw: float
    v: float
