"""Tuning each peer for each vehicle, on healthy runs with a seed that the benchmark never uses."""

from __future__ import annotations

import functools
import json
import math
import pathlib
import statistics
from collections.abc import Sequence
from typing import Any

from rpc_ros.bench.cases import PLANTS, case
from rpc_ros.bench.compare import Job
from rpc_ros.bench.parallel import run_all
from rpc_ros.bench.peers import Gains
from rpc_ros.bench.runner import PEERS, ROUGH_PEERS, run_scenario
from rpc_ros.bench.seeds import TUNING as SEED
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.schema import Scenario

# Noise alone lets ever harder steering win a few tenths of a millimetre. Nobody would drive so.
_MOST_STEERING = 5.0  # rad/s RMS
_NEAR = 2.0  # m from the end; only the steering is tuned
_FLEET = 4
_LIKE_ANOTHER = "mujoco_slippery", "commonroad_mb"


def tune_all() -> list[dict[str, Any]]:
    """Return the search for every peer on every clean plant, and for the pursuits on rough ones."""
    return run_all("tuning", [*clean_jobs(), *rough_jobs()])


def clean_jobs() -> list[Job]:
    """Return one for each plant and peer, with and without the added delay."""
    cases = [case(plant, condition, SEED) for plant in PLANTS for condition in ("healthy", "laggy")]
    return [functools.partial(tune, name, [one]) for one in cases for name in PEERS]


def rough_jobs() -> list[Job]:
    """Return one for each kind of plant and each pursuit, over several rough cars."""
    plants = [plant for plant in PLANTS if plant not in _LIKE_ANOTHER]
    fleets = [[case(plant, "rough", SEED + i) for i in range(_FLEET)] for plant in plants]
    return [functools.partial(tune, name, fleet, True) for fleet in fleets for name in ROUGH_PEERS]


def tune(name: str, scenarios: Sequence[Scenario], rough: bool = False) -> dict[str, Any]:
    """Walk each gain along its grid while the RMS error falls, until no gain moves.

    On rough cars the look-ahead may also grow with each car's own latency.
    """
    peer = PEERS[name]
    grids: dict[str, tuple[float, ...]]
    grids = {"per_latency": (0.0, 0.5, 1.0, 1.5, 2.0, 3.0)} if rough else {}
    grids, defaults = {**grids, **peer.GRID}, {"per_latency": 1.0, **peer.DEFAULTS}
    tried: dict[tuple[float, ...], float] = {}

    def error(gains: tuple[float, ...]) -> float:
        if gains not in tried:
            chosen = dict(zip(grids, gains, strict=True))
            tried[gains] = statistics.fmean(_score(name, one, chosen) for one in scenarios)
        return tried[gains]

    best = tuple(
        min(grid, key=lambda v: abs(v - defaults.get(key, 0.0))) for key, grid in grids.items()
    )
    previous = math.inf
    while error(best) < previous:
        previous = error(best)
        for axis, grid in enumerate(grids.values()):
            at = grid.index(best[axis])
            best = min(
                ((*best[:axis], v, *best[axis + 1 :]) for v in grid[max(0, at - 1) : at + 2]),
                key=error,
            )
    if "memory" in grids:
        # Healthy runs have no offset to find, so the least error would come with the estimator all
        # but off. Take the quickest one that costs them little.
        options = ((*best[:-1], memory) for memory in grids["memory"])
        best = next(gains for gains in options if error(gains) <= 1.25 * previous)
    vehicle = scenarios[0].vehicle
    return {
        "controller": name,
        "model": vehicle.model,
        "wheelbase": vehicle.wheelbase,
        "friction": vehicle.friction,
        "latency": None if rough else round(vehicle.delay + vehicle.lag, 3),
        "gains": dict(zip(grids, best, strict=True)),
        "tried": [[*gains, round(score, 5)] for gains, score in tried.items()],
    }


def _score(name: str, scenario: Scenario, gains: Gains) -> float:
    summary = summarise(run_scenario(scenario, name, SEED, gains=gains))
    usable = summary["goal_distance"] <= _NEAR and summary["steer_rate_rms"] <= _MOST_STEERING
    return float(summary["rms_error"] + (0.0 if usable else 1.0 + summary["steer_rate_rms"]))


def write_tuning(file: pathlib.Path) -> None:
    """Run the search and record it, one line for each peer and vehicle."""
    lines = ",\n".join(json.dumps(entry) for entry in tune_all())
    file.write_text(f"[\n{lines}\n]\n", encoding="utf-8")
