"""Noticing a yaw that is computed from the steering command, and so can show no fault."""

from __future__ import annotations

import collections
import math

from rpc_ros.state import State

_COMMANDS = 6  # the latest, any of which the driver may have used
_BATCH = 12  # steps with a changing command that are judged together
_SHARE = 0.75  # of them that must match
_EXACT = 1e-5  # of tan(steering); no servo, tyre or sensor is this exact
_CHANGE = 1e-3  # of it between two commands; a lag passes for a delay while they change less
_SPREAD = 0.01  # of tan(steering) that the commands must cover
_LEAST_STEP = 1e-3  # m


class Echo:
    """`found` holds once each step's curvature has been one fixed multiple of a recent command."""

    def __init__(self) -> None:
        self.found = False
        self._commands = collections.deque([0.0, 0.0], maxlen=_COMMANDS)
        self._steps: list[tuple[float, float, tuple[float, ...]]] = []  # curvature, turn, commands
        self._last: State | None = None

    def command(self, steer: float) -> None:
        """Note a command."""
        self._commands.append(math.tan(steer))

    def update(self, state: State) -> None:
        """Take the next pose."""
        last, self._last = self._last, state
        commands = sorted(self._commands)
        if self.found or last is None or commands[-1] - commands[0] < _CHANGE * _COMMANDS:
            return
        if (way := math.hypot(state.x - last.x, state.y - last.y)) > _LEAST_STEP:
            turn = state.yaw - last.yaw
            self._steps.append((turn / way, turn, tuple(self._commands)))
        if len(self._steps) == _BATCH:
            self.found, self._steps = self._proportional(), []

    def _proportional(self) -> bool:
        sharpest, turn, candidates = max(self._steps, key=lambda step: abs(step[0]))
        for ratio in (wheel / sharpest for wheel in candidates if sharpest):
            # A driver may move along the chord or the arc, which differ by turn² / 24.
            tolerance = _EXACT + abs(sharpest * ratio) * turn * turn / 24.0
            if self._matches(ratio, tolerance):
                return True
        return False

    def _matches(self, ratio: float, tolerance: float) -> bool:
        matched = []
        for count, (curvature, _, wheels) in enumerate(self._steps, 1):
            if any(abs(wheel - curvature * ratio) < tolerance for wheel in wheels):
                matched.append(curvature * ratio)
            elif count - len(matched) > (1.0 - _SHARE) * _BATCH:
                return False
        return max(matched) - min(matched) > _SPREAD
