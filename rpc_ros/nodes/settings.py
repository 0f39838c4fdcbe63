"""Each node's parameters. A nested class gives dotted names, such as `limits.max_steer`."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from rpc_ros.control.controller import METHODS
from rpc_ros.errors import InputError
from rpc_ros.params import (
    Automatic,
    Checked,
    Spec,
    describe,
    from_mapping,
    near_miss,
    param,
    unknown,
)
from rpc_ros.paths.corners import CORNERS
from rpc_ros.paths.path import Path
from rpc_ros.paths.reading.files import load_path
from rpc_ros.paths.tidy import TOLERANCE
from rpc_ros.planning.replan import Planning
from rpc_ros.reach.synthesis import Tuning
from rpc_ros.settings import Footprint, Limits, Safety
from rpc_ros.sim.schema import DRIVERS

T = TypeVar("T")
Wiring = dict[str, dict[str, Any]]  # each node's parameters by dotted name
INTERFACES = ("auto", "ackermann", "joint_state", "twist", "twist_stamped")
LOCALISATIONS = ("auto", "pose", "pose_with_covariance")
USES = ("auto", "required", "never")
LIVE = ("speed_min", "speed_max", "safety.max_lateral_accel", "laps")  # may be set while driving
BUILT_IN = ("use_sim_time", "qos_overrides.", "start_type_description_service")  # ROS's own
_NEVER_BARE = ("limits.", "safety.")
COMMAND_TOPICS = {
    "ackermann": "drive",
    "joint_state": "joint_command",
    "twist": "cmd_vel",
    "twist_stamped": "cmd_vel",
}


@dataclass(frozen=True)
class _Commands(Checked):
    interface: str = param("auto", "The command's form", choices=INTERFACES)


@dataclass(frozen=True)
class Located(Checked):
    """Where a node takes the car's pose from."""

    localisation: str = param(
        "auto", "`odom` and TF; or also the topic `pose`, of this type", choices=LOCALISATIONS
    )
    localisation_timeout: float = param(
        1.0, "Stop after this long without a correction", "s", 0.05, 3600.0
    )
    base_frame: str = param("", "The point that follows the path, if not the one reported")
    sensor_frame: str = param("", "What the localiser's pose is of, where its message does not say")

    def check(self) -> None:
        """Refuse a sensor that is offset from nothing."""
        if self.sensor_frame and not self.base_frame:
            raise InputError("sensor_frame needs base_frame, such as base_link")


@dataclass(frozen=True)
class Sighted(Checked):
    """What a node makes of the topics `map` and `scan`."""

    use_map: str = param("auto", "Heed `map` once it comes, wait for it, or never", choices=USES)
    use_scan: str = param("auto", "The same for `scan`", choices=USES)
    unknown_is_free: bool = param(False, "Drive on a map's unknown cells, and beyond its edge")
    footprint: Footprint = param(Footprint(), "The outline that must not touch an obstacle")


@dataclass(frozen=True)
class _Shaped(Checked):
    corners: str = param("auto", "How a path's points are joined", choices=CORNERS)
    path_speeds: bool = param(False, "A path's speeds cap the band; they travel as pose stamps")


@dataclass(frozen=True)
class _Steering(Located, _Commands):
    limits: Limits = param(Limits(), "Bounds on the commands")
    twist_turn_radius: float = param(
        0.75, "Turn that a Twist asks for at max_steer; not below the vehicle's", "m", 0.05, 1000.0
    )


@dataclass(frozen=True)
class PlantSettings(_Commands):
    """The `plant` node."""

    scenario: str = param("paper", "A shipped name or a YAML file")
    seed: int = param(0, "Seed of the noise and of a random scenario", "", 0, 2**31 - 1)
    path_file: str = param("", "Start at the beginning of this path instead")
    datum: tuple[float, ...] = param(
        (), "Latitude and longitude of its origin, if it is in degrees"
    )
    driver: str = param("scenario", "The driver to behave as", choices=("scenario", *DRIVERS))
    frame: str = param("map", "Frame of the world, and of odometry that does not drift")
    publish_clock: bool = param(False, "Publish simulated time on /clock")
    lockstep: bool = param(True, "Wait for a controller that answers, and for a late plan")
    simulation_only: bool = param(False, "Exit if something else publishes the odometry")


@dataclass(frozen=True)
class PlannerSettings(_Shaped, Sighted, Located):
    """The `planner` node."""

    scenario: str = param("", "Take the goal or path, obstacles and map from this scenario")
    seed: int = param(0, "Seed of a random scenario", "", 0, 2**31 - 1)
    path_file: str = param("", "Publish this path instead of planning one")
    path_tolerance: float = param(TOLERANCE, "How far smoothing may move it", "m", 0.0, 100.0)
    datum: tuple[float, ...] = param(
        (), "Latitude and longitude of its origin, if it is in degrees"
    )
    map_file: str = param("", "Plan on this map_server YAML file, and publish it on `map`")
    record_file: str = param("recorded_path.csv", "Where ~/record writes; numbered if it exists")
    frame: str = param("map", "Frame of these files and the scenario; empty for the odometry's")
    use_goal_heading: bool = param(True, "Arrive at a goal pose's heading where that is possible")
    planner: Planning = param(Planning(), "What the planner keeps to")
    simulation_only: bool = param(False, "Publish no path until the simulated plant runs")

    def load_path(self) -> Path:
        """Read `path_file` as these settings say."""
        how: dict[str, Any] = {"corners": self.corners, "speeds": self.path_speeds}
        return load_path(
            self.path_file, tolerance=self.path_tolerance, datum=self.datum or None, **how
        )


@dataclass(frozen=True)
class EstimatorSettings(_Steering):
    """The `grs_estimator` node."""

    horizon: float = param(0.5, "How far ahead ~/reach and the markers look", "s", 0.01, 10.0)


@dataclass(frozen=True)
class ControllerSettings(_Shaped, Sighted, _Steering):
    """The `controller` node."""

    method: str = param("rpc", "Which controller", choices=METHODS)
    start_enabled: bool = param(False, "Drive without waiting for ~/enable")
    speed_min: float = param(2.2, "Lower edge of the speed band", "m/s", 0.0, 100.0)
    speed_max: float = param(2.8, "Upper edge of the speed band", "m/s", 0.0, 100.0)
    laps: int = param(1, "Laps of a closed path; 0 has no end", "", 0, 100_000)
    safety: Safety = param(Safety(), "When to slow down and stop")
    paper: Tuning = param(Tuning(), "Constants of the paper controller")
    follow_path_patience: float = param(
        10.0, "A goal of that action fails after standing for this long", "s", 0.1, 1e6
    )
    simulation_only: bool = param(False, "Send commands to nothing but the simulated plant")

    def check(self) -> None:
        """Refuse an empty band."""
        super().check()
        if self.speed_min >= self.speed_max:
            raise InputError(
                f"speed_min ({self.speed_min:g}) must be below speed_max ({self.speed_max:g})"
            )


NODES: dict[str, Any] = {
    "plant": PlantSettings,
    "planner": PlannerSettings,
    "grs_estimator": EstimatorSettings,
    "controller": ControllerSettings,
}


def leaves(cls: Any, prefix: str = "") -> Iterator[tuple[str, Any, Spec, Any]]:
    """Yield each parameter's dotted name, type, spec and default."""
    for name, (kind, spec, default) in describe(cls).items():
        if dataclasses.is_dataclass(kind):
            yield from leaves(kind, f"{prefix}{name}.")
        else:
            yield prefix + name, kind, spec, default


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings and value classes into dotted names."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        nested = vars(value) if isinstance(value, Checked) else value
        if isinstance(nested, Mapping):
            flat |= flatten(nested, f"{prefix}{name}.")
        elif not isinstance(value, Automatic):  # passed on, it would count as the user's own
            flat[prefix + name] = value
    return flat


def build(cls: type[T], flat: Mapping[str, Any], where: str) -> T:
    """Build and check a node's settings from dotted names."""
    nested: dict[str, Any] = {}
    lists = {name for name, *_, default in leaves(cls) if default == ()}
    for name, value in flat.items():
        if name in lists and value in (None, "null"):  # an empty list, as ROS dumps and reads it
            continue
        group, dot, leaf = name.partition(".")
        if dot and isinstance(nested.setdefault(group, {}), dict):
            nested[group][leaf] = value
        else:
            nested[name] = value
    return from_mapping(cls, nested, where)


def everywhere(values: Mapping[str, Any]) -> Wiring:
    """Give each value to every node that has a parameter of its name."""
    wiring: Wiring = {node: {} for node in NODES}
    owners = {node: {name for name, *_ in leaves(cls)} for node, cls in NODES.items()}
    for name, value in flatten(values).items():
        takers = [node for node in NODES if name in owners[node]]
        if not takers:
            raise unknown("parameter", name, sorted(set().union(*owners.values())))
        for node in takers:
            wiring[node][name] = value
    return wiring


def only_ours(values: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Split shared parameters into ours and the names of others'. A near miss is an error."""
    known = sorted({name for cls in NODES.values() for name, *_ in leaves(cls)})
    groups = {name.partition(".")[0] for name in known if "." in name}
    # Left out of its group, a limit would pass for another node's and never be kept.
    bare = {name.partition(".")[2]: name for name in known if name.startswith(_NEVER_BARE)}
    flat = flatten(values)
    foreign = [name for name in flat if name not in known]
    for name in foreign:
        if name in bare:
            raise InputError(f"unknown parameter '{name}'; did you mean '{bare[name]}'?")
        if near_miss(name, known) or ("." in name and name.partition(".")[0] in groups):
            raise unknown("parameter", name, known)
    ours = {name: value for name, value in flat.items() if name in known}
    return ours, [name for name in foreign if not name.startswith(BUILT_IN)]
