"""The released topics, services and launch arguments."""

import importlib.util
import runpy
from pathlib import Path

import pytest
import yaml
from conftest import ROOT

pytest.importorskip("rclpy")
from rclpy.qos import DurabilityPolicy

pytestmark = pytest.mark.ros
RELEASED = yaml.safe_load((Path(__file__).parent / "v1/graph.yaml").read_text())
SHARED = {"path_file", "params_file", "namespace", "use_sim_time", "rviz"}


def offered(graph, name, role, topic):
    """Return the ways in which a node has a topic or a service, in the record's words."""
    node, full = graph.node, graph.node.resolve_topic_name(topic)
    if (name, graph.namespace) not in node.get_node_names_and_namespaces():
        return []
    if role == "serves":
        return dict(node.get_service_names_and_types_by_node(name, graph.namespace)).get(full, [])
    if role == "subscribes":
        ends = node.get_subscriptions_info_by_topic(full)
        return [end.topic_type for end in ends if end.node_name == name]
    return [
        end.topic_type
        + " latched" * (end.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL)
        for end in node.get_publishers_info_by_topic(full)
        if end.node_name == name
    ]


@pytest.mark.parametrize("name", RELEASED)
def test_a_node_has_its_released_topics_and_services(graph, name):
    graph.start(name, {"interface": "joint_state"})
    for role, topics in RELEASED[name].items():
        for topic, kind in topics.items():
            assert graph.wait(lambda r=role, t=topic: offered(graph, name, r, t))[0] == kind


@pytest.mark.skipif(not importlib.util.find_spec("launch_ros"), reason="needs launch_ros")
@pytest.mark.parametrize(
    ("file", "own"),
    [("sim", {"scenario", "controller", "seed"}), ("vehicle", {"vehicle", "laps", "rehearse"})],
)
def test_a_launch_file_has_its_released_arguments(file, own):
    made = runpy.run_path(str(ROOT / f"launch/{file}.launch.py"))["generate_launch_description"]()
    assert own | SHARED <= {argument.name for argument in made.get_launch_arguments()}
