"""The path that a controller was given, and how far along it the car is."""

from __future__ import annotations

import math

import numpy as np

from rpc_ros.control.speed import Bends
from rpc_ros.paths.path import Path
from rpc_ros.paths.progress import Progress
from rpc_ros.paths.tidy import tidy
from rpc_ros.settings import Safety

_NEAR, _TRIES = 0.6, 2  # of the tolerance, and how often a car that stops further off goes on
_ARRIVING = 0.02  # m from the end at which the brake takes over
_GENTLEST = 0.5  # m/s² of braking to leave room for when the end comes nearer


class Route:
    """One path, tidied and tabulated. `ended` holds once the car brakes for good."""

    def __init__(self, path: Path, laps: int, safety: Safety) -> None:
        clean = tidy(path.xy, path.closed)
        self.path, self._laps, self._tolerance = path, laps, safety.goal_tolerance
        self.curve = path.curve if np.array_equal(clean.xy, path.xy) else clean.curve
        self.bends = Bends(self.curve, safety.max_lateral_accel)
        self.restart()

    def restart(self) -> None:
        """Drive it again, from wherever the car is."""
        self.progress, self.ended = Progress(self.curve, self._laps), False
        self._tries, self._arrived = _TRIES, False

    def retune(self, laps: int, safety: Safety, speed: float) -> None:
        """Take new settings. Fewer laps than were driven end with the first that leaves room."""
        self.bends.max_lateral = safety.max_lateral_accel
        if laps != self._laps and not self.ended:
            self.progress.set_laps(laps, speed * speed / (2.0 * _GENTLEST))
        self._laps = laps

    def follows(self, path: Path) -> bool:
        """Tell whether `path` is this one again."""
        return self.path.closed == path.closed and np.array_equal(self.path.xy, path.xy)

    def approach(self, to_go: float, rolling: bool) -> None:
        """Take the distance that is left. A car at rest does not set off for the last inches.

        One that has braked for the end but stands well short of it goes on.
        """
        short = not rolling and to_go > max(_NEAR * self._tolerance, 5.0 * _ARRIVING)
        if self.ended and short and self._tries and not self._arrived:
            self.ended, self._tries = False, self._tries - 1
        self.ended |= to_go < (_ARRIVING if rolling else 5.0 * _ARRIVING)

    def missed(self, arrived: bool, rolling: bool) -> bool:
        """Tell whether the car is too far from the end. Noise does not undo an arrival."""
        self._arrived |= arrived
        remaining = min(self.progress.remaining, 0.0 if rolling else math.inf)
        distance = math.hypot(remaining, self.progress.offset)
        return distance > self._tolerance * (1.0 + _NEAR * arrived)
