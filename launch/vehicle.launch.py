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
from rpc_ros.bringup.vehicles import PRESETS, load_vehicle
from rpc_ros.bringup.wiring import read_datum
from rpc_ros.nodes.settings import everywhere


def start(arguments: Arguments) -> list[Any]:
    """Return the actions for these launch arguments."""
    vehicle = load_vehicle(arguments["vehicle"], config_folder() / "vehicles")
    chosen: dict[str, Any] = {"start_enabled": False}
    for name in filter(arguments.get, ("path_file", "map_file")):
        chosen[name] = os.path.abspath(os.path.expanduser(arguments[name]))
    if datum := read_datum(arguments["datum"]):
        chosen["datum"] = datum
    chosen |= {name: arguments[name] for name in ("laps", "frame") if arguments[name]}
    if switch(arguments, "rehearse"):
        chosen["simulation_only"] = True
        return rehearsal(arguments, (vehicle.rehearsal(), everywhere(chosen)))
    names = ["planner", "grs_estimator", "controller"]
    layers = vehicle.parameters(), everywhere(chosen)
    return nodes(names, arguments, layers, vehicle.remappings(), vehicle.view_frame)


def generate_launch_description() -> Any:
    """Declare the arguments."""
    return description(
        {
            "vehicle": (None, f"{', '.join(PRESETS)}, or a vehicle file"),
            "frame": ("", "of the files, if not the vehicle file's; map follows a localiser"),
            "map_file": ("", "a map_server YAML file, where no map is published"),
            "laps": ("", "laps of a closed path; 1 by default, and 0 has no end"),
            "rehearse": ("false", "drive a simulated car that behaves as this preset's does"),
        },
        start,
    )
