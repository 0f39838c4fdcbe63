"""Planning for a car that is already moving, and may be hurt or close to an obstacle."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rpc_ros.arrays import Array, Pose, advance
from rpc_ros.errors import InputError, PlanningError
from rpc_ros.params import Checked, param
from rpc_ros.paths.curve import distances
from rpc_ros.paths.path import Path
from rpc_ros.planning.keep_out import Easing, KeepOut
from rpc_ros.planning.planner import path_along, pose_problem, solve
from rpc_ros.planning.run_in import with_run_in
from rpc_ros.planning.shapes.shape import Shape, gaps_to

REPLAN_PERIOD = 1.0  # s between requests for a new path
_LEAD = 0.2  # s that the car drives on before the new path can take effect
STILL = 0.25  # m/s below which it is taken to stand
_BRAKING = 1.0  # m/s² to leave room for, where the new path may begin with a cusp
_RESERVE = 0.85  # of the guaranteed curvature to plan with; the rest corrects errors
_OPENING = 0.1  # m by which an eased clearance grows in a metre
_LEFT = 1.0  # m from a new path beyond which a car is off it: the usual corridor


@dataclass(frozen=True)
class Planning(Checked):
    """What the planner is asked to keep to."""

    clearance: float = param(1.0, "Distance kept from every obstacle's edge", "m", 0.0, 100.0)
    min_clearance: float = param(0.6, "What a moving or hurt car may settle for", "m", 0.0, 100.0)
    min_turn_radius: float = param(3.0, "Tightest planned turn", "m", 0.01, 1e4)
    vehicle_length: float = param(0.0, "The point half this far ahead keeps clear too", "m", 0, 100)
    bounds: tuple[float, ...] = param((), "Map bounds: x_min, y_min, x_max, y_max", "m")
    reverse: bool = param(False, "Plan with reversing wherever that is much shorter")

    def check(self) -> None:
        """Refuse bounds that are not a box."""
        if len(self.bounds) not in (0, 4):
            raise InputError("bounds must be [x_min, y_min, x_max, y_max], or empty")


def route(
    settings: Planning,
    pose: Pose,
    goal: tuple[float, ...],
    shapes: Sequence[Shape],
    *,
    motion: tuple[float, float] | None = None,
    curvatures: tuple[float, float] | None = None,
    can_reverse: bool = False,
) -> Path:
    """Plan from a car's pose to `goal`, which is (x, y) or (x, y, yaw).

    Args:
        motion: the speed and curvature of a car that is under way. The path begins with the arc
            that it is on, and may settle for `min_clearance` where the full one leaves no way.
        curvatures: the (left, right) curvatures that the car can still be counted on for.
        can_reverse: whether a car that stands may back up if there is no way forwards.
    """
    left = right = settings.min_turn_radius
    if curvatures is not None:
        left, right = (max(left, min(1e4, 1.0 / (_RESERVE * side))) for side in curvatures)
    speed, curvature = motion or (0.0, 0.0)
    speed, curvature = speed * (abs(speed) > STILL), min(1.0 / left, max(-1.0 / right, curvature))
    gears = [settings.reverse or speed < 0.0]
    if can_reverse and not speed and not settings.reverse:
        gears.append(True)
    failure = PlanningError()
    for reverse in gears:
        lead = speed * (_LEAD + reverse * abs(speed) / (2.0 * _BRAKING))
        start, heading = advance(pose, curvature, lead), goal[2] if len(goal) > 2 else None
        for keep_out in _choices(settings, start, shapes, max(left, right), motion is not None):
            size = settings.vehicle_length, heading, settings.bounds or None, reverse
            problem = pose_problem(start, goal[:2], keep_out, (left, right), *size)
            try:
                chain = with_run_in(problem, solve(problem)) if reverse else solve(problem)
                return path_along(pose, np.vstack([[(curvature, lead)], chain]), problem.step)
            except PlanningError as error:
                failure = error
    raise failure


def has_left(path: Path, pose: Pose) -> bool:
    """Tell whether a car has driven off a path that was planned from where it was before."""
    gaps = np.hypot(*(path.xy - pose[:2]).T)
    # A loop may pass the car again later, which is not where it could have got to.
    return bool(gaps[distances(path.xy) <= 2.0 * gaps[0]].min() > _LEFT)


def _choices(
    settings: Planning, start: Pose, shapes: Sequence[Shape], radius: float, under_way: bool
) -> list[KeepOut]:
    """Return the clearances to try, from the full one to the least."""
    full, least = settings.clearance, min(settings.min_clearance, settings.clearance)
    choices = [KeepOut(shapes, full)]
    if not under_way or not choices[0].shapes:
        return choices
    front = 0.5 * settings.vehicle_length
    body: Array = np.array([advance(start, 0.0, ahead)[:2] for ahead in np.linspace(0, front, 9)])
    # A car that has come closer than it should may still leave, if it gets no closer.
    now = min(least, max(float(gaps_to(shapes, body).min()) - 0.02, 0.5 * least))
    # At first give way only beside the car, where it has no time to open the full gap.
    beside = math.sqrt(4.0 * radius * full) + settings.vehicle_length + full
    knees = [front, front + (least - now) / _OPENING]
    knees += [max(knees[1], beside), max(knees[1], beside) + (full - least) / _OPENING]
    if now < full:
        easing = Easing(*start[:2], tuple(knees), (now, least, least, full))
        choices.append(KeepOut(shapes, full, easing))
    if least < full:
        choices.append(KeepOut(shapes, least, Easing(*start[:2], tuple(knees[:2]), (now, least))))
    return choices
