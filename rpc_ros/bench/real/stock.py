"""The stock robots, whose odometry drifts and whose yaw is not measured, with a localiser."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rpc_ros.bench.compare import Job
from rpc_ros.bench.runner import run_scenario
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, share, values
from rpc_ros.sim.results.metrics import halts, summarise
from rpc_ros.sim.scenario import load_scenario
from rpc_ros.sim.schema import Fault, Track, WheelOdometry

SLALOM = Track(
    bends=((4, 0), (1, 0.3), *((3, 0.3), (2, -0.3), (3, -0.3), (2, 0.3)) * 2, (1, 0), (2, 0)),
    closed=False,
)
_HALVED = (Fault("steer_gain", 0.5, distance=10.0),)
# Each case's scenario, its wheel odometry if that is another, and its faults.
CASES: dict[str, tuple[str, WheelOdometry | None, tuple[Fault, ...]]] = {
    "F1TENTH": ("stock_f1tenth", None, ()),
    "ros2_control at 10 Hz": ("stock_ros2_control", None, ()),
    "Gazebo": ("stock_gazebo", None, ()),
    "wheels that turn 25% too far": ("stock_f1tenth", WheelOdometry("joint", 1.25), ()),
    "halved, yaw from the command": ("stock_f1tenth", None, _HALVED),
    "halved, yaw from the joint": ("stock_f1tenth", WheelOdometry("joint"), _HALVED),
    "halved, yaw measured": ("stock_f1tenth", WheelOdometry("body"), _HALVED),
}


def stock_run(case: str, seed: int) -> Run:
    """Return the summary of one drive through the slalom."""
    name, wheels, faults = CASES[case]
    base = load_scenario(name)
    base = replace(base, path=SLALOM, faults=faults, wheel_odometry=wheels or base.wheel_odometry)
    record = run_scenario(base, "rpc", seed)
    return {"case": case, "halts": halts(record), **summarise(record)}


def stock_jobs(seeds: int) -> list[Job]:
    """Return each case with each seed."""
    return [partial(stock_run, case, seed) for case in CASES for seed in fresh(seeds)]


def stock_report(runs: Sequence[Run]) -> str:
    """Return one row for each case."""
    rows = []
    for (case,), group in grouped(runs, "case").items():
        errors, ends = 1e3 * values(group, "max_error"), 1e3 * values(group, "goal_distance")
        counts = (share(group, key) for key in ("reached_goal", "halts", "steering_faults"))
        rows.append(
            (case, *counts, f"{np.median(errors):.0f} / {errors.max():.0f}", f"{ends.max():.0f}")
        )
    header = ["robot", "goal", "halted", "fault declared", "largest error (mm), median / worst"]
    return markdown([*header, "furthest from the end (mm)"], rows)
