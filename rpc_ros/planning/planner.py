"""Planning: search for a seed, refine it with SLSQP, and verify the whole curve."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import MAX_COORDINATE, Array, Pose, finite_array
from rpc_ros.errors import InputError, PlanningError
from rpc_ros.params import checked
from rpc_ros.paths import arcs
from rpc_ros.paths.path import Path
from rpc_ros.planning.connectivity import DistanceMap, enclosed
from rpc_ros.planning.keep_out import KeepOut
from rpc_ros.planning.problem import GOAL_TOLERANCE, Bounds, Problem
from rpc_ros.planning.refine import refine
from rpc_ros.planning.search import Search
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.planning.shapes.grid import Grid, checked_map
from rpc_ros.planning.shapes.shape import Shape, gaps_to

MAX_DISTANCE = 10_000.0  # m from start to goal
# Effort is counted in expansions, not seconds, so that the result is the same on every machine.
_EXPANSIONS = 7_000
_EXPANSIONS_PER_STEP = 60


def plan(
    start: Sequence[float],
    goal: Sequence[float],
    obstacles: ArrayLike = (),
    clearance: float = 1.0,
    min_turn_radius: float | tuple[float, float] = 3.0,
    vehicle_length: float = 0.0,
    *,
    goal_heading: float | None = None,
    bounds: Sequence[float] | None = None,
    map: Grid | None = None,
    reverse: bool = False,
) -> Path:
    """Return a path that passed a dense check of clearance, curvature and bounds.

    Args:
        start: (x, y, yaw).
        goal: (x, y).
        obstacles: discs (x, y, radius).
        clearance: distance to keep from every obstacle's edge, in metres.
        min_turn_radius: one radius, or (left, right).
        vehicle_length: the point half this far ahead keeps the clearance too, as in the paper.
        goal_heading: yaw to arrive with; any by default.
        bounds: (x_min, y_min, x_max, y_max) that the path stays within.
        map: whose blocked cells are obstacles too.
        reverse: whether the path may go backwards, where that is much shorter or the only way.

    Raises:
        PlanningError: with the cause, where no path was found.

    >>> round(plan((0, 0, 0), (10, 0)).length, 3)
    10.0
    """
    shapes: list[Shape] = [Discs.checked(obstacles), *filter(None, [checked_map(map)])]
    keep_out = KeepOut(shapes, checked(clearance, "clearance", 0.0, 1e4))
    problem = pose_problem(
        start, goal, keep_out, min_turn_radius, vehicle_length, goal_heading, bounds, reverse
    )
    return path_along(problem.start, solve(problem), problem.step)


def pose_problem(
    start: Sequence[float],
    goal: Sequence[float],
    keep_out: KeepOut,
    min_turn_radius: float | tuple[float, float],
    vehicle_length: float,
    goal_heading: float | None,
    bounds: Sequence[float] | None,
    reverse: bool,
) -> Problem:
    """Check the arguments, which are those of `plan`, and return their problem."""
    x, y, yaw = _numbers(start, "start", "x, y, yaw")
    goal_x, goal_y = _numbers(goal, "goal", "x, y")
    radii = (min_turn_radius,) * 2 if np.ndim(min_turn_radius) == 0 else min_turn_radius
    left, right = _numbers(radii, "min_turn_radius", "left, right")
    front = checked(vehicle_length, "vehicle_length", 0.0, 100.0) / 2.0
    # Points between the pose and the front stop a long car from straddling an obstacle.
    points = min(8, math.ceil(front / max(1.5 * keep_out.clearance, 0.5))) + 1
    return Problem(
        (x, y, yaw),
        (goal_x, goal_y),
        None if goal_heading is None else checked(goal_heading, "goal_heading", -1e6, 1e6),
        keep_out,
        1.0 / checked(left, "min_turn_radius", 0.01, 1e4),
        1.0 / checked(right, "min_turn_radius", 0.01, 1e4),
        tuple(np.linspace(0.0, front, points).tolist()),
        None if bounds is None else _box(bounds),
        bool(reverse),
    )


def path_along(start: Pose, chain: Array, step: float) -> Path:
    """Return the path of a chain. Its points are exact, so nothing is to be tidied."""
    path = Path(arcs.sample(start, chain, min(0.1, step / 8.0))[:, :2], corners="spline")
    path.slack = 0.0
    return path


def _numbers(value: object, name: str, fields: str) -> list[float]:
    array = finite_array(value, name)
    if array.shape != (fields.count(",") + 1,) or np.abs(array).max() > MAX_COORDINATE:
        raise InputError(
            f"{name} must be ({fields}), within ±{MAX_COORDINATE:g}; got {value!r:.60}"
        )
    return [float(number) for number in array]


def _box(bounds: Sequence[float]) -> Bounds:
    x_min, y_min, x_max, y_max = _numbers(bounds, "bounds", "x_min, y_min, x_max, y_max")
    if x_min >= x_max or y_min >= y_max:
        raise InputError(f"bounds must have each minimum below its maximum, got {bounds}")
    return x_min, y_min, x_max, y_max


def _check_ends(problem: Problem) -> None:
    """Refuse a start or a goal that no search could help."""
    ends = (("start", *problem.start), ("goal", *problem.goal, problem.heading))
    for name, x, y, yaw in ends:
        where, box = f"the {name} ({x:g}, {y:g})", problem.bounds
        if box is not None and not (box[0] <= x <= box[2] and box[1] <= y <= box[3]):
            raise PlanningError(f"{where} is outside the map bounds")
        points = np.array([[x, y]]) if yaw is None else problem.body_points(np.array([[x, y, yaw]]))
        keep_out = problem.keep_out
        gaps, clearance = keep_out.room(points), float(np.min(keep_out.clearance_at(points)))
        if keep_out.grid is not None and keep_out.grid.covers(x, y):
            raise PlanningError(f"{where} is not in a free cell of the map")
        if gaps_to(keep_out.shapes, points)[0] < 0.0:
            raise PlanningError(f"{where} is inside an obstacle")
        if gaps.min() < -1e-9:
            part = where if gaps[0] < -1e-9 else f"the vehicle's front at {where}"
            raise PlanningError(f"{part} is inside an obstacle's clearance of {clearance:.3g} m")
    distance = math.dist(problem.start[:2], problem.goal)
    if distance > MAX_DISTANCE:
        raise PlanningError(f"the goal is further away than the limit of {MAX_DISTANCE:g} m")
    if distance <= GOAL_TOLERANCE and problem.heading is None:
        raise PlanningError("the goal is where the vehicle already is")
    if (which := enclosed(problem)) is not None:
        raise PlanningError(f"the {which} is enclosed by obstacles and their clearance")


def solve(problem: Problem) -> Array:
    """Return a chain of arcs that passed the dense check, or raise `PlanningError`."""
    _check_ends(problem)
    distances = DistanceMap(problem)
    if not distances.connected:
        raise PlanningError("the goal is enclosed: obstacles and map bounds part it from the start")
    steps = distances(*problem.start[:2]) / problem.step
    budget = int(_EXPANSIONS + _EXPANSIONS_PER_STEP * steps)
    # A seed with steering to spare leaves SLSQP room to smooth it. Tight places need all of it.
    gentle = dataclasses.replace(problem, left=0.9 * problem.left, right=0.9 * problem.right)
    for posed, fineness, share in ((gentle, 1.0, 0.4), (problem, 2.0, 0.7), (problem, 5.0, 1.0)):
        search = Search(posed, distances, fineness)
        found = search.run(int(share * budget))
        budget -= search.expanded
        if found is None:
            continue
        seed = arcs.split(found, problem.step)
        if len(seed) == 0:
            raise PlanningError("the goal is where the vehicle already is")
        for chain in (refine(problem, seed), seed):
            if problem.is_solved_by(chain):
                return chain
    radii = f"{1 / problem.left:.3g} m left and {1 / problem.right:.3g} m right"
    kind = "path" if problem.reverse else "forward path"
    raise PlanningError(f"found no {kind} to the goal with turning radii of {radii}")
