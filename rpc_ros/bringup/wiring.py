"""Which nodes to start with which parameters, for the launch files and for `sim` alike."""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping
from typing import Any

from rpc_ros.errors import InputError
from rpc_ros.nodes.settings import (
    BUILT_IN,
    NODES,
    PlannerSettings,
    Wiring,
    build,
    everywhere,
    flatten,
    only_ours,
)
from rpc_ros.params import Spec, convert, near_miss, unknown
from rpc_ros.planning.shapes.map_files import load_map
from rpc_ros.sim.scenario import load_scenario, scenario_file, shipped
from rpc_ros.sim.schema import Scenario
from rpc_ros.textfiles import read_yaml

SIM_TIME = "use_sim_time"
_GLOBAL_TOPICS = "clock", "tf", "tf_static", "diagnostics", "rosout", "parameter_events"


def simulation(scenario: str, path_file: str = "", datum: tuple[float, ...] = ()) -> Wiring:
    """Return the parameters that run a scenario. The controller gets nothing about the plant."""
    loaded = load_scenario(scenario, path_file, datum)
    source: dict[str, Any] = {
        "scenario": scenario if scenario in shipped() else str(scenario_file(scenario))
    }
    if path_file and loaded.path is not None:
        source |= {"path_file": loaded.path.file, "datum": datum}
    controller = {
        "start_enabled": True,
        "speed_min": loaded.speed_band[0],
        "speed_max": loaded.speed_band[1],
        "laps": loaded.path.laps if loaded.path else 1,
        **{name: getattr(loaded, name) for name in ("limits", "footprint", "safety", "paper")},
    }
    if loaded.path is not None:
        controller |= {"corners": loaded.path.corners, "path_speeds": loaded.path.speeds}
    # A topic that is not connected yet looks like one that does not exist.
    senses = {"use_map": loaded.map, "use_scan": loaded.laser}
    controller |= {name: "required" for name, sense in senses.items() if sense}
    wiring: Wiring = {
        "plant": dict(source),
        "planner": flatten({**source, "planner": loaded.planner, "footprint": loaded.footprint}),
        "grs_estimator": flatten({"limits": loaded.limits}),
        "controller": flatten(controller),
    }
    return merge(wiring, hearing(loaded))


def hearing(scenario: Scenario) -> Wiring:
    """Return what the nodes need to hear a scenario's localiser, or to do without one."""
    wheels = scenario.wheel_odometry
    if wheels is not None and not wheels.localiser:
        return everywhere({"frame": "odom"})
    if wheels is not None and importlib.util.find_spec("tf2_msgs") is None:
        return everywhere({"localisation": "pose_with_covariance"})
    return {}


def with_clock(wiring: Wiring, argument: str) -> Wiring:
    """Lay the launch argument `use_sim_time`, if it is given, over what the files say."""
    clock = {SIM_TIME: argument} if argument else {}
    wiring = finish(merge(wiring, dict.fromkeys(NODES, clock)))
    if any(values.get(SIM_TIME) for values in wiring.values()):
        wiring["plant"]["publish_clock"] = True
    return wiring


def read_datum(text: str) -> tuple[float, ...]:
    """Read "latitude,longitude", as it is typed on a command line. It may be empty."""
    parts = text.strip("[]() ").replace(",", " ").split()
    return convert(parts, tuple[float, float], Spec("", "°"), "datum") if parts else ()


def check_files(wiring: Wiring) -> None:
    """Read the planner's files, so that a bad one is refused before anything starts."""
    settings = build(PlannerSettings, only_ours(wiring["planner"])[0], "planner")
    if settings.path_file:
        settings.load_path()
    if settings.map_file:
        load_map(settings.map_file)


def rehearsal_names(namespace: str) -> tuple[str, list[tuple[str, str]]]:
    """Return the namespace and remappings that keep a rehearsal from a car in `namespace`."""
    below = f"{namespace.rstrip('/')}/rehearsal" if namespace else "rehearsal"
    return below, [(f"/{topic}", topic) for topic in _GLOBAL_TOPICS]


def read_parameters(file: str) -> Wiring:
    """Read a ROS parameter file. Sections are matched by node name, in any namespace.

    Other nodes' sections and keys are passed over, unless they look like slips for ours.
    """
    try:
        wiring = merge(*_sections(read_yaml(file), ""))
        finish(wiring, whole=False)
    except InputError as error:
        raise InputError(f"parameter file {file}: {error}") from None
    return wiring


def _sections(data: Any, name: str) -> list[Wiring]:
    if not isinstance(data, Mapping):
        raise InputError(
            f"'{name}' must hold 'ros__parameters'" if name else "expected a section for each node"
        )
    if "ros__parameters" not in data:
        # Wildcards come first, so that a node's own section overrides them.
        keys = sorted(data, key=lambda key: not key.endswith("*"))
        return [wiring for key in keys for wiring in _sections(data[key], key.rpartition("/")[2])]
    if name not in ("*", "**", *NODES):
        if near_miss(name, NODES) or name == "estimator":
            raise unknown("node", name, NODES)
        return []
    values = data["ros__parameters"] or {}
    if len(data) > 1 or not isinstance(values, Mapping):
        raise InputError(
            f"'{name}' must hold only 'ros__parameters', with the values indented under it"
        )
    flat = flatten(values)
    clock = {SIM_TIME: flat[SIM_TIME]} if SIM_TIME in flat else {}
    if name in NODES:
        return [{name: {k: v for k, v in flat.items() if not k.startswith(BUILT_IN)} | clock}]
    return [everywhere(only_ours(flat)[0]), dict.fromkeys(NODES, clock)]


def merge(*layers: Wiring) -> Wiring:
    """Lay each set of parameters over the one before."""
    return {
        node: {k: v for layer in layers for k, v in layer.get(node, {}).items()} for node in NODES
    }


def finish(wiring: Wiring, whole: bool = True) -> Wiring:
    """Check the parameters, and give each the type that ROS expects.

    A wiring that is not `whole` may hold one edge of the speed band without the other.
    """
    typed: Wiring = {}
    for node, given in wiring.items():
        values, clock = dict(given), {}
        if SIM_TIME in values:
            clock[SIM_TIME] = convert(values.pop(SIM_TIME), bool, Spec(""), f"{node}: {SIM_TIME}")
        band = {} if whole or node != "controller" else {"speed_min": 0.0, "speed_max": 100.0}
        settings = flatten(vars(build(NODES[node], band | values, node)))
        # ROS cannot carry an empty list, which is the default wherever one is allowed.
        kept = {name: settings[name] for name in values if settings.get(name, ()) != ()}
        typed[node] = {name: list(v) if isinstance(v, tuple) else v for name, v in kept.items()}
        typed[node] |= clock
    return typed
