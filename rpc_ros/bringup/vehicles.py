"""Vehicle files: the few facts about a real driver that `vehicle.launch.py` needs."""

from __future__ import annotations

import atexit
import json
import pathlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rpc_ros.bringup.wiring import hearing, merge
from rpc_ros.errors import InputError
from rpc_ros.nodes.settings import (
    COMMAND_TOPICS,
    INTERFACES,
    Located,
    Sighted,
    Wiring,
    build,
    everywhere,
    flatten,
)
from rpc_ros.params import describe, param, unknown
from rpc_ros.planning.replan import Planning
from rpc_ros.settings import Limits, Safety, check_band
from rpc_ros.sim.scenario import load_scenario
from rpc_ros.textfiles import read_yaml

# Each preset, with the scenario and the driver that rehearse it.
_REHEARSALS = {
    "f1tenth": ("stock_f1tenth", "f1tenth"),
    "f1tenth_pf": ("rehearsal", "f1tenth"),
    "f1tenth_gym": ("rehearsal", "f1tenth_gym"),
    "ros2_control": ("stock_ros2_control", "ros2_control"),
    "gazebo": ("stock_gazebo", "gazebo"),
    "mocap": ("rehearsal", "f1tenth"),
}
PRESETS = tuple(_REHEARSALS)
_FOLLOWED = "Target Frame: base_link"


@dataclass(frozen=True)
class VehicleFile(Sighted, Located):
    """One vehicle's topics, limits and outline."""

    format: int = param(1, "Version of this file format", "", 1, 1)
    base: str | None = param(None, "The preset to start from", choices=PRESETS)
    interface: str = param("auto", "The command's form", choices=INTERFACES)
    odom_topic: str = param("odom", "Where the odometry is published; empty if nowhere")
    pose_topic: str = param("pose", "Where the pose is published, if `localisation` takes one")
    scan_topic: str = param("scan", "Where the laser's scans are published")
    map_topic: str = param("map", "Where the map or costmap is published")
    command_topic: str = param("", "Where the driver listens, if not on the interface's own topic")
    frame: str = param("odom", "Frame of the path file; empty for the odometry's")
    view_frame: str = param("base_link", "The frame that RViz follows")
    speed_band: tuple[float, float] = param((0.8, 1.2), "Cruise between these", "m/s", 0.0, 100.0)
    twist_turn_radius: float | None = param(
        None, "For a Twist: the controller's parameter", "m", 0.05, 1e3
    )
    limits: Limits = param(Limits(), "Bounds on the commands")
    safety: Safety = param(Safety(), "When to slow down and stop")
    planner: Planning = param(Planning(), "What the planner keeps to")

    def check(self) -> None:
        """Refuse an empty band."""
        super().check()
        check_band(self.speed_band)

    def parameters(self) -> Wiring:
        """Return the nodes' parameters."""
        names = (
            *describe(Located),
            *describe(Sighted),
            "interface",
            "frame",
            "twist_turn_radius",
            "limits",
            "safety",
            "planner",
        )
        values = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return everywhere(
            {**values, "speed_min": self.speed_band[0], "speed_max": self.speed_band[1]}
        )

    def rehearsal(self) -> Wiring:
        """Return the parameters for a simulated car, which reports its base's own pose."""
        scenario, driver = _REHEARSALS[self.base or "f1tenth_pf"]
        plant = {"plant": {"scenario": scenario, "driver": driver}}
        plain = everywhere(vars(Located()) | {"use_map": "auto", "use_scan": "auto"})
        return merge(self.parameters(), plain, hearing(load_scenario(scenario)), plant)

    def remappings(self) -> list[tuple[str, str]]:
        """Return the topic remappings for every node."""
        commands = sorted(set(COMMAND_TOPICS.values())) if self.command_topic else []
        inputs = [("odom", self.odom_topic or "no_odom")]
        inputs += [
            (name, getattr(self, f"{name}_topic") or name) for name in ("pose", "scan", "map")
        ]
        return [*inputs, *((topic, self.command_topic) for topic in commands)]


def load_vehicle(name: str, presets: pathlib.Path) -> VehicleFile:
    """Read a preset from the folder `presets`, or a user's file, which may build on a preset."""
    if name not in PRESETS and not pathlib.Path(name).suffix and not pathlib.Path(name).is_file():
        raise unknown("vehicle", name, PRESETS)
    try:
        values = {"base": name} if name in PRESETS else _read(name)
        if values.get("base") in PRESETS:
            values = _read(presets / f"{values['base']}.yaml") | values
        return build(VehicleFile, values, "")
    except InputError as error:
        raise InputError(f"vehicle file {name}: {error}") from None


def rviz_file(config: pathlib.Path, follow: str | None) -> pathlib.Path:
    """Return RViz's set-up for a simulation, or for a real vehicle with a frame to `follow`."""
    file = config / ("rpc.rviz" if follow is None else "vehicle.rviz")
    if follow in (None, "base_link"):
        return file
    # RViz has no option for the frame that it follows.
    text = file.read_text("utf-8").replace(_FOLLOWED, f"Target Frame: {json.dumps(follow)}")
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".rviz", delete=False) as own:
        own.write(text)
    atexit.register(pathlib.Path(own.name).unlink, missing_ok=True)
    return pathlib.Path(own.name)


def _read(file: str | pathlib.Path) -> dict[str, Any]:
    data = read_yaml(file)
    if not isinstance(data, Mapping):
        raise InputError("expected 'key: value' pairs")
    return flatten(data)
