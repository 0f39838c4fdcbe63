"""Parameters that are set while driving, shared with other nodes, or dumped."""

import numpy as np
import pytest
import yaml
from cars import wave

pytest.importorskip("rclpy")
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python
from ros_graph import LATCHED, Vehicle, path

from rpc_ros.bringup.wiring import read_parameters
from rpc_ros.nodes.settings import NODES

pytestmark = pytest.mark.ros


def assign(graph, values):
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    name = "controller/set_parameters_atomically"
    return graph.call(SetParametersAtomically, name, parameters=parameters).result


def dump(graph, node):
    """Return what `ros2 param dump` prints."""
    names, nested = graph.call(ListParameters, f"{node}/list_parameters").result.names, {}
    values = graph.call(GetParameters, f"{node}/get_parameters", names=names).values
    for name, value in zip(names, values, strict=True):
        *groups, leaf = name.split(".")
        place = nested
        for group in groups:
            place = place.setdefault(group, {})
        place[leaf] = parameter_value_to_python(value)
    return {f"{graph.namespace}/{node}": {"ros__parameters": nested}}


def test_the_band_is_set_while_driving_and_a_bad_value_is_refused_with_its_reason(graph):
    status, vehicle = graph.status(), Vehicle(graph)
    parameters = {"interface": "joint_state", "start_enabled": True, "safety.odom_timeout": 1.0}
    graph.start("controller", parameters)
    graph.node.create_publisher(PathMessage, "path", LATCHED).publish(path(wave(200).xy[::3]))
    graph.wait(lambda: vehicle.car.v > 2.3)
    for values, reason in (
        ({"speed_max": 1.0}, "must be below speed_max"),
        ({"speed_min": "fast"}, "must be a finite number"),
        ({"laps": 1.5}, "whole number"),
        ({"speed_min": 1, "safety.max_lateral_accel": 0}, "max_lateral_accel is 0"),
        ({"limits.max_steer": 0.3}, "read-only"),
    ):
        result = assign(graph, values)
        assert not result.successful
        assert reason in result.reason
    for values in ({"speed_min": 1}, {"speed_max": 1.4}, {"laps": 0}):
        assert assign(graph, values).successful
    vehicle.runs_for(7.0)
    assert np.array(vehicle.car.log[-50:])[:, 3] == pytest.approx(1.2, abs=0.2)
    assert not status.ever("stop")


@pytest.mark.parametrize("name", NODES)
def test_a_node_starts_from_a_shared_file_and_again_from_its_own_dump(graph, name):
    shared, dumped = graph.folder / "shared.yaml", graph.folder / "dump.yaml"
    shared.write_text("/**: {ros__parameters: {wheel_radius: 0.1, seed: 4, use_sim_time: true}}")
    first = graph.start(name, files=[shared])
    before = dump(graph, name)
    assert "ignored: wheel_radius" in first.log.read_text()
    first.terminate()
    graph.wait(lambda: (name, graph.namespace) not in graph.node.get_node_names_and_namespaces())
    dumped.write_text(yaml.dump(before))
    assert read_parameters(str(dumped))[name]["use_sim_time"] in (True, "true")
    graph.start(name, files=[dumped])
    assert dump(graph, name) == before
