"""Rough 1:10 cars with a laser, hurt in mid-run, in aisles and in dense fields."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rpc_ros.bench.compare import Job
from rpc_ros.bench.places.reach_avoid import braking_avoids
from rpc_ros.bench.places.reversing import SMALL_CAR
from rpc_ros.bench.real.flaws import roughen
from rpc_ros.bench.runner import run_scenario
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, share
from rpc_ros.errors import PlanningError
from rpc_ros.paths.path import Path
from rpc_ros.sim.fields import random_fault
from rpc_ros.sim.loop import first_path
from rpc_ros.sim.results.metrics import halts, summarise
from rpc_ros.sim.scenario import load_scenario
from rpc_ros.sim.schema import Laser, Scenario, Start

_HEALTHY = 4  # faulted runs for each healthy one
_HIDDEN = 0.3  # share of the runs with an obstacle on the path that only the laser sees
_LENGTHS = 10.0, 22.0  # m of the first path
_CAR = replace(SMALL_CAR, laser=Laser(beams=360, rate=10.0, range=(0.06, 8.0)))


def draw(seed: int) -> Scenario:
    """Return one drive with its fault. A healthy car has a way, also round what is hidden."""
    rng, hides = np.random.default_rng([seed, 10]), np.random.default_rng([seed, 11]).random()
    while True:
        scenario = _aisles(rng) if seed % 2 else _field(rng)
        with contextlib.suppress(PlanningError):
            path = first_path(scenario)
            if _LENGTHS[0] < path.length < _LENGTHS[1]:
                if hides < _HIDDEN:
                    scenario = _hide(scenario, path, rng)
                fault = random_fault(rng, path.length, scenario.limits.max_steer)
                return roughen(replace(scenario, faults=(fault,)), seed)


def _aisles(rng: np.random.Generator) -> Scenario:
    ends = [(rng.uniform(1.0, 17.0), rng.uniform(1.0, 10.0)) for _ in range(2)]
    start = Start(*ends[0], rng.uniform(-math.pi, math.pi))
    return replace(
        _CAR, name="aisles", map=load_scenario("warehouse").map, start=start, goal=ends[1]
    )


def _field(rng: np.random.Generator) -> Scenario:
    discs = rng.uniform((2.0, -4.0, 0.15), (13.0, 4.0, 0.4), (18, 3)).tolist()
    return replace(_CAR, name="field", obstacles=discs, start=Start(), goal=(15.0, 0.0))


def _hide(scenario: Scenario, path: Path, rng: np.random.Generator) -> Scenario:
    x, y, _ = path.curve.pose_at(rng.uniform(0.4, 0.8) * path.length)
    disc = x + rng.uniform(-0.2, 0.2), y + rng.uniform(-0.2, 0.2), rng.uniform(0.1, 0.3)
    first_path(replace(scenario, obstacles=(*scenario.obstacles, disc)))
    return replace(scenario, hidden_obstacles=(disc,))


def tight_run(seed: int, healthy: bool = False) -> Run:
    """Return the summary of one drive, with what braking could have done."""
    scenario = draw(seed)
    record = run_scenario(replace(scenario, faults=()) if healthy else scenario, "rpc", seed)
    summary = summarise(record)
    return summary | {
        "fault": "none" if healthy else scenario.faults[0].kind,
        "hidden": bool(scenario.hidden_obstacles),
        "halts": halts(record),
        "rested": any(status.startswith("stopped:") for status in record.statuses),
        "stopped": summary["status"] != "goal_reached",
        "avoidable": bool(summary["collisions"]) and braking_avoids(record),
    }


def tight_jobs(count: int) -> list[Job]:
    """Return `count` faulted drives, and some healthy ones."""
    healthy = [partial(tight_run, seed, True) for seed in fresh(max(1, count // _HEALTHY))]
    return [*(partial(tight_run, seed) for seed in fresh(count)), *healthy]


def tight_report(runs: Sequence[Run]) -> str:
    """Return the outcomes by fault."""
    groups = {name: group for (name,), group in sorted(grouped(runs, "fault").items())}
    groups["any fault"] = [run for run in runs if run["fault"] != "none"]
    columns = {
        "hidden obstacle": "hidden",
        "new path": "replans",
        "home": "reached_goal",
        "braked": "halts",
        "came to rest": "rested",
        "stopped for good": "stopped",
        "collided": "collisions",
        "avoidably": "avoidable",
    }
    rows = [(name, *(share(g, key) for key in columns.values())) for name, g in groups.items()]
    return markdown(["fault", *columns], rows)
