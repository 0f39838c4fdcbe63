"""The flaws of a real car and its localisation, mixed by a seed."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rpc_ros.sim.schema import Scenario

_SHARE = 0.35  # of the cars that have any one flaw


def roughen(scenario: Scenario, seed: int) -> Scenario:
    """Return the scenario with some of the flaws below. None of them is a fault."""
    rng = np.random.default_rng([seed, 6])
    between, lock = rng.uniform, scenario.limits.max_steer
    knee, stop, (left, right) = 0.45 * lock, between(0.85, 1.0) * lock, between(0.88, 1.12, 2)
    outer = knee + between(0.6, 1.0) * (stop - knee)
    bent = [(-stop, -right * outer), (-knee, -right * knee), (0.0, between(-0.02, 0.02))]
    bent += [(knee, left * knee), (stop, left * outer)]
    of_the_car: list[dict[str, Any]] = [
        {"play": math.radians(between(0.5, 3.0))},
        {"deadband": between(0.002, 0.015)},
        {"steer_map": bent},
        {"understeer": between(0.002, 0.02)},
        {"steer_delay": between(0.1, 0.3)},
        {"steer_lag": between(0.1, 0.4)},
        {"speed_lag": between(0.1, 0.4), "least_speed": between(0.0, 0.4)},
    ]
    errors = {"position_error": between(0.01, 0.05), "yaw_error": math.radians(between(0.3, 2.0))}
    of_the_odometry: list[dict[str, Any]] = [
        {**errors, "error_time": between(0.25, 0.5), "snaps": True},
        {**errors, "error_time": between(1.0, 5.0), "snaps": False},
        {"pose_rate": between(5.0, 15.0)},
        {"latency": between(0.02, 0.1)},
        {"smoothing": between(0.03, 0.12)},
        {"speed_step": between(0.02, 0.06), "speed_rate": between(10.0, 25.0)},
        {"speed_average": int(rng.integers(2, 11))},
        {"speed_scale": rng.choice([between(0.9, 1.1), 0.0])},
    ]
    car: dict[str, Any] = {"delay": between(0.02, 0.08), "lag": between(0.02, 0.08)}
    car |= _some(of_the_car, rng)
    odometry: dict[str, Any] = {"rate": between(20.0, 60.0), "jitter": between(0.0, 0.3)}
    return replace(
        scenario,
        vehicle=replace(scenario.vehicle, **car),
        sensors=replace(scenario.sensors, **odometry | _some(of_the_odometry, rng)),
    )


def _some(flaws: list[dict[str, Any]], rng: np.random.Generator) -> dict[str, Any]:
    return {name: value for flaw in flaws if rng.random() < _SHARE for name, value in flaw.items()}
