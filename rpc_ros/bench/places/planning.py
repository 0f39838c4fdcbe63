"""Measuring the planner, with a check of its paths that shares no code with it."""

from __future__ import annotations

import math
import pathlib
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError, PlanningError
from rpc_ros.paths.path import Path
from rpc_ros.planning.planner import plan
from rpc_ros.textfiles import read_yaml

Discs = list[tuple[float, float, float]]
TRAP: Discs = [(20, y, 1) for y in range(-10, 11)]
TRAP += [(x, side, 1) for x in range(5, 20) for side in (-10, 10)]
_FIELD_RADIUS = 0.8  # m, of every disc in the CL-CBS maps


def ring(x: float, y: float) -> Discs:
    """Return a closed ring of discs round a point."""
    return [(x + 5 * math.cos(a), y + 5 * math.sin(a), 0.6) for a in np.arange(0, math.tau, 0.2)]


def large_field() -> Array:
    """Return 1,000 discs in a strip 500 m long and 100 m wide."""
    return np.random.default_rng(0).uniform((8, -50, 0.5), (492, 50, 1.5), (1000, 3))


def field_problems(folder: pathlib.Path) -> list[tuple[list[float], list[float], Discs]]:
    """Return (start, goal, obstacles) for each agent of each CL-CBS map in a folder."""
    problems = []
    for file in sorted(folder.glob("*.yaml")):
        try:
            data = read_yaml(file)
            discs = [(float(x), float(y), _FIELD_RADIUS) for x, y in data["map"]["obstacles"]]
            for agent in data["agents"]:
                problems.append(
                    ([*map(float, agent["start"])], [*map(float, agent["goal"][:2])], discs)
                )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{file} is not a CL-CBS map: {error}") from None
    if not problems:
        raise InputError(f"there are no CL-CBS maps in {folder}")
    return problems


def violations(
    path: Path,
    start: Sequence[float],
    goal: Sequence[float],
    obstacles: ArrayLike = (),
    clearance: float = 1.0,
    min_turn_radius: Any = 3.0,
    vehicle_length: float = 0.0,
    goal_heading: float | None = None,
    bounds: Sequence[float] | None = None,
    reverse: bool = False,
) -> list[str]:
    """Name what is wrong with a path, looking at ten places on each line between its points."""
    z = path.xy[:, 0] + 1j * path.xy[:, 1]
    lines = np.diff(z)
    way = lines / np.abs(lines)
    gears = np.ones(len(way))
    if reverse:  # the car goes on pointing as it did, wherever the points double back
        gears = np.cumprod(np.sign((way / np.r_[np.exp(1j * start[2]), way[:-1]]).real))
    way, alike = way * gears, gears[1:] == gears[:-1]
    turns = np.angle(way[1:] / way[:-1]) * gears[1:]
    curvature = 2.0 * np.sin(turns[alike]) / np.abs(z[2:] - z[:-2])[alike]
    cusps = np.abs(turns[~alike])
    left, right = np.broadcast_to(min_turn_radius, 2)
    dense = (z[:-1] + np.linspace(0.0, 1.0, 10)[:, None] * lines).ravel()
    points = np.concatenate([dense, z[:-1] + 0.5 * lines + 0.5 * vehicle_length * way])
    gaps = [np.abs(points - complex(x, y)).min() - r for x, y, r in np.reshape(obstacles, (-1, 3))]
    headings = [(way[0], start[2]), *([] if goal_heading is None else [(way[-1], goal_heading)])]
    box = bounds or (-math.inf, -math.inf, math.inf, math.inf)
    checks = {
        "ends": max(abs(z[0] - complex(*start[:2])), abs(z[-1] - complex(*goal))) < 2e-3,
        "heading": all(
            abs(np.angle(seen * np.exp(-1j * wanted))) < 0.03 for seen, wanted in headings
        ),
        "clearance": min(gaps, default=math.inf) >= clearance - 1e-6,
        "curvature": bool(((curvature <= 1.001 / left) & (curvature >= -1.001 / right)).all()),
        "cusps": bool((cusps <= np.abs(lines).max() / min(left, right)).all()),
        "bounds": bool((path.xy >= box[:2]).all() and (path.xy <= box[2:]).all()),
    }
    return [name for name, passed in checks.items() if not passed]


def _timed(*problem: Any, reverse: bool = False) -> tuple[str, float]:
    began = time.perf_counter()
    try:
        path = plan(*problem, reverse=reverse)
    except PlanningError as error:
        return str(error), time.perf_counter() - began
    seconds = time.perf_counter() - began
    wrong = violations(path, *problem, reverse=reverse)  # type: ignore[misc]
    return ", ".join(f"bad {name}" for name in wrong) or "solved", seconds


def measure_planner(fields: pathlib.Path | None) -> dict[str, str]:
    """Return the outcome and the time of each hard case, and of the public fields if given."""
    cases = {
        "U-shaped trap": ((12, 0, 0), (30, 0), TRAP),
        "Goal behind the car": ((0, 0, 0), (-5, 0)),
        "500 m, 1,000 obstacles": ((0, 0, 0), (500, 0), large_field()),
        "Enclosed goal": ((0, 0, 0), (30, 0), ring(30, 0)),
        "Start in an obstacle": ((0, 0, 0), (30, 0), [(0, 0, 1)]),
    }
    figures = {name: "{}; {:.3f} s".format(*_timed(*problem)) for name, problem in cases.items()}
    problems = [] if fields is None else field_problems(fields)
    for reverse in (False, True) if problems else ():
        outcomes, seconds = zip(*(_timed(*each, reverse=reverse) for each in problems), strict=True)
        bad = sum(outcome.startswith("bad") for outcome in outcomes)
        figures["CL-CBS fields" + ", with reversing" * reverse] = (
            f"{outcomes.count('solved')} of {len(outcomes)} solved, {bad} fail the dense check; "
            f"median {np.median(seconds):.3f} s, slowest {max(seconds):.3f} s"
        )
    return figures
