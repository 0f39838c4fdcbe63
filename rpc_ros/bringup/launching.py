"""What the two launch files share. This is the only module that needs the launch system."""

from __future__ import annotations

import os
import pathlib
import shutil
from collections.abc import Callable, Sequence
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from rpc_ros.bringup.vehicles import rviz_file
from rpc_ros.bringup.wiring import (
    SIM_TIME,
    check_files,
    merge,
    read_parameters,
    rehearsal_names,
    with_clock,
)
from rpc_ros.errors import SetupError
from rpc_ros.nodes.settings import NODES, Wiring
from rpc_ros.params import Spec, convert

Arguments = dict[str, str]
_SHARED = {
    "path_file": ("", "a path file to follow"),
    "datum": ("", "latitude,longitude of the origin, for a path file in degrees"),
    "params_file": ("", "a ROS parameter file, laid over everything but the launch arguments"),
    "namespace": ("", "namespace of all nodes and topics"),
    "use_sim_time": ("", "take the time from /clock; as params_file says by default"),
    "rviz": ("auto", "true, false, or auto: on where rviz2 and a display exist"),
}


def config_folder() -> pathlib.Path:
    """Return the installed config folder."""
    return pathlib.Path(get_package_share_directory("rpc_ros")) / "config"


def switch(arguments: Arguments, name: str) -> bool:
    """Read a launch argument that is true or false."""
    return bool(convert(arguments[name], bool, Spec(""), name))


def description(
    own: dict[str, tuple[str | None, str]], start: Callable[[Arguments], list[Any]]
) -> Any:
    """Declare the arguments (name: default, help), and call `start` once their values are known."""
    table: dict[str, tuple[str | None, str]] = {**own, **_SHARED}
    declared = [
        DeclareLaunchArgument(k, default_value=v, description=text)
        for k, (v, text) in table.items()
    ]

    def resolve(context: Any) -> list[Any]:
        return start({name: context.launch_configurations[name] for name in table})

    return LaunchDescription([*declared, OpaqueFunction(function=resolve)])


def nodes(
    names: Sequence[str],
    arguments: Arguments,
    layers: tuple[Wiring, Wiring],
    remappings: Sequence[tuple[str, str]] = (),
    follow: str | None = None,
) -> list[Any]:
    """Return the actions for these nodes and RViz. `params_file` goes between the `layers`.

    With a frame to `follow`, RViz is set up for a real vehicle.
    """
    own = read_parameters(arguments["params_file"]) if arguments["params_file"] else {}
    wiring = with_clock(merge(layers[0], own, layers[1]), arguments[SIM_TIME])
    check_files(wiring)
    clock = {SIM_TIME: wiring["controller"].get(SIM_TIME, False)}
    shared = {
        "namespace": arguments["namespace"],
        "output": "screen",
        "remappings": list(remappings),
    }
    actions = [
        Node(
            package="rpc_ros",
            executable=name,
            name=name,
            parameters=[{SIM_TIME: False} | wiring[name]],
            on_exit=_end_if_refused if name == "plant" else None,
            **shared,
        )
        for name in names
    ]
    possible = shutil.which("rviz2") and (
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
    if not (possible if arguments["rviz"] == "auto" else switch(arguments, "rviz")):
        return actions
    if not possible:
        return [*actions, LogInfo(msg="RViz is not started: it needs rviz2 and a display")]
    frame = wiring["planner"].get("frame", "map") or "odom"
    view = ["-d", str(rviz_file(config_folder(), follow)), "-f", frame]
    return [
        *actions,
        Node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **shared),
    ]


def rehearsal(arguments: Arguments, layers: tuple[Wiring, Wiring]) -> list[Any]:
    """Return the actions for all four nodes, cut off from every topic that a real car may use."""
    namespace, remappings = rehearsal_names(arguments["namespace"])
    actions = nodes(list(NODES), {**arguments, "namespace": namespace}, layers, remappings)
    return [GroupAction([OpaqueFunction(function=_drop_remappings), *actions])]


def _drop_remappings(context: Any) -> None:
    """Forget those of an including launch file, which would win over the nodes' own."""
    context.launch_configurations.pop("ros_remaps", None)


def _end_if_refused(event: Any, context: Any) -> None:
    if event.returncode == 2 and not context.is_shutdown:
        raise SetupError("the plant refused to run; its own error, above, says why")
