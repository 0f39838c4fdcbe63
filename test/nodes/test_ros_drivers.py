"""The four command interfaces, against a driver that shares no code with the package."""

import sys

import message_packages
import numpy as np
import pytest
from cars import errors, rms
from conftest import ROOT

import rpc_ros

pytest.importorskip("rclpy")
from nav_msgs.msg import Odometry

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("interface", ["ackermann", "joint_state", "twist", "twist_stamped"])
def test_an_outside_driver_is_driven_round_a_circuit(graph, request, interface, record_property):
    env = request.getfixturevalue("generated") if interface == "ackermann" else None
    angle = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    np.savetxt(
        graph.folder / "oval.csv", np.column_stack([5 * np.sin(angle), 3 - 3 * np.cos(angle)])
    )
    status = graph.status()
    driver = graph.start(
        "outside_driver", env=env, program=[str(ROOT / "test/outside_driver.py"), interface]
    )
    graph.start("planner", {"path_file": "oval.csv", "frame": "odom"})
    chosen = "auto" if interface == "ackermann" else interface
    graph.start("controller", {"interface": chosen, "speed_min": 1.8, "speed_max": 2.2}, env=env)
    graph.wait(lambda: "connected" in driver.log.read_text())
    graph.enable()
    status.becomes("goal_reached")
    rows = [
        row.split()[1:] for row in driver.log.read_text().split("\n")[:-1] if row.startswith("at ")
    ]
    driven, oval = np.array(rows, dtype=float), rpc_ros.load_path(graph.folder / "oval.csv")
    record_property("rms", rms(errors(oval, driven)))
    assert rms(errors(oval, driven)) <= 0.04
    assert np.hypot(*np.diff(driven, axis=0).T).sum() == pytest.approx(oval.length, abs=0.2)


@pytest.mark.parametrize(
    ("driver", "interface"),
    [
        ("f1tenth", "ackermann"),
        ("f1tenth_gym", "ackermann"),
        ("ros2_control", "twist_stamped"),
        ("gazebo", "twist"),
    ],
)
def test_the_plant_behaves_as_each_driver(graph, request, driver, interface):
    env = request.getfixturevalue("generated") if interface == "ackermann" else None
    status = graph.status()
    graph.start(
        "plant", {"scenario": "rehearsal", "driver": driver, "interface": interface}, env=env
    )
    graph.start("planner", {"scenario": "rehearsal"})
    band = {"speed_min": 1.5, "speed_max": 2}
    graph.start("controller", {"interface": interface, "start_enabled": True, **band}, env=env)
    status.becomes("goal_reached")
    assert not any("corridor" in message.data for message in status.messages)


def test_the_plant_publishes_tf_where_it_can(graph, generated):
    listener = """
import rclpy
from tf2_msgs.msg import TFMessage
rclpy.init()
node, heard = rclpy.create_node("listener"), []
node.create_subscription(TFMessage, "/tf", heard.append, 10)
while not heard:
    rclpy.spin_once(node)
print(heard[0].transforms[0].header.frame_id, "->", heard[0].transforms[0].child_frame_id)
"""
    graph.start("plant", env=generated)
    process = graph.spawn([sys.executable, "-c", listener], generated)
    graph.wait(lambda: process.poll() is not None)
    assert f"map -> {graph.namespace[1:]}/base_link" in process.log.read_text()


def test_without_the_two_packages_it_falls_back_and_says_so_once(graph):
    if not message_packages.available() or not message_packages.environment():
        pytest.skip("the packages are installed")
    process = graph.start("plant")
    odometry = graph.listen(Odometry, "odom")
    graph.wait(lambda: odometry)
    assert process.log.read_text().count("/tf is not published") == 1
    assert "interface joint_state" in process.log.read_text()
    insistent = graph.start("controller", {"interface": "ackermann"})
    graph.wait(lambda: insistent.poll() == 2)
    assert "needs the ROS package ackermann_msgs" in insistent.log.read_text()
