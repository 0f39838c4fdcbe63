"""Rough cars, healthy and hurt, against the peers that are tuned for them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np

from rpc_ros.bench.cases import PLANTS, ROUGH, case
from rpc_ros.bench.compare import Job
from rpc_ros.bench.runner import ROUGH_PEERS, run_scenario
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, share, values
from rpc_ros.sim.results.metrics import halts, summarise

_HURT = 2  # healthy runs for each hurt one


def rough_run(plant: str, condition: str, controller: str, seed: int) -> Run:
    """Return the summary of one drive."""
    record = run_scenario(case(plant, condition, seed), controller, seed)
    return {"plant": plant, "case": condition, "halts": halts(record), **summarise(record)}


def rough_jobs(seeds: int) -> list[Job]:
    """Return `seeds` healthy drives of each plant, and fewer hurt ones."""
    healthy, damaged, reverse = ROUGH
    few, everyone = fresh(max(1, seeds // _HURT)), ("rpc", *ROUGH_PEERS)
    drives = itertools.chain(
        itertools.product(PLANTS, [healthy], everyone, fresh(seeds)),
        itertools.product(PLANTS, [damaged], everyone, few),
        itertools.product(PLANTS, [reverse], ["rpc"], few),
    )
    return [partial(rough_run, *drive) for drive in drives]


def rough_report(runs: Sequence[Run]) -> str:
    """Return the outcomes by case, then the damaged cars' errors by plant."""
    overview = [
        (
            *key,
            share(group, "reached_goal"),
            share(group, "halts"),
            f"{1e3 * np.median(values(group, 'rms_error')):.0f}",
            f"{values(group, 'max_error').max():.2f}",
            f"{np.median(values(group, 'steer_rate_rms')):.2f}",
            _fault_count(group),
        )
        for key, group in sorted(grouped(runs, "case", "controller").items())
    ]
    header = ["case", "controller", "goal", "halted", "median RMS (mm)", "largest error (m)"]
    header += ["steering (rad/s)", "steering faults declared"]
    cells = grouped(runs, "case", "controller", "plant")

    def errors(name: str) -> list[str]:
        means = (values(cells[ROUGH[1], name, plant], "rms_error").mean() for plant in PLANTS)
        return [f"{1e3 * mean:.0f}" for mean in means]

    by_plant = [(name, *errors(name)) for name in ("rpc", *ROUGH_PEERS)]
    damaged = markdown([f"{ROUGH[1]}, mean RMS (mm)", *PLANTS], by_plant)
    return f"{markdown(header, overview)}\n{damaged}"


def _fault_count(runs: Sequence[Run]) -> str:
    count, minutes = values(runs, "steering_faults").sum(), values(runs, "duration").sum() / 60.0
    return "" if np.isnan(count) else f"{count:.0f} in {minutes:.0f} min"
