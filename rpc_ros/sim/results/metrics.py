"""The figures of one drive, all measured on the plant's true state."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.control.command import Mode
from rpc_ros.planning.shapes.shape import gaps_to
from rpc_ros.safety.sweep import gaps_along
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import real_shapes
from rpc_ros.sim.schema import Scenario

SUMMARY_FORMAT = 1
_CELL = 0.2  # m by which a map's distance field may read low


def clearances(scenario: Scenario, x: Array, y: Array, yaw: Array) -> Array:
    """Return the gap from the footprint to the nearest obstacle at each pose.

    The least is exact, and so is every touch. The others may be too low.
    """
    shapes, xy = real_shapes(scenario), np.column_stack([x, y])
    least = max(float(gaps_to(shapes, xy).min()), 0.0) + _CELL  # the outline is no further off
    if least == math.inf:
        return np.full(len(x), least)
    return gaps_along(xy, yaw, shapes, scenario.footprint, least)


def cruise_rows(columns: dict[str, Array], band: tuple[float, float]) -> slice:
    """Return the rows from first entering the band until braking for the end."""
    inside = np.flatnonzero((columns["v"] > band[0]) & (columns["v"] < band[1]))
    before_end = np.flatnonzero(columns["ending"] == 0.0)
    return slice(inside[0], before_end[-1] + 1) if len(inside) and len(before_end) else slice(0, 0)


def coverage(columns: dict[str, Array]) -> dict[str, float]:
    """Return how often each true value lay inside its stated 99% bound.

    Left out are the 0.3 s after each abrupt change, and a car at rest, whose drift is undefined.
    """
    t, counted = columns["t"], columns["v"] > 0.2
    changed = (np.diff(columns["faults"]) != 0) | (np.diff(columns["true_drive_drift"]) != 0)
    for change in t[1:][changed]:
        counted &= (t < change) | (t >= change + 0.3)
    names = ("steer_drift", "steer_gain", "drive_drift", "drive_gain")
    inside = {n: np.abs(columns[n] - columns[f"true_{n}"]) <= columns[f"{n}_error"] for n in names}
    return {name: float(held[counted].mean()) for name, held in inside.items()}


def halts(record: Recording) -> int:
    """Count the times that the car began to stop for a reason."""
    halted = [status.startswith(("stopping:", "stopped:")) for status in record.statuses]
    return sum(now > before for before, now in itertools.pairwise([False, *halted]))


def summarise(record: Recording) -> dict[str, Any]:
    """Return the summary. A figure that does not apply is None."""
    scenario, c = record.scenario, record.columns()
    gaps = clearances(scenario, c["x"], c["y"], c["yaw"])
    touching = gaps <= 0.0
    error = np.abs(c["error"][np.isfinite(c["error"])])
    cruise = cruise_rows(c, scenario.speed_band)
    v, held = c["v"][cruise], np.diff(c["t"], append=c["t"][-1])[cruise]
    steps = c["step_ms"][np.isfinite(c["step_ms"])]
    missed = math.hypot(c["to_go"][-1], c["error"][-1])
    arrived = record.statuses[-1] == Mode.GOAL_REACHED.value
    summary = {
        "format": SUMMARY_FORMAT,
        "scenario": scenario.name,
        "controller": record.controller,
        "seed": record.seed,
        "status": record.statuses[-1]
        if record.time < record.time_limit or arrived
        else "out of time",
        "reached_goal": bool(arrived and missed <= scenario.safety.goal_tolerance),
        "goal_distance": missed,
        "collisions": int(np.count_nonzero(touching & ~np.r_[False, touching[:-1]])),
        "min_clearance": gaps.min(),
        "rms_error": _rms(error),
        "max_error": error.max() if len(error) else None,
        "v_min": v.min() if len(v) else None,
        "v_max": v.max() if len(v) else None,
        "time_out_of_band": held[
            (v <= scenario.speed_band[0]) | (v >= scenario.speed_band[1])
        ].sum(),
        "steer_rate_rms": _rms(np.diff(c["steer"]) / np.diff(c["t"])),
        "step_ms_p50": np.median(steps) if len(steps) else None,
        "step_ms_p99": np.percentile(steps, 99) if len(steps) else None,
        "replans": max(0, len(record.paths) - 1),
        "duration": record.time,
        **record.notes,
    }
    return {key: _plain(value) for key, value in summary.items()}


def _rms(values: Array) -> float | None:
    return float(np.sqrt(np.mean(values**2))) if len(values) else None


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
