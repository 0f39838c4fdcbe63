"""Questions that others ask of a learned model."""

from __future__ import annotations

import cmath
import math
from typing import Any

from rpc_ros.arrays import clip
from rpc_ros.control.command import Telemetry
from rpc_ros.learning.estimator import Estimator
from rpc_ros.learning.model import Model, travelled
from rpc_ros.paths import arcs
from rpc_ros.paths.path import Path
from rpc_ros.reach.intervals import Affine, Interval
from rpc_ros.settings import Limits

_PATIENT = 0.5  # share of the expected curvatures that must be guaranteed before a replan
_ANY = 100.0  # 1/m, which leaves the turning radius to the planner


def replan_curvatures(
    model: Model, limits: Limits, urgent: bool, sound: bool
) -> tuple[float, float] | None:
    """Return the guaranteed (left, right) curvatures, or None if they are not fit to plan with."""
    expected, (low, high) = model.expected(limits), model.reach(limits).curvature
    if sound:  # its first plan rested on no more, and a straight aisle shows no tight turn
        if not model.settled:
            return _ANY, _ANY
        low, high = expected
    if high - low < _PATIENT * (expected.high - expected.low) and not urgent:
        return None  # there is time to learn more, and a smaller set means a longer detour
    return (high, -low) if model.settled and low < 0.0 < high else None


def telemetry(
    model: Model, delay_bounds: Interval, limits: Limits, ending: bool, speed: float
) -> Telemetry:
    """Return the learned values with their bounds."""
    learned = [*_channel(model.steer).values(), *_channel(model.drive).values()]
    delays = model.steering.delay, *delay_bounds, model.steering.lag
    return Telemetry._make([ending, speed, *learned, *delays, *model.reach(limits).curvature])


def reach_path(
    model: Model, limits: Limits, goal: tuple[float, float], horizon: float, tolerance: float = 0.0
) -> Path | None:
    """Return an arc to within `tolerance` of `goal` that every consistent car can drive in time.

    It starts where the learned delay ends, and assumes no side slip, lag or rate limit.
    """
    reach, start = model.reach(limits), model.ahead
    local = (complex(*goal) - complex(start.x, start.y)) * cmath.exp(-1j * start.yaw)
    if reach.curvature.empty or reach.accel.empty or not 1e-3 < abs(local) < 1e6:
        return None
    curvature = clip(2.0 * local.imag / abs(local) ** 2, *reach.curvature)
    length = local.real
    if abs(curvature) > 1e-9:  # to the point of that circle which is nearest the goal
        swept = math.atan2(abs(curvature) * local.real, 1.0 - curvature * local.imag) % math.tau
        length = swept / abs(curvature)
    length = min(length, travelled(start.v, reach.accel.high, horizon))
    if length < 1e-3:
        return None
    points = arcs.sample(start[:3], [(curvature, length)], max(0.05, length / 200.0))[:, :2]
    return Path(points) if math.dist(points[-1], goal) <= max(1e-6, tolerance) else None


def describe_estimate(estimator: Estimator, horizon: float) -> dict[str, Any]:
    """Return the model, its confidence and the sets as plain data."""
    learner, model, reach = estimator.learner, estimator.model, estimator.reach
    rate = model.steering.rate
    steering = {"delay": model.steering.delay, "lag": model.steering.lag}
    return {
        "state": learner.state._asdict(),
        "model": {
            "steer": _channel(model.steer)
            | steering
            | {"rate": rate if math.isfinite(rate) else None},
            "drive": _channel(model.drive)
            | {"delay": model.driving.delay, "lag": model.driving.lag},
        },
        "confidence": {
            "level": 0.99,
            "settled": model.settled,
            "steer_delay": _pair(learner.delay_bounds()),
            "yaw_noise": learner.yaw_noise,
            "speed_noise": learner.speed_noise,
        },
        "faults": [fault._asdict() for fault in estimator.faults],
        "sets": {
            "curvature": _pair(reach.curvature),
            "acceleration": _pair(reach.accel),
            "horizon": horizon,
            "approximate_positions": reach.outline(model.ahead, horizon).tolist(),
        },
    }


def _channel(channel: Affine) -> dict[str, Any]:
    return {name: getattr(channel, name) for name in ("drift", "drift_error", "gain", "gain_error")}


def _pair(interval: Interval) -> list[float] | None:
    return None if interval.empty else list(interval)
