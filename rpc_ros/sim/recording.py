"""The record of one drive, filled in the same way by the lockstep loop and by the ROS nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.control.command import Command, Mode, Telemetry
from rpc_ros.paths.fit import join
from rpc_ros.paths.path import Path
from rpc_ros.paths.progress import TIE, Progress, misfit
from rpc_ros.sim.schema import Scenario
from rpc_ros.sim.world import Truth

COLUMNS = (
    *Truth._fields,
    "error",
    "to_go",
    "accel",
    "steer",
    "speed",
    "step_ms",
    *Telemetry._fields,
)
SET_PERIOD = 0.1  # s between recorded reachable sets
SLOW = 0.9  # times real time, below which a simulation over DDS says that it runs slow
_STAY = 1.0  # s for which a car that has arrived is watched
_GIVE_UP = 3.0  # s for which a stopped car may wait for a new path


@dataclass
class Recording:
    """Rows of `COLUMNS`, with the paths, sets and statuses that go with them."""

    scenario: Scenario
    controller: str
    seed: int
    rows: list[tuple[float, ...]] = field(default_factory=list)
    statuses: list[str] = field(default_factory=list)
    paths: list[tuple[float, Path]] = field(default_factory=list)
    sets: list[tuple[float, Array]] = field(default_factory=list)
    notes: dict[str, float] = field(default_factory=dict)
    finished: bool = False
    time_limit: float = math.inf
    _progress: Progress | None = None
    _leg: int = 0  # of the last path
    _backwards: bool | None = None  # the car's way along it; None until it is found there
    _closing: bool = False  # past the middle of the last leg, where a car turns only to retrace it
    _resting_since: float = 0.0

    @property
    def time(self) -> float:
        """The time of the last row."""
        return self.rows[-1][0] if self.rows else 0.0

    @property
    def share_done(self) -> float:
        """How much of the present path has been driven, from 0 to 1."""
        progress = self._progress
        return (
            min(1.0, max(0.0, progress.s / progress.end)) if progress and progress.end > 0 else 0.0
        )

    def follow(self, path: Path) -> None:
        """Measure errors against this path from now on."""
        laps = self.scenario.path.laps if self.scenario.path and path.closed else 1
        self.paths.append((self.time if self.paths else 0.0, path))
        self._progress, self._leg, self._backwards = Progress(path.legs[0].curve, laps), 0, None
        self._closing = False
        speed = min(
            sum(self.scenario.speed_band) / 2.0, self.scenario.limits.max_reverse_speed or math.inf
        )
        slow = 0.25 * speed
        self.time_limit = self.scenario.time_limit or self.time + 20.0 + laps * path.length / slow

    def add(self, truth: Truth, command: Command, step_ms: float, telemetry: Telemetry) -> None:
        """Record one instant, and decide whether the drive is over."""
        error = to_go = math.nan
        if self._progress is not None:
            error, to_go = self._measure(self._progress, truth, command.speed)
        sent = command.accel, command.steer, command.speed
        self.rows.append((*truth, error, to_go, *sent, step_ms, *telemetry))
        self.statuses.append(command.status)
        silent = any(
            0.0 <= truth.t - start <= length for start, length in self.scenario.sensors.dropouts
        )
        if silent or command.mode in (Mode.TRACKING, Mode.STOPPING):
            self._resting_since = truth.t
        patience = _STAY if command.mode is Mode.GOAL_REACHED else _GIVE_UP
        self.finished = truth.t - self._resting_since >= patience or truth.t >= self.time_limit

    def _measure(self, progress: Progress, truth: Truth, speed: float) -> tuple[float, float]:
        """Return the lateral error and the way to go. A car may join any leg, or skip one."""
        path, leg, (x, y, yaw) = self.paths[-1][1], self._leg, truth[1:4]
        if self._backwards is None:
            leg, self._backwards = join(path.legs, (x, y, yaw), self.scenario.safety.corridor)
        self._closing |= leg == len(path.legs) - 1 and progress.remaining < progress.s
        if shifted := bool(speed) and self._backwards != (speed < 0.0) and not self._closing:
            self._backwards = speed < 0.0
            progress.forget()
        yaw += math.pi * self._backwards
        if len(path.legs) > 1 and (shifted or progress.remaining < 0.0):
            costs = [float(misfit(each.curve, x, y, yaw).min()) for each in path.legs]
            good = [i for i, cost in enumerate(costs) if cost <= min(costs) + TIE]
            leg = next((i for i in good if i >= leg), good[-1])
        if leg != self._leg:
            self._leg, self._progress = leg, (progress := Progress(path.legs[leg].curve))
        progress.update(x, y, yaw, abs(truth.v) * (truth.t - self.time))
        later = sum(each.length for each in path.legs[leg + 1 :])
        return progress.offset, progress.remaining + later

    def wants_set(self) -> bool:
        """Whether it is time to record the reachable set again."""
        return not self.sets or self.time - self.sets[-1][0] >= SET_PERIOD - 1e-6

    def columns(self) -> dict[str, Array]:
        """Return each column by name."""
        return dict(
            zip(COLUMNS, np.array(self.rows, dtype=float).reshape(-1, len(COLUMNS)).T, strict=True)
        )
