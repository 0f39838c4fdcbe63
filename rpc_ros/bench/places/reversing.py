"""A three-point turn and a parallel park, planned and driven on rough 1:10 cars."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rpc_ros.arrays import wrap
from rpc_ros.bench.cases import NOISE
from rpc_ros.bench.compare import Job
from rpc_ros.bench.real.flaws import roughen
from rpc_ros.bench.runner import run_scenario
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, share, values
from rpc_ros.planning.replan import Planning
from rpc_ros.settings import Limits
from rpc_ros.sim.results.metrics import halts, summarise
from rpc_ros.sim.schema import Scenario, Start, Vehicle

DISTANCE, ANGLE = 0.1, 5.0  # m and degrees within which a manoeuvre should end
SMALL_CAR = Scenario(
    vehicle=Vehicle(wheelbase=0.33, steer_rate=3.2, speed_lag=0.15),
    sensors=NOISE,
    limits=Limits(0.42, 4.0, 4.0, max_reverse_speed=0.6),
    planner=Planning(0.5, 0.35, 1.2, 0.6),
    speed_band=(0.8, 1.2),
    goal=(1.0, 0.0),
)


def _row(first: float, last: float, y: float) -> list[tuple[float, float, float]]:
    return [(x, y, 0.15) for x in np.arange(first, last, 0.2).tolist()]


# Each begins with some metres of street, since a car must drive to learn its steering.
MANOEUVRES = {
    "three-point turn": replace(
        SMALL_CAR,
        planner=replace(SMALL_CAR.planner, reverse=True),
        start=Start(-6.0, -0.5, 0.0),
        goal=(0.0, 0.5, math.pi),
        obstacles=(*_row(-8.0, 6.0, -1.65), *_row(-8.0, 6.0, 1.65)),
    ),
    "parallel park": replace(
        SMALL_CAR,
        planner=replace(SMALL_CAR.planner, reverse=True),
        start=Start(-6.0, 0.8, 0.0),
        goal=(0.0, 0.0, 0.0),
        obstacles=(*_row(-8.0, -0.7, 0.0), *_row(2.2, 6.0, 0.0), *_row(-8.0, 6.0, -0.8)),
    ),
}


def manoeuvre_run(name: str, seed: int) -> Run:
    """Return the summary of one drive, with how far from the goal's pose it truly ends."""
    scenario = roughen(MANOEUVRES[name], seed)
    record = run_scenario(scenario, "rpc", seed)
    c, (x, y, yaw) = record.columns(), scenario.goal
    distance = math.hypot(c["x"][-1] - x, c["y"][-1] - y)
    angle = abs(math.degrees(wrap(c["yaw"][-1] - yaw)))
    return summarise(record) | {
        "manoeuvre": name,
        "distance": distance,
        "angle": angle,
        "within": bool(distance <= DISTANCE and angle <= ANGLE),
        "reversed": bool(c["v"].min() < -0.1),
        "halts": halts(record),
    }


def reversing_jobs(seeds: int) -> list[Job]:
    """Return each manoeuvre on `seeds` cars."""
    return [partial(manoeuvre_run, *job) for job in itertools.product(MANOEUVRES, fresh(seeds))]


def reversing_report(runs: Sequence[Run]) -> str:
    """Return how exactly each manoeuvre ends."""
    header = ["manoeuvre", "reversed", "goal", "collided", f"within {DISTANCE} m and {ANGLE:g}°"]
    rows = [
        (
            name,
            *(share(group, key) for key in ("reversed", "reached_goal", "collisions", "within")),
            "{:.3f}, {:.3f}".format(*np.percentile(values(group, "distance"), [50, 95])),
            "{:.1f}, {:.1f}".format(*np.percentile(values(group, "angle"), [50, 95])),
        )
        for (name,), group in grouped(runs, "manoeuvre").items()
    ]
    return markdown([*header, "distance: median, p95 (m)", "angle: median, p95 (°)"], rows)
