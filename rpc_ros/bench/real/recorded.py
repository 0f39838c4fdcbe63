"""The learner on logs of real cars, as they are and with a fault spliced in."""

from __future__ import annotations

import math
import pathlib
import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from rpc_ros.bench.compare import Job
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, values
from rpc_ros.errors import InputError
from rpc_ros.learning.estimator import Estimator
from rpc_ros.learning.faults import Fault, steering_faults
from rpc_ros.logs.events import Measured, Sent
from rpc_ros.logs.findings import findings
from rpc_ros.logs.replay import Replay
from rpc_ros.logs.table import TableLog

SPLICES = {"negated": (-1.0, 1.0), "doubled": (2.0, 2.0)}  # factor, and s to declare it in
_TURN = 0.1, 0.4, 0.4  # a real turn has this steering (rad) and speed (m/s) for this long (s)
_LEARNING = 8.0  # s of driving before the first splice
_WATCHED = 4.0  # s after the turn begins


def _turning(events: Sequence[Measured | Sent]) -> tuple[list[float], list[float]]:
    """Return the times at which the car drives, and those from which a real turn goes on."""
    (least, slowest, lasting), steer, driving, turning = _TURN, 0.0, [], []
    run: list[float] = []
    for event in events:
        if isinstance(event, Sent):
            run, steer = run if event.steer * steer > 0.0 else [], event.steer
        elif (event.v or 0.0) > slowest:
            driving.append(event.t)
            run = [*run, event.t] if abs(steer) > least else []
            while run and event.t - run[0] >= lasting:
                turning.append(run.pop(0))
        else:
            run = []
    return driving, turning


def log_run(file: pathlib.Path) -> Run:
    """Return what `rpc inspect` finds, and how much faster than the log it does."""
    began = time.perf_counter()
    found = findings(Replay(TableLog(file), None, lambda _: None))
    pace = found["duration_s"] / (time.perf_counter() - began)
    return {"log": f"{file.parent.name}/{file.stem}", "pace": pace, **found}


def splice_run(file: pathlib.Path, splice: str, seed: int) -> Run:
    """Scale the logged steering from a random moment on. Return how long after a turn it shows."""
    events = list(TableLog(file).events())
    driving, turning = _turning(events)
    moments = [t for t in driving if turning and driving[0] + _LEARNING < t < turning[-1]]
    if not moments:
        raise InputError(f"log {file}: it has no real turn after {_LEARNING:g} s of driving")
    start = moments[np.random.default_rng([seed, 8]).integers(len(moments))]
    turn, estimator = next(t for t in turning if t >= start), Estimator()
    for event in events:
        if isinstance(event, Measured):
            estimator.measure(*event)
        else:
            factor = SPLICES[splice][0] if event.t >= start else 1.0
            estimator.command(*event._replace(steer=factor * event.steer))
        if event.t > turn + _WATCHED:
            break
    declared = (f.t for f in estimator.faults if f.channel == "steer" and f.t >= start)
    late = next(declared, math.inf) - turn
    return {"splice": splice, "start": start, "in_time": late <= SPLICES[splice][1]}


def recorded_jobs(files: Sequence[pathlib.Path], seeds: int) -> list[Job]:
    """Return each log as it is, and with each splice at `seeds` moments."""
    whole: list[Job] = [partial(log_run, file) for file in files]
    spliced = ((file, name, seed) for file in files for name in SPLICES for seed in fresh(seeds))
    return whole + [partial(splice_run, *one) for one in spliced]


def recorded_report(runs: Sequence[Run]) -> str:
    """Return one row for each log, and one for each kind of splice."""
    logs = [
        (
            run["log"],
            steering_faults(Fault(**fault) for fault in run["faults"]),
            f"{100 * run['set_empty_share']:.1f}",
            f"{100 * run['coverage']:.1f}",
            f"{run['bound_median'] / run['error_p99']:.2f}",
            f"{run['windows_short']}/{run['windows_at_lock']}",
            f"{run['steer_gain'] or math.nan:.2f}",
            f"{run['pace']:.0f}",
        )
        for run in runs
        if "log" in run
    ]
    header = ["log", "steering faults", "set empty (%)", "in bounds (%)", "bound, of the p99 error"]
    header += ["short of the guarantee", "gain (1/m)", "times faster than the log"]
    splices = [
        (name, f"{SPLICES[name][1]:g}", f"{values(group, 'in_time').sum():.0f}/{len(group)}")
        for (name,), group in grouped((run for run in runs if "splice" in run), "splice").items()
    ]
    return f"{markdown(header, logs)}\n{markdown(['steering', 'within (s)', 'declared'], splices)}"
