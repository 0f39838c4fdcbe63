"""The envelope's promises, checked over many hostile drives."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from functools import partial
from unittest import mock

import numpy as np

from rpc_ros.bench.compare import Job
from rpc_ros.bench.hostile import Corruption, draw_car, draw_corruption, drive, stopping_distance
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, markdown, share, values
from rpc_ros.safety.envelope import OVERSPEED, Envelope
from rpc_ros.safety.moves import SMOOTHING
from rpc_ros.safety.speed_filter import SpeedFilter

SLACK = 0.1  # m by which a car may overstep the bound on its distance
_NOTICE = SMOOTHING + 0.1  # s for the poses' speed to show an excess, and to rise above its noise


def hostile_run(seed: int) -> Run:
    """Return how far out and how fast one corrupted drive got, with the bounds that apply."""
    rng = np.random.default_rng([seed, 4])
    scenario, wrong = draw_car(rng), draw_corruption(rng)
    with mock.patch.object(logging.getLogger("rpc_ros.control.loop"), "disabled", True):
        outcome = drive(scenario, wrong, seed)
    corridor, top, stop = (
        scenario.safety.corridor,
        scenario.speed_band[1],
        stopping_distance(scenario),
    )
    overshoot = scenario.limits.max_accel * (scenario.safety.reaction_time + _NOTICE)
    return {
        "seed": seed,
        "nimble": stop <= 0.5 * corridor,
        "nonsense": bool(wrong.nonsense),
        "twist": bool(wrong.twist),
        "beyond": outcome.furthest - max(corridor, 2.0 * stop),
        "speed": outcome.fastest / top,
        "speed_bound": OVERSPEED + (overshoot / top if wrong.nonsense else 0.0),
        "status": outcome.status,
    }


def healthy_run(seed: int) -> Run:
    """Return what the envelope costs a healthy car, against the same drive without it."""
    scenario = draw_car(np.random.default_rng([seed, 4]))
    guarded = drive(scenario, Corruption(), seed)
    boundless = property(lambda _: math.inf, lambda *_: None)
    with (
        mock.patch.multiple(SpeedFilter, most_accel=lambda *_: math.inf),
        mock.patch.multiple(Envelope, create=True, permitted=boundless, check=lambda _: None),
    ):
        free = drive(scenario, Corruption(), seed)
    return {
        "seed": seed,
        "arrived": guarded.status == "goal_reached",
        "halted": guarded.halts > free.halts,
        "lost": guarded.duration - free.duration,
        "longer": guarded.duration / free.duration - 1.0,
    }


def envelope_jobs(count: int) -> list[Job]:
    """Return `count` corrupted drives, and a tenth as many healthy ones."""
    hostile: list[Job] = [partial(hostile_run, seed) for seed in fresh(count)]
    return hostile + [partial(healthy_run, seed) for seed in fresh(max(1, count // 10))]


def envelope_report(runs: Sequence[Run]) -> str:
    """Return each promise with the number of drives that broke it, and the worst one."""
    hostile, healthy = ([run for run in runs if key in run] for key in ("beyond", "lost"))

    def distance(name: str, group: list[Run]) -> tuple[object, ...]:
        broken = sum(run["beyond"] > SLACK for run in group)
        return name, len(group), broken, f"{values(group, 'beyond').max():+.2f} m"

    def speed(name: str, group: list[Run]) -> tuple[object, ...]:
        broken = sum(run["speed"] > run["speed_bound"] for run in group)
        return name, len(group), broken, f"{values(group, 'speed').max():.2f} times the top"

    sane = [run for run in hostile if not run["nonsense"]]
    promises = [
        distance(
            "Corridor, of a car that can stop in half of it", [r for r in hostile if r["nimble"]]
        ),
        distance(
            "Twice the stopping distance, of a faster car", [r for r in hostile if not r["nimble"]]
        ),
        speed("Speed, under a twist error", [run for run in sane if run["twist"]]),
        speed("Speed, under bad steering alone", [run for run in sane if not run["twist"]]),
        speed("Speed, under a nonsense learner", [run for run in hostile if run["nonsense"]]),
    ]
    longer = 100.0 * values(healthy, "longer")
    cost = [
        share(healthy, "arrived"),
        share(healthy, "halted"),
        f"{np.median(longer):.1f} / {np.percentile(longer, 99):.1f} / {longer.max():.1f}",
        f"{values(healthy, 'lost').max():.2f}",
    ]
    header = [
        "healthy: goal",
        "halted by it",
        "longer (%), median / p99 / worst",
        "most time lost (s)",
    ]
    return (
        f"{markdown(['bound', 'drives', 'broken', 'worst'], promises)}\n{markdown(header, [cost])}"
    )
