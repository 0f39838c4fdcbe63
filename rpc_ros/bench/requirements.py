"""`rpc` alone under every condition, and the guard over many random fields."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import partial

import numpy as np

from rpc_ros.bench.cases import CONDITIONS, NOISE, PLANTS, case
from rpc_ros.bench.compare import Job
from rpc_ros.bench.places.reach_avoid import field_run
from rpc_ros.bench.runner import run_scenario
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, share, values
from rpc_ros.sim.results.metrics import coverage, summarise
from rpc_ros.sim.scenario import load_scenario
from rpc_ros.sim.schema import Fault

_PAPER_FAULTS = {"paper_noisy": (), "paper_weak": (Fault("drive_gain", 0.7, time=3.0),)}
_RELEARNED = 0.15  # of the true gain


def condition_jobs(seeds: int, quick: bool) -> list[Job]:
    """Return every plant under every condition, and the paper's scenario with noise."""
    pairs = [
        (plant, condition)
        for condition in CONDITIONS
        for plant in (["bicycle_kart"] if quick else PLANTS)
    ]
    pairs += [("paper", condition) for condition in _PAPER_FAULTS]
    return [partial(_run, *pair, seed) for pair in pairs for seed in fresh(seeds)]


def _run(plant: str, condition: str, seed: int) -> Run:
    if plant == "paper":
        scenario = dataclasses.replace(
            load_scenario("paper"), sensors=NOISE, faults=_PAPER_FAULTS[condition]
        )
    else:
        scenario = case(plant, condition, seed, drawn=True)
    record = run_scenario(scenario, "rpc", seed)
    c = record.columns()
    run = {"plant": plant, "case": condition, **summarise(record), **coverage(c)}
    if condition == "damaged":
        struck = c["t"][c["faults"] > 0][0]
        wrong = np.abs(c["steer_gain"] / c["true_steer_gain"] - 1.0) > _RELEARNED
        run["relearned"] = float(c["t"][wrong].max(initial=struck) - struck)
    return run


def condition_report(runs: Sequence[Run]) -> str:
    """Return the errors by plant, then the other figures over all plants."""
    plants = [plant for (plant,) in grouped(runs, "plant") if plant != "paper"]
    cells = grouped(runs, "case", "plant")

    def errors(group: list[Run]) -> str:
        rms = 1e3 * values(group, "rms_error")
        return f"{rms.mean():.0f} / {rms.max():.0f} / {1e3 * values(group, 'max_error').max():.0f}"

    def relearned(group: list[Run]) -> str:
        times = values(group, "relearned")
        return f"{np.median(times):.1f} / {times.max():.1f}"

    conditions = [name for name in CONDITIONS if name != "off_path"]
    first = [(name, *(errors(cells[name, plant]) for plant in plants)) for name in conditions]
    first.append(
        ("gain relearned (s), median / worst", *(relearned(cells["damaged", p]) for p in plants))
    )
    bounded = ("steer_drift", "steer_gain", "drive_drift", "drive_gain")
    second = [
        (
            name,
            share(group, "reached_goal"),
            f"{100 * values(group, 'goal_distance').max():.0f}",
            share(group, "time_out_of_band"),
            *(f"{100 * values(group, key).mean():.1f}" for key in bounded),
        )
        for (name,), group in grouped(runs, "case").items()
    ]
    header = ["case", "goal", "furthest from the end (cm)", "runs that left the band"]
    return "\n".join(
        [
            "Lateral error (mm): mean RMS / worst RMS / worst maximum.\n",
            markdown(["case", *plants], first),
            markdown([*header, *(f"{key} in bounds (%)" for key in bounded)], second),
        ]
    )


def guard_jobs(count: int) -> list[Job]:
    """Return `count` faulty fields, and two fifths as many healthy ones."""
    faulty: list[Job] = [partial(field_run, "rpc", seed) for seed in fresh(count)]
    return faulty + [partial(field_run, "rpc", seed, True) for seed in fresh(2 * count // 5)]


def guard_report(runs: Sequence[Run]) -> str:
    """Return the outcomes by kind of fault."""
    groups = {name: group for (name,), group in sorted(grouped(runs, "fault").items())}
    groups["any that leaves both turns"] = [
        r for r in runs if r["steers_both_ways"] and r["fault"] != "none"
    ]
    rows = [
        (
            name,
            share(group, "reached_goal"),
            sum(bool(run["collisions"] and run["avoidable"]) for run in group),
            sum(not run["avoidable"] for run in group),
            share(group, "replans"),
            share(group, "guard_stopped"),
            f"{values(group, 'min_clearance').min():.2f}",
        )
        for name, group in groups.items()
        if group
    ]
    header = [
        "fault",
        "goal",
        "avoidable collisions",
        "unavoidable",
        "replanned",
        "braked with a reason",
    ]
    return markdown([*header, "least clearance (m)"], rows)
