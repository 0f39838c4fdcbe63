"""Every plant by name."""

from __future__ import annotations

from rpc_ros.errors import SetupError
from rpc_ros.sim.plants.bicycle import Bicycle, Chassis
from rpc_ros.sim.schema import Vehicle
from rpc_ros.state import State


def missing_extra(what: str, error: ImportError) -> SetupError:
    """Build the error for a part of the `bench` extra that is not installed."""
    return SetupError(
        f'{what} needs the package {error.name}: run pip install ".[bench]" in a clone'
    )


def build_chassis(vehicle: Vehicle, state: State) -> Chassis:
    """Build the chassis that a scenario names, importing its package only then."""
    try:
        if vehicle.model == "mujoco":
            from rpc_ros.sim.plants.mujoco_car import MujocoCar

            return MujocoCar(state, vehicle.wheelbase)
        if vehicle.model == "f1tenth_gym":
            from rpc_ros.sim.plants.gym_car import GymCar

            return GymCar(state)
        if vehicle.model.startswith("commonroad"):
            from rpc_ros.sim.plants.commonroad_car import CommonRoadCar

            return CommonRoadCar(state, multi_body=vehicle.model == "commonroad_mb")
    except ImportError as error:
        raise missing_extra(f"the {vehicle.model} vehicle", error) from None
    return Bicycle(state, vehicle.wheelbase)


def in_gear(vehicle: Vehicle, chassis: Chassis, gear: int) -> Chassis:
    """Return a standing chassis that drives forwards (1) or backwards (-1).

    The tyre equations of CommonRoad's models hold only forwards, so those back up as a bicycle.
    """
    if gear > 0:
        return build_chassis(vehicle, chassis.state._replace(v=0.0))
    if vehicle.model != "mujoco":
        return Bicycle(chassis.state, chassis.wheelbase, gear)
    from rpc_ros.sim.plants.mujoco_car import MujocoCar

    return MujocoCar(chassis.state._replace(v=0.0), chassis.wheelbase, gear)
