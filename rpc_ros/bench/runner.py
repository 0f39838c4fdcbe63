"""One lockstep drive, with any plant and any controller."""

from __future__ import annotations

from collections.abc import Callable

from rpc_ros.bench.plants import build_chassis
from rpc_ros.control.controller import METHODS
from rpc_ros.sim.loop import drive, first_path, make_controller
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import realise
from rpc_ros.sim.schema import Scenario
from rpc_ros.sim.world import World

CONTROLLERS = METHODS


def run_scenario(
    scenario: Scenario,
    controller: str = "rpc",
    seed: int = 0,
    show: Callable[[Recording], None] | None = None,
) -> Recording:
    """Drive a scenario to its end. The same seed gives the same drive."""
    scenario = realise(scenario, seed)
    path = first_path(scenario)
    world = World(scenario, seed, build_chassis)
    record = Recording(scenario, controller, seed)
    record.follow(path)
    return drive(world, make_controller(scenario, path, controller), record, show)
