"""Tuning each peer for each vehicle, on healthy runs with a seed that the benchmark never uses."""

from __future__ import annotations

import functools
import json
import math
import pathlib
from typing import Any

from rpc_ros.bench.cases import PLANTS, case
from rpc_ros.bench.parallel import run_all
from rpc_ros.bench.runner import PEERS, run_scenario
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.schema import Scenario

SEED = 1_000_000
# Noise alone lets ever harder steering win a few tenths of a millimetre. Nobody would drive so.
_MOST_STEERING = 5.0  # rad/s RMS


def tune_all() -> list[dict[str, Any]]:
    """Return the search for every peer on every plant, with and without the added delay."""
    vehicles = [
        case(plant, condition, SEED) for plant in PLANTS for condition in ("healthy", "laggy")
    ]
    return run_all(
        "tuning", [functools.partial(tune, name, one) for one in vehicles for name in PEERS]
    )


def tune(name: str, scenario: Scenario) -> dict[str, Any]:
    """Walk each gain along its grid while the RMS error falls, until no gain moves."""
    peer = PEERS[name]
    tried: dict[tuple[float, ...], float] = {}

    def error(gains: tuple[float, ...]) -> float:
        if gains not in tried:
            chosen = dict(zip(peer.GRID, gains, strict=True))
            summary = summarise(run_scenario(scenario, name, SEED, gains=chosen))
            usable = summary["reached_goal"] and summary["steer_rate_rms"] <= _MOST_STEERING
            tried[gains] = summary["rms_error"] + (
                0.0 if usable else 1.0 + summary["steer_rate_rms"]
            )
        return tried[gains]

    best = tuple(
        min(grid, key=lambda v: abs(v - peer.DEFAULTS.get(key, 0.0)))
        for key, grid in peer.GRID.items()
    )
    previous = math.inf
    while error(best) < previous:
        previous = error(best)
        for axis, grid in enumerate(peer.GRID.values()):
            at = grid.index(best[axis])
            best = min(
                ((*best[:axis], v, *best[axis + 1 :]) for v in grid[max(0, at - 1) : at + 2]),
                key=error,
            )
    if "memory" in peer.GRID:
        # Healthy runs have no offset to find, so the least error would come with the estimator all
        # but off. Take the quickest one that costs them little.
        options = ((*best[:-1], memory) for memory in peer.GRID["memory"])
        best = next(gains for gains in options if error(gains) <= 1.25 * previous)
    vehicle = scenario.vehicle
    return {
        "controller": name,
        "model": vehicle.model,
        "wheelbase": vehicle.wheelbase,
        "friction": vehicle.friction,
        "latency": round(vehicle.delay + vehicle.lag, 3),
        "gains": dict(zip(peer.GRID, best, strict=True)),
        "tried": [[*gains, round(score, 5)] for gains, score in tried.items()],
    }


def write_tuning(file: pathlib.Path) -> None:
    """Run the search and record it, one line for each peer and vehicle."""
    lines = ",\n".join(json.dumps(entry) for entry in tune_all())
    file.write_text(f"[\n{lines}\n]\n", encoding="utf-8")
