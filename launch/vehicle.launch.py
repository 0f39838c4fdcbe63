"""Everything but the plant, connected to a real vehicle's driver. It starts disabled."""

import os
from typing import Any

from rpc_ros.bringup.launching import (
    Arguments,
    config_folder,
    description,
    nodes,
    rehearsal,
    switch,
)
from rpc_ros.bringup.vehicles import load_vehicle
from rpc_ros.bringup.wiring import merge
from rpc_ros.nodes.settings import everywhere
from rpc_ros.paths.files import load_path


def start(arguments: Arguments) -> list[Any]:
    """Return the actions for these launch arguments."""
    vehicle = load_vehicle(arguments["vehicle"], config_folder() / "vehicles")
    chosen: dict[str, Any] = {"start_enabled": False}
    if arguments["path_file"]:
        load_path(arguments["path_file"])  # a bad file ends the launch before anything starts
        chosen["path_file"] = os.path.abspath(os.path.expanduser(arguments["path_file"]))
    if arguments["laps"]:
        chosen["laps"] = arguments["laps"]
    if switch(arguments, "rehearse"):
        plant = {"plant": {"scenario": "rehearsal", "driver": vehicle.base or "f1tenth"}}
        chosen |= {"publish_clock": switch(arguments, "use_sim_time"), "simulation_only": True}
        return rehearsal(arguments, (merge(vehicle.parameters(), plant), everywhere(chosen)))
    names = ["planner", "grs_estimator", "controller"]
    return nodes(names, arguments, (vehicle.parameters(), everywhere(chosen)), vehicle.remappings())


def generate_launch_description() -> Any:
    """Declare the arguments."""
    return description(
        {
            "vehicle": (None, "f1tenth, f1tenth_gym, ros2_control, gazebo, or a vehicle file"),
            "laps": ("", "laps of a closed path; 1 by default, and 0 has no end"),
            "rehearse": ("false", "drive a simulated 1:10 car that behaves as this driver does"),
        },
        start,
    )
