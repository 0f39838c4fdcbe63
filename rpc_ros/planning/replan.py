"""Planning for a car that is already moving, and may be hurt or close to an obstacle."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rpc_ros.arrays import Array, Pose, advance
from rpc_ros.errors import InputError, PlanningError
from rpc_ros.params import Checked, param
from rpc_ros.paths import arcs
from rpc_ros.paths.path import Path
from rpc_ros.planning.planner import plan

REPLAN_PERIOD = 1.0  # s between requests for a new path
_LEAD = 0.2  # s that the car drives on before the new path can take effect
_RESERVE = 0.85  # of the guaranteed curvature to plan with; the rest corrects errors


@dataclass(frozen=True)
class Planning(Checked):
    """What the planner is asked to keep to."""

    clearance: float = param(1.0, "Distance kept from every obstacle's edge", "m", 0.0, 100.0)
    min_clearance: float = param(0.6, "What a moving or hurt car may settle for", "m", 0.0, 100.0)
    min_turn_radius: float = param(3.0, "Tightest planned turn", "m", 0.01, 1e4)
    vehicle_length: float = param(0.0, "The point half this far ahead keeps clear too", "m", 0, 100)
    bounds: tuple[float, ...] = param((), "Map bounds: x_min, y_min, x_max, y_max", "m")

    def check(self) -> None:
        """Refuse bounds that are not a box."""
        if len(self.bounds) not in (0, 4):
            raise InputError("bounds must be [x_min, y_min, x_max, y_max], or empty")


def route(
    settings: Planning,
    pose: Pose,
    goal: tuple[float, ...],
    obstacles: Array,
    *,
    motion: tuple[float, float] | None = None,
    curvatures: tuple[float, float] | None = None,
) -> Path:
    """Plan from a car's pose to `goal`, which is (x, y) or (x, y, yaw).

    Args:
        motion: the speed and curvature of a car that is under way. The path begins with the arc
            that it is on, and may settle for `min_clearance` where the full one leaves no way.
        curvatures: the (left, right) curvatures that the car can still be counted on for.
    """
    radii = [settings.min_turn_radius] * 2
    if curvatures is not None:
        radii = [max(radii[0], min(1e4, 1.0 / (_RESERVE * side))) for side in curvatures]
    speed, curvature = motion or (0.0, 0.0)
    curvature = min(1.0 / radii[0], max(-1.0 / radii[1], curvature))
    lead = _LEAD * speed if speed > 0.25 else 0.0
    start = advance(pose, curvature, lead)

    def attempt(keep: Array) -> Path:
        grown = np.column_stack([obstacles[:, :2], obstacles[:, 2] + keep - keep.min(initial=1e3)])
        path = plan(
            start,
            goal[:2],
            grown,
            float(keep.min()) if len(keep) else settings.clearance,
            (radii[0], radii[1]),
            settings.vehicle_length,
            goal_heading=goal[2] if len(goal) > 2 else None,
            bounds=settings.bounds or None,
        )
        if not lead:
            return path
        return Path(np.vstack([arcs.sample(pose, [(curvature, lead)], 0.1)[:-1, :2], path.xy]))

    try:
        return attempt(np.full(len(obstacles), settings.clearance))
    except PlanningError:
        if motion is None or settings.min_clearance >= settings.clearance:
            raise
    # Give way only beside the car, where it has no time to open the full gap.
    distance = np.hypot(obstacles[:, 0] - pose[0], obstacles[:, 1] - pose[1]) - obstacles[:, 2]
    close = distance < math.sqrt(4.0 * max(radii) * settings.clearance) + settings.vehicle_length
    return attempt(np.where(close, settings.min_clearance, settings.clearance))
