"""One lockstep drive, with any plant and any controller."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
import pathlib
from collections.abc import Callable
from typing import Any

from rpc_ros.bench.peers import AdaptivePursuit, Gains, Oracle, Peer, PurePursuit, Stanley
from rpc_ros.bench.predictive import Mpc, Nmpc
from rpc_ros.control.controller import METHODS
from rpc_ros.paths.path import Path
from rpc_ros.sim.loop import Follower, drive, first_path, make_controller
from rpc_ros.sim.plants.catalogue import missing_extra
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import realise
from rpc_ros.sim.schema import Scenario
from rpc_ros.sim.world import World

PEERS: dict[str, type[Peer]] = {
    "pure_pursuit": PurePursuit,
    "stanley": Stanley,
    "adaptive_pursuit": AdaptivePursuit,
    "mpc": Mpc,
    "nmpc": Nmpc,
    "oracle": Oracle,
}
ROUGH_PEERS = "pure_pursuit", "adaptive_pursuit"  # those that are tuned for rough cars too
ABLATION = "rpc_unguarded"
CONTROLLERS = (*METHODS, ABLATION, *PEERS)
TUNING_FILE = pathlib.Path(__file__).with_name("tuning.json")


def run_scenario(
    scenario: Scenario,
    controller: str = "rpc",
    seed: int = 0,
    show: Callable[[Recording], None] | None = None,
    gains: Gains | None = None,
) -> Recording:
    """Drive a scenario to its end. The same seed gives the same drive.

    A peer uses `gains`, or else those recorded for the most similar vehicle.
    """
    scenario = realise(scenario, seed)
    path = first_path(scenario)
    world = World(scenario, seed)
    record = Recording(scenario, controller, seed)
    record.follow(path)
    return drive(world, _follower(controller, path, world, gains), record, show)


def _follower(name: str, path: Path, world: World, gains: Gains | None) -> Follower:
    scenario = world.scenario
    if name == ABLATION:
        unguarded = dataclasses.replace(scenario.safety, guard=False)
        return make_controller(dataclasses.replace(scenario, safety=unguarded), path)
    if name not in PEERS:
        return make_controller(scenario, path, name)
    try:
        return PEERS[name](path, world, _recorded_gains(name, world) if gains is None else gains)
    except ImportError as error:
        raise missing_extra(f"the {name} controller", error) from None


@functools.cache
def _tuning() -> list[dict[str, Any]]:
    return list(json.loads(TUNING_FILE.read_text(encoding="utf-8")))


def _recorded_gains(name: str, world: World) -> Gains:
    vehicle = world.scenario.vehicle

    def difference(entry: dict[str, Any]) -> float:
        size = abs(math.log(entry["wheelbase"] / world.chassis.wheelbase))
        if entry["latency"] is None:  # for rough cars, whatever their latency
            latency = -1.0 if "rough" in world.scenario.name else math.inf
        else:
            latency = abs(entry["latency"] - sum(vehicle.steering))
        grip = abs(entry["friction"] - vehicle.friction)
        return float(size + 5.0 * latency + 0.1 * grip + 0.3 * (entry["model"] != vehicle.model))

    return dict(min((e for e in _tuning() if e["controller"] == name), key=difference)["gains"])
