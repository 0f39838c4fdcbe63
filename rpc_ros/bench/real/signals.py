"""One flaw of a real car or of its signals at a time, against pure pursuit at its best."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rpc_ros.bench.compare import Job
from rpc_ros.bench.peers import PurePursuit
from rpc_ros.bench.runner import run_scenario
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, share, values
from rpc_ros.settings import Limits
from rpc_ros.sim.results.metrics import halts, summarise
from rpc_ros.sim.schema import Scenario, Sensors, Track, Vehicle

_GOOD_ENOUGH, _BEHIND = 0.05, 1.25  # m, and times pure pursuit's error; the larger is the target
_RADIUS, _RAMP = 2.5, 0.01  # m of each bend, and over which it begins and ends


def _course(size: float) -> Track:
    """Return a straight, then quarter circles to the left, right and left, each with a straight."""
    bends = [(6.0, 0.0)]
    for turn in (1.0 / _RADIUS, -1.0 / _RADIUS, 1.0 / _RADIUS):
        bends += [(_RAMP, turn), (0.5 * math.pi * _RADIUS, turn), (_RAMP, 0.0), (3.0, 0.0)]
    return Track(bends=tuple((size * length, turn / size) for length, turn in bends), closed=False)


_SMALL = Scenario(
    vehicle=Vehicle(wheelbase=0.33, delay=0.04, lag=0.05, steer_rate=3.2, speed_lag=0.15),
    sensors=Sensors(rate=40.0, position_noise=0.01, yaw_noise=0.005, speed_noise=0.02),
    limits=Limits(max_steer=0.42),
    speed_band=(0.8, 1.2),
    path=_course(1.0),
)
_TRACTOR = Scenario(
    vehicle=Vehicle(wheelbase=2.4, delay=0.1, lag=0.15, steer_rate=0.6, speed_lag=0.4),
    sensors=replace(_SMALL.sensors, rate=20.0, position_noise=0.02),
    limits=Limits(max_steer=0.6),
    speed_band=(2.0, 3.0),
    path=_course(3.5),
)


def _car(base: Scenario = _SMALL, **changes: Any) -> Scenario:
    return replace(base, vehicle=replace(base.vehicle, **changes))


def _odometry(**changes: Any) -> Scenario:
    return replace(_SMALL, sensors=replace(_SMALL.sensors, **changes))


def _snaps(metres: float, degrees: float, seconds: float) -> Scenario:
    errors = {"position_error": metres, "yaw_error": math.radians(degrees)}
    return _odometry(**errors, error_time=seconds, snaps=True)


FLAWS = {
    "none": _SMALL,
    "play of 2°": _car(play=math.radians(2.0)),
    "play of 4°": _car(play=math.radians(4.0)),
    "tractor": _TRACTOR,
    "tractor, play of 2°": _car(_TRACTOR, play=math.radians(2.0)),
    "snaps of 2 cm and 0.5° each 0.25 s": _snaps(0.02, 0.5, 0.25),
    "snaps of 3 cm and 1° each 0.5 s": _snaps(0.03, 1.0, 0.5),
    "snaps of 5 cm and 2° each 0.5 s": _snaps(0.05, 2.0, 0.5),
    "odometry at 5 Hz ± 10 ms": _odometry(rate=5.0, jitter=0.05),
    "a 5 Hz pose repeated at 40 Hz": _odometry(pose_rate=5.0),
    "steering delay of 0.4 s": _car(steer_delay=0.4),
    "steering delay of 0.5 s": _car(steer_delay=0.5),
    "steering delay of 0.6 s": _car(steer_delay=0.6),
    "steering lag of 1 s": _car(steer_lag=1.0),
    "steering lag of 1.2 s": _car(steer_lag=1.2),
    "10 Hz, the speed a mean of 10": _odometry(rate=10.0, speed_average=10),
    "no twist": _odometry(speed_scale=0.0),
}


def signal_run(flaw: str, seed: int) -> Run:
    """Return how `rpc` fares with one flaw."""
    record = run_scenario(FLAWS[flaw], "rpc", seed)
    return {"flaw": flaw, "halts": halts(record), **summarise(record)}


def pursuit_errors(flaw: str, seed: int) -> list[float]:
    """Return pure pursuit's largest error with each look-ahead that tuning tries."""
    records = (
        run_scenario(FLAWS[flaw], "pure_pursuit", seed, gains={"lookahead": seconds})
        for seconds in PurePursuit.GRID["lookahead"]
    )
    return [summarise(record)["max_error"] for record in records]


def best_pursuit(errors: Sequence[Sequence[float]]) -> float:
    """Return the largest error over the seeds, with the look-ahead that makes it least."""
    return float(np.max(errors, axis=0).min())


def allowed(pursuit: float) -> float:
    """Return the target for the largest error, given pure pursuit's."""
    return max(_GOOD_ENOUGH, _BEHIND * pursuit)


def _both(flaw: str, seed: int) -> Run:
    return signal_run(flaw, seed) | {"pursuit": pursuit_errors(flaw, seed)}


def signal_jobs(seeds: int) -> list[Job]:
    """Return each flaw with each seed."""
    return [partial(_both, flaw, seed) for flaw in FLAWS for seed in fresh(seeds)]


def signal_report(runs: Sequence[Run]) -> str:
    """Return one row for each flaw."""
    rows = []
    for (flaw,), group in grouped(runs, "flaw").items():
        ours = values(group, "max_error").max()
        theirs = best_pursuit([run["pursuit"] for run in group])
        error = f"{1e3 * ours:.0f}" if ours <= allowed(theirs) else f"**{1e3 * ours:.0f} missed**"
        counts = (share(group, key) for key in ("reached_goal", "halts", "steering_faults"))
        rows.append((flaw, *counts, error, f"{1e3 * theirs:.0f}"))
    header = ["flaw", "goal", "halted", "false fault", "largest error (mm)", "pure pursuit's"]
    return markdown(header, rows)
