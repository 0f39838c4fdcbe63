"""A straight last stretch for a manoeuvre, on which the car settles into the goal's heading.

A path that bends to its very end turns each centimetre that the car stops short into an angle, and
leaves no room to undo what the bend has cost.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math

import numpy as np

from rpc_ros.arrays import Array, advance
from rpc_ros.errors import PlanningError
from rpc_ros.planning.planner import solve
from rpc_ros.planning.problem import Problem

_LENGTHS = 0.7, 0.35  # of the turning radius: the run-in where there is room, and the least
_DETOUR = 3.0  # times its length that it may add to the way
_NEARLY_THERE = 2.0  # times its length; a car with less way than that is not sent back for it


def with_run_in(problem: Problem, chain: Array) -> Array:
    """Return a solution that ends straight, or this one if there is none nearly as short."""
    if problem.heading is None:
        return chain
    way, radius = np.abs(chain[:, 1]).sum(), 1.0 / max(problem.left, problem.right)
    for length in (share * radius for share in _LENGTHS):
        straight = np.array([(0.0, math.copysign(length, chain[-1, 1]))])
        entry = advance((*problem.goal, problem.heading), 0.0, -straight.item(1))
        if way < _NEARLY_THERE * length or not problem.is_clear(entry, straight):
            continue
        with contextlib.suppress(PlanningError):
            longer = np.vstack([solve(dataclasses.replace(problem, goal=entry[:2])), straight])
            if np.abs(longer[:, 1]).sum() < way + _DETOUR * length and problem.is_solved_by(longer):
                return longer
    return chain
