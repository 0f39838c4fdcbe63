"""Random obstacle fields, terrain and faults, drawn from a seed."""

from __future__ import annotations

import cmath
import dataclasses

import numpy as np

from rpc_ros.errors import InputError
from rpc_ros.sim.schema import Fault, Region, Scenario, Start


def randomise(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Return the scenario with its `random` section drawn and written out."""
    field, start = scenario.random, scenario.start or Start()
    if field is None:
        return scenario
    origin, goal = complex(start.x, start.y), complex(*scenario.goal[:2])
    length, direction = abs(goal - origin), cmath.exp(1j * cmath.phase(goal - origin))
    # The ends stay free, so that the car can turn away at the start and has room to arrive.
    free = scenario.planner.clearance + scenario.planner.vehicle_length / 2.0
    first, last = free + scenario.planner.min_turn_radius, length - free
    if field.obstacles and last - first <= 2.0 * max(field.radius):
        raise InputError("random: the goal is too close to the start to fit obstacles between them")
    obstacles = []
    for _ in range(field.obstacles):
        radius = rng.uniform(min(field.radius), max(field.radius))
        place = complex(
            rng.uniform(first + radius, last - radius), rng.uniform(-0.5, 0.5) * field.width
        )
        centre = origin + direction * place
        obstacles.append((centre.real, centre.imag, radius))
    edges = np.sort(origin.real + (goal - origin).real * rng.uniform(0.1, 0.9, field.terrain))
    kinds = np.cumsum(rng.integers(1, 3, field.terrain)) % 3  # never the same twice running
    terrain = [
        Region(("dirt", "gravel", "grass")[kind], x=(edge, 1e8))
        for edge, kind in zip(edges, kinds, strict=True)
    ]
    faults = [random_fault(rng, length, scenario.limits.max_steer)] if field.fault else []
    return dataclasses.replace(
        scenario,
        obstacles=(*scenario.obstacles, *obstacles),
        terrain=(*scenario.terrain, *terrain),
        faults=(*scenario.faults, *faults),
        random=None,
    )


def random_fault(rng: np.random.Generator, length: float, max_steer: float) -> Fault:
    """Return one of six kinds of fault, somewhere in the middle of a drive of `length` metres."""
    options = (
        ("steer_gain", rng.uniform(0.2, 0.6)),
        ("steer_bias", rng.choice([-1.0, 1.0]) * rng.uniform(0.1, 0.5) * max_steer),
        ("steer_reversed", None),
        ("steer_jam", None),
        ("drive_gain", rng.uniform(0.2, 0.7)),
        ("brake_gain", rng.uniform(0.2, 0.6)),
    )
    kind, value = options[rng.integers(len(options))]
    return Fault(kind, value, distance=rng.uniform(0.15, 0.75) * length)
