"""The plants and conditions that every figure in docs/benchmarks.md is measured on."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rpc_ros.bench.real.flaws import roughen
from rpc_ros.settings import Limits
from rpc_ros.sim.scenario import track_path
from rpc_ros.sim.schema import Fault, Region, Scenario, Sensors, Start, Track, Vehicle

NOISE = Sensors(position_noise=0.01, yaw_noise=0.005, speed_noise=0.02)


def course(curvature: float, speed: float) -> Track:
    """Return about 20 s of road: a long left bend, an S, and a short left, between straights.

    Each plant's `curvature` is about 80% of what is left after the steering damage.
    """
    pieces = [(2.5, 0), (1, 1), (2, 1), (1, 0), (1.5, 0), (1, -1), (1.5, -1), (2, 0.7), (1, 0.7)]
    pieces += [(1.5, -0.6), (1.5, -0.6), (1, 0), (2.5, 0)]
    return _track(pieces, curvature, speed)


def _drawn_course(curvature: float, speed: float, seed: int) -> Track:
    """Return other bends, as tight as those of `course` and as quick to change."""
    rng, pieces = np.random.default_rng([seed, 12]), [(2.5, 0.0)]
    for share in (rng.permutation([1.0, 1.0, 0.7, 0.6]) * rng.choice([-1, 1], 4)).tolist():
        if rng.random() < 0.5 or share * pieces[-1][1] > 0.0:
            pieces += [(1.0, 0.0), (rng.uniform(0.5, 1.5), 0.0)]
        pieces += [(abs(share - pieces[-1][1]), share), (rng.uniform(1.0, 2.0), share)]
    return _track([*pieces, (1.0, 0.0), (2.5, 0.0)], curvature, speed)


def _track(pieces: list[tuple[float, float]], curvature: float, speed: float) -> Track:
    return Track(bends=tuple((speed * t, curvature * share) for t, share in pieces), closed=False)


def _plant(model: str, wheelbase: float, friction: float = 0.8) -> Scenario:
    max_steer, curvature, band = 0.42, 0.38, (2.2, 2.8)
    if wheelbase > 2.0:
        max_steer, curvature, band = 0.6, 0.075, (4.5, 5.5)
    elif wheelbase > 0.5:
        max_steer, curvature = 0.6, 0.2
    return Scenario(
        vehicle=Vehicle(model, wheelbase, friction),
        sensors=NOISE,
        limits=Limits(max_steer, 8.0, 6.0),
        speed_band=band,
        path=course(curvature, sum(band) / 2.0),
    )


PLANTS = {
    "bicycle_small": _plant("bicycle", 0.33),
    "bicycle_kart": _plant("bicycle", 1.0),
    "bicycle_full": _plant("bicycle", 2.7),
    "mujoco_small": _plant("mujoco", 0.33),
    "mujoco_slippery": _plant("mujoco", 0.33, friction=0.5),
    "mujoco_kart": _plant("mujoco", 1.05),
    "commonroad_st": _plant("commonroad_st", 2.58),
    "commonroad_mb": _plant("commonroad_mb", 2.58),
}
_INDEX = {plant: index for index, plant in enumerate(PLANTS)}
COMPARED = ("healthy", "terrain", "damaged", "reversed", "laggy")
ROUGH = ("rough", "rough_damaged", "rough_reversed")
SIGNALS = ("20_hz", "50_hz", "250_hz", "centre_of_mass", "noisy")
CONDITIONS = (*COMPARED, "reversed_at_start", *SIGNALS, "slow", "fast", "gravel_start", "off_path")


def case(plant: str, condition: str, seed: int, drawn: bool = False) -> Scenario:
    """Return one plant under one condition. The seed also decides where a fault strikes.

    The course is the one that everything was tuned on, unless it is `drawn` from the seed.
    """
    if condition.startswith("rough"):
        return _rough(plant, condition, seed)
    base = PLANTS[plant]
    assert base.path is not None
    tightest = max(abs(curvature) for _, curvature in base.path.bends)
    track = _drawn_course(tightest, sum(base.speed_band) / 2.0, seed) if drawn else base.path
    base, path, vehicle = replace(base, path=track), track_path(track), base.vehicle
    where = path.length * np.random.default_rng([seed, 3]).uniform(0.25, 0.7)
    edges = np.quantile(path.xy[:, 0], [0.2, 0.5, 0.8])
    # Gravel's resistance is 0.5 g, which tyres with a friction of 0.5 cannot overcome.
    heavy = "gravel" if vehicle.friction > 0.6 else "dirt"
    messy = replace(NOISE, jitter=0.3, repeats=0.1, loss=0.05)
    changes: dict[str, dict[str, Any]] = {
        "healthy": {},
        "terrain": {
            "terrain": [
                Region(surface, x=(edge, 1e8))
                for surface, edge in zip(("dirt", heavy, "grass"), edges, strict=True)
            ]
        },
        "damaged": {
            "faults": [
                Fault("steer_gain", 0.5, distance=where),
                Fault("steer_bias", 0.05, distance=where),
            ]
        },
        "reversed": {"faults": [Fault("steer_reversed", distance=where)]},
        "reversed_at_start": {"faults": [Fault("steer_reversed", time=0.0)]},
        "laggy": {"vehicle": replace(vehicle, delay=0.12, lag=0.15)},
        **{f"{rate}_hz": {"sensors": replace(messy, rate=rate)} for rate in (20, 50, 250)},
        "centre_of_mass": {"sensors": replace(NOISE, offset=0.52 * vehicle.wheelbase)},
        "noisy": {"sensors": Sensors(position_noise=0.03, yaw_noise=0.015, speed_noise=0.06)},
        "slow": {
            "speed_band": (0.4, 0.6),
            "path": course(tightest, 0.5 * max(2.0, 2 * vehicle.wheelbase)),
        },
        "fast": {"speed_band": (5.5, 6.5), "path": course(0.07, 6.0)},
        "gravel_start": {"vehicle": replace(vehicle, surface=heavy)},
        "off_path": {"start": Start(0.0, 1.0, np.pi / 4 * (-1) ** seed)},
    }
    return replace(base, name=f"{plant}/{condition}", **changes[condition])


def _rough(plant: str, condition: str, seed: int) -> Scenario:
    """Return a rough car on a course of the seed's own, which it can still take when damaged."""
    clean = case(plant, condition.partition("_")[2] or "healthy", seed)
    assert clean.path is not None
    rng, speed = np.random.default_rng([seed, 7]), sum(clean.speed_band) / 2.0
    tightest = 0.7 * max(abs(curvature) for _, curvature in clean.path.bends)
    bends = [(4.0 * speed, 0.0)]
    for _ in range(5):
        curvature = tightest * rng.choice([-1.0, 0.0, 1.0], p=[0.4, 0.2, 0.4]) * rng.uniform(0.5, 1)
        bends += [
            (speed * rng.uniform(1.0, 1.5), curvature),
            (speed * rng.uniform(1, 2), curvature),
        ]
    path = Track(bends=(*bends, (speed, 0.0), (2.0 * speed, 0.0)), closed=False)
    return roughen(replace(clean, name=f"{plant}/{condition}", path=path), 8 * seed + _INDEX[plant])
