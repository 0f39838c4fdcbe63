"""The four nodes with a simulated vehicle, and RViz."""

from typing import Any

from rpc_ros.bringup.launching import Arguments, description, nodes
from rpc_ros.bringup.wiring import read_datum, simulation
from rpc_ros.nodes.settings import NODES, everywhere


def start(arguments: Arguments) -> list[Any]:
    """Return the actions for these launch arguments."""
    scenario = simulation(
        arguments["scenario"], arguments["path_file"], read_datum(arguments["datum"])
    )
    chosen = {
        "scenario": scenario["plant"]["scenario"],
        "method": arguments["controller"],
        "seed": arguments["seed"],
        "simulation_only": True,
    }
    if arguments["lockstep"]:
        chosen["lockstep"] = arguments["lockstep"]
    return nodes(list(NODES), arguments, (scenario, everywhere(chosen)))


def generate_launch_description() -> Any:
    """Declare the arguments."""
    return description(
        {
            "scenario": ("paper", "a shipped scenario's name or a YAML file"),
            "controller": ("rpc", "rpc or paper"),
            "seed": ("0", "seed of the noise and of a random scenario"),
            "lockstep": ("", "false keeps real time even if the controller falls behind"),
        },
        start,
    )
