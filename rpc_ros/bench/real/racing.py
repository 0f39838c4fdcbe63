"""f1tenth_gym's car on racelines, against pure pursuit at the very same speeds."""

from __future__ import annotations

import pathlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rpc_ros.bench.compare import Job
from rpc_ros.bench.peers import PurePursuit
from rpc_ros.bench.runner import run_scenario
from rpc_ros.bench.tables import Run, markdown
from rpc_ros.control.command import Command
from rpc_ros.sim.loop import drive
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.scenario import load_scenario
from rpc_ros.sim.world import World

PACES = (4.0, 4.0), (6.0, 6.0), (7.5, 8.0)  # m/s, and m/s² of lateral acceleration
_LOOKAHEADS = 0.08, 0.11, 0.14, 0.18, 0.23, 0.3, 0.4  # s


class _Shadow(PurePursuit):
    """Pure pursuit that sends, at each place, the speed that another drive sent there."""

    def __init__(self, other: Recording, world: World, lookahead: float) -> None:
        super().__init__(other.paths[0][1], world, {"lookahead": lookahead})
        columns = other.columns()
        self._way = -np.minimum.accumulate(columns["to_go"]), columns["speed"]

    def step(self, t: float, x: float, y: float, yaw: float, v: float) -> Command:
        """Return its own steering with the other's speed."""
        command = super().step(t, x, y, yaw, v)
        speed = float(np.interp(-self.progress.remaining, *self._way))
        return replace(command, speed=max(speed, 0.3)) if command.speed else command


def race(file: str, speed: float, lateral: float) -> Run:
    """Return the errors of one lap. No file means the scenario's own course."""
    scenario = load_scenario("f1tenth_gym", file)
    scenario = replace(
        scenario,
        speed_band=(0.95 * speed, 1.05 * speed),
        safety=replace(scenario.safety, max_lateral_accel=lateral),
    )
    ours = run_scenario(scenario)
    theirs: dict[float, float] = {}
    for lookahead in _LOOKAHEADS:  # until the error rises again
        world, record = World(ours.scenario, 0), Recording(ours.scenario, "pure_pursuit", 0)
        record.follow(ours.paths[0][1])
        summary = summarise(drive(world, _Shadow(ours, world, lookahead), record))
        theirs[lookahead] = summary["rms_error"] if summary["reached_goal"] else np.inf
        if theirs[lookahead] > min(theirs.values()):
            break
    best = min(theirs, key=theirs.__getitem__)
    track = pathlib.Path(file).stem.removesuffix("_raceline") or "shipped"
    pursuit = {"lookahead": best, "pursuit": theirs[best]}
    return {"track": track, "speed": speed, **summarise(ours), **pursuit}


def race_jobs(files: Sequence[str]) -> list[Job]:
    """Return each raceline at each pace."""
    return [partial(race, file, *pace) for file in files or [""] for pace in PACES]


def race_report(runs: Sequence[Run]) -> str:
    """Return one row for each lap."""
    rows = [
        (
            run["track"],
            f"{run['speed']:g}",
            run["status"],
            f"{1e3 * run['rms_error']:.1f}",
            f"{1e3 * run['max_error']:.0f}",
            run["steering_faults"],
            f"{1e3 * run['pursuit']:.1f}",
            f"{run['lookahead']:g}",
        )
        for run in runs
    ]
    header = ["track", "m/s", "end", "RMS (mm)", "max (mm)", "steering faults"]
    return markdown([*header, "pure pursuit, RMS (mm)", "its look-ahead (s)"], rows)
