"""Drives through random fields with a random fault, judged against what braking could have done."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from rpc_ros.bench.runner import run_scenario
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.results.metrics import clearances, summarise
from rpc_ros.sim.scenario import load_scenario, realise
from rpc_ros.sim.world import World

_REACTION = 0.3  # s after the fault at which the reference brakes


def field_run(controller: str, seed: int, healthy: bool = False) -> dict[str, Any]:
    """Return the summary of one drive, with its fault and what was possible."""
    scenario = realise(load_scenario("random_fault"), seed)
    fault = scenario.faults[0]
    record = run_scenario(
        dataclasses.replace(scenario, faults=()) if healthy else scenario, controller, seed
    )
    summary = summarise(record)
    return summary | {
        "fault": "none" if healthy else fault.kind,
        # Random biases stay below half the lock, so only a jam takes a side away.
        "steers_both_ways": healthy or fault.kind != "steer_jam",
        "avoidable": not summary["collisions"] or braking_avoids(record),
        "guard_stopped": any(
            status.startswith(("stopping:", "stopped:")) for status in record.statuses
        ),
    }


def braking_avoids(record: Recording) -> bool:
    """Replay a drive until 0.3 s after its fault, brake fully, and say whether nothing is hit."""
    scenario, c = record.scenario, record.columns()
    struck = c["t"][c["faults"] > 0]
    if not len(struck):
        return True
    world, poses, steer = World(scenario, record.seed), [], 0.0
    for row in np.flatnonzero(c["t"] < struck[0] + _REACTION):
        steer = c["steer"][row]
        world.command(c["accel"][row], steer, c["speed"][row])
        world.tick()
        poses.append(world.state[:3])
    while abs(world.state.v) > 0.01 and world.t < struck[0] + 60.0:
        world.command(-math.inf, steer, 0.0)
        world.tick()
        poses.append(world.state[:3])
    return bool(clearances(scenario, *np.array(poses).T).min() > 0.0)
