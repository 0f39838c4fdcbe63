"""The figures and warnings of a replayed log, as plain data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.logs.replay import DRIVING, WARM_UP, Replay

FORMAT = 1
_SHORTEST = 1.0  # s of driving
_STEERED = 0.01  # deviation of tan(steering) below which a gain cannot be fitted
_AT_THE_LOCK = 0.95  # of it; only steering this hard tests the guaranteed curvature
_MAP_POINTS, _SPEED_GROUPS = 9, 3
_WRONG_SCALE = 0.15
_ECHO = 0.001, 0.08, 0.06  # yaw noise (rad), response (s) and error (share of the turns) at most


def findings(replay: Replay) -> dict[str, Any]:
    """Return all that was found. A figure that the log does not show is None."""
    c, estimator = replay.columns(), replay.estimator
    if replay.driving < _SHORTEST or not len(c["t"]):
        raise InputError(_why_nothing(replay))
    limits, learner, errors = estimator.limits, estimator.learner, np.abs(c["error"])
    faults = [fault._replace(t=fault.t - replay.start) for fault in estimator.faults]
    since = max((fault.t for fault in faults if fault.channel == "steer"), default=0.0)
    now = {name: column[c["t"] >= min(since, c["t"].max())] for name, column in c.items()}
    late = {name: float(np.median(column[len(column) // 2 :])) for name, column in now.items()}
    hard = np.abs(c["wheel"]) + c["play"] >= _AT_THE_LOCK * math.tan(limits.max_steer)
    tested, left = hard & (c["low"] <= c["high"]), c["wheel"] * c["gain"] > 0.0
    short = np.where(left, c["curvature"] < c["high"], c["curvature"] > c["low"])
    found = {
        "format": FORMAT,
        "duration_s": replay.end - replay.start,
        "driving_s": replay.driving,
        "speed": float(np.median(c["speed"])),
        "max_steer": limits.max_steer,
        "steer_gain": _gain(now, slice(None)),
        "gain_by_speed": _by_speed(now),
        "steering_map": _steering_map(now),
        **{name: late[name] for name in ("delay", "lag", "play", "drive_response")},
        "yaw_noise": learner.yaw_noise,
        "position_noise": math.sqrt(learner.position.noise.variance),
        "speed_noise": learner.speed_noise,
        "turn_radius_left": 1.0 / late["high"] if late["low"] < 0.0 < late["high"] else None,
        "turn_radius_right": -1.0 / late["low"] if late["low"] < 0.0 < late["high"] else None,
        "braking": min(late["braking"], replay.slowing) or None,
        "max_accel": limits.max_accel,
        "max_brake": limits.max_brake,
        "faults": [fault._asdict() for fault in estimator.faults],
        "start": replay.start,
        "set_empty_share": replay.empty / replay.judged if replay.judged else 1.0,
        "coverage": float((errors <= c["bound"]).mean()),
        "bound_median": float(np.median(c["bound"])),
        "error_p99": float(np.percentile(errors, 99)),
        "windows": len(errors),
        "windows_at_lock": int(tested.sum()),
        "windows_short": int((tested & short).sum()),
    }
    return found | {"warnings": [*replay.origin.warnings.values(), *_traps(replay, found, c)]}


def _why_nothing(replay: Replay) -> str:
    if math.isnan(replay.start):
        reason = "it holds no pose that can be used"
    elif replay.backwards > _SHORTEST:
        reason = "the car only runs backwards: check the sign of the odometry, and the yaw"
    elif replay.driving < _SHORTEST:
        reason = f"the car does not move: it drives above {DRIVING} m/s for {replay.driving:.1f} s"
    else:
        reason = "the car has no commands while it drives"
    return "; ".join([reason, *replay.origin.warnings.values(), *sorted(replay.unusable)])


def _gain(c: dict[str, Array], rows: Any) -> float | None:
    """Fit the turns of the windows by least squares."""
    wheel = c["wheel"][rows]
    if len(wheel) < 3 or wheel.std() < _STEERED:
        return None
    return float(np.polyfit(wheel, c["curvature"][rows], 1, w=c["speed"][rows])[0])


def _by_speed(c: dict[str, Array]) -> list[list[float]]:
    groups = [rows for rows in np.array_split(np.argsort(c["speed"]), _SPEED_GROUPS) if len(rows)]
    fits = [(float(c["speed"][rows].mean()), _gain(c, rows)) for rows in groups]
    return [[speed, gain] for speed, gain in fits if gain is not None]


def _steering_map(c: dict[str, Array]) -> list[list[float]]:
    """Return the median steering and curvature in each of some equal ranges of the steering."""
    steer = np.arctan(c["wheel"])
    place = np.rint(steer / (np.abs(steer).max() + 1e-9) * (_MAP_POINTS // 2))
    groups = [place == one for one in np.unique(place)]
    return [
        [float(np.median(column[rows])) for column in (steer, c["curvature"])] for rows in groups
    ]


def _traps(replay: Replay, found: dict[str, Any], c: dict[str, Array]) -> list[str]:
    ratio, said = replay.claimed / replay.way if replay.way else 1.0, sorted(replay.unusable)
    if ratio == 0.0 or not replay.has_twist:
        said.append("the twist is missing or zero, so the speed comes from the poses")
    elif ratio < 0.0:
        said.append("the twist is negated: check the sign of twist.linear.x")
    elif abs(ratio - 1.0) > _WRONG_SCALE:
        said.append(f"the twist is {ratio:.2f} times the poses' speed: check its scale")
    if replay.backwards > replay.driving:
        said.append("the car mostly runs backwards: check the sign of the odometry")
    if replay.clock_jumps:
        said.append(
            f"the stamps jump back {replay.clock_jumps} times, as if they came from two clocks: "
            "check use_sim_time, and that only one node publishes the poses"
        )
    noise, response, share = _ECHO
    turns = np.abs(c["curvature"] * c["speed"]).mean()
    exact = found["yaw_noise"] < 1.5 * noise and np.abs(c["error"]).mean() < 0.5 * share * turns
    if exact and found["steer_gain"] and found["delay"] + found["lag"] <= response:
        said.append(
            "the yaw follows the command at once and exactly, so it is probably computed from it, "
            "as a VESC's is. It cannot show a steering fault: record a localiser's pose instead"
        )
    if found["steer_gain"] is None or replay.driving < WARM_UP:
        said.append("there is too little steering to learn from: drive some bends to both sides")
    elif found["steer_gain"] < 0.0:
        said.append("a positive steering command turns the car to the right")
    return said
