"""Every plant by name."""

from __future__ import annotations

from rpc_ros.control.model import State
from rpc_ros.errors import SetupError
from rpc_ros.sim.bicycle import Chassis
from rpc_ros.sim.schema import Vehicle
from rpc_ros.sim.world import bicycle


def missing_extra(what: str, error: ImportError) -> SetupError:
    """Build the error for a part of the `bench` extra that is not installed."""
    return SetupError(
        f'{what} needs the package {error.name}: run pip install ".[bench]" in a clone'
    )


def build_chassis(vehicle: Vehicle, state: State) -> Chassis:
    """Build the chassis that a scenario names, importing its package only then."""
    try:
        if vehicle.model == "mujoco":
            from rpc_ros.bench.mujoco_car import MujocoCar

            return MujocoCar(state, vehicle.wheelbase)
        if vehicle.model.startswith("commonroad"):
            from rpc_ros.bench.commonroad_car import CommonRoadCar

            return CommonRoadCar(state, multi_body=vehicle.model == "commonroad_mb")
    except ImportError as error:
        raise missing_extra(f"the {vehicle.model} vehicle", error) from None
    return bicycle(vehicle, state)
