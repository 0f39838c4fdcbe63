"""Each preset against a robot that behaves as its stack's source says, judged by the truth."""

import json
import math

import numpy as np
import pytest

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Path as PathMessage
from nav_msgs.srv import GetPlan
from ros_graph import LATCHED, cylinder, path, pose
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from stock_rig import BENDS, START, WHEELS, StockRig, course
from visualization_msgs.msg import MarkerArray

from rpc_ros.nodes.conversion.messages import label_of, read_points

pytestmark = pytest.mark.ros
GAZEBO = {
    "driver": "gazebo",
    "wheelbase": 1.0,
    "assumed": 1.0,
    "lock": [-0.447, 0.447],
    "lag": 1.0,
    "odom": "vehicle_blue/odom",
}
STRAIGHT = [(14, 0)]


def test_f1tenth_with_its_particle_filter_and_a_dead_man(graph, generated, record_property):
    robot = {"localiser": "particle_filter", "released": [[0, 4], [11, 16]]}
    rig = StockRig(graph, generated, "f1tenth_pf", robot)
    rig.follow(course())
    record_property("error", error := rig.arrives())
    assert error <= 0.15
    assert np.diff(rig.rows[:, 0]).max() > 4
    assert rig.rows[:, 3].max() < 1.3


@pytest.mark.parametrize(
    ("localiser", "localisation"), [("amcl_tf", "auto"), ("amcl_pose", "pose_with_covariance")]
)
def test_wheels_that_turn_too_far_are_corrected(
    graph, generated, localiser, localisation, record_property
):
    robot = WHEELS | {"assumed": 0.325 / 1.25, "localiser": localiser}
    rig = StockRig(graph, generated, "ros2_control", robot, frame="map", localisation=localisation)
    rig.follow(course())
    record_property("error", error := rig.arrives())
    assert error <= 0.15


def test_gazebo_s_example_car(graph, generated, record_property):
    rig = StockRig(graph, generated, "gazebo", GAZEBO)
    rig.follow(course([(4, 0), (2, 0.25), (3, 0.25), (4, -0.25), (2, 0), (2, 0)]), on_the_map=False)
    record_property("error", error := rig.arrives())
    assert error <= 0.15


def test_ros2_control_at_10_hz(graph, generated, record_property):
    rig = StockRig(graph, generated, "ros2_control", WHEELS | {"rate": 10})
    rig.follow(course(), on_the_map=False)
    record_property("error", error := rig.arrives())
    assert error <= 0.15


def test_motion_capture_with_no_twist(graph, generated, record_property):
    rig = StockRig(graph, generated, "mocap", {"localiser": "mocap", "rate": 100})
    rig.follow(course())
    record_property("error", error := rig.arrives())
    assert error <= 0.15


def test_a_driver_that_goes_by_stamps_times_out_when_the_controller_dies(graph, generated):
    rig = StockRig(graph, generated, "ros2_control", WHEELS)
    commands = graph.listen(TwistStamped, "ackermann_steering_controller/reference")
    rig.follow(course(STRAIGHT), on_the_map=False)
    graph.wait(lambda: commands)
    rig.has_driven(2)
    rig.controller.kill()
    rig.comes_to_rest()
    assert commands[-1].header.stamp.sec == pytest.approx(rig.rows[-1, 0], abs=3)


def test_halved_steering_behind_a_vesc_s_yaw_is_declared_and_ridden_out(
    graph, generated, record_property
):
    robot = {"localiser": "amcl_tf", "halved_at": 9.5}
    rig = StockRig(graph, generated, "f1tenth", robot, frame="map", **{"safety.odom_timeout": 1.0})
    telemetry = graph.listen(Float64MultiArray, "controller/telemetry")
    rig.start("grs_estimator")
    graph.wait(lambda: graph.call(Trigger, "grs_estimator/estimate").success)
    graph.wait(lambda: telemetry)
    rig.follow(course([*BENDS[:5], (2, 0.3), (3, 0.3), (1, 0), (2, 0)]))
    rig.has_driven(9)
    assert label_of(telemetry[-1])["steering_faults"] == 0
    record_property("error", error := rig.arrives())
    assert error <= 0.5  # half the corridor; the bends need 87% of the steering that is left
    assert not rig.status.ever("stopped: ")
    assert label_of(telemetry[-1])["steering_faults"] == 1
    assert rig.controller.log.read_text().count("learned from the localiser") == 1
    estimate = json.loads(graph.call(Trigger, "grs_estimator/estimate").message)
    assert estimate["frame"] == "map"
    assert estimate["model"]["steer"]["gain"] == pytest.approx(0.5 / 0.324, rel=0.3)


def test_with_no_localiser_it_says_once_that_faults_cannot_be_seen(graph, generated):
    rig = StockRig(graph, generated, "f1tenth", {})
    rig.follow(course(STRAIGHT), on_the_map=False)
    rig.has_driven(6)
    assert rig.controller.log.read_text().count("steering faults cannot be seen") == 1
    diagnosis = rig.diagnosis("controller", "steering faults cannot be seen")
    assert diagnosis.level == DiagnosticStatus.WARN
    assert rig.diagnosis("planner", "published").message == "path published"


@pytest.mark.parametrize(
    ("localiser", "localisation"), [("amcl_tf", "auto"), ("amcl_pose", "pose_with_covariance")]
)
def test_a_silent_localiser_stops_the_car_until_it_is_back(
    graph, generated, localiser, localisation
):
    robot = WHEELS | {"localiser": localiser, "silent": [3, 8]}
    rig = StockRig(graph, generated, "ros2_control", robot, frame="map", localisation=localisation)
    rig.follow(course([(8, 0)]))
    rig.status.becomes("waiting", "'map'", "'odom'", "stale")
    rig.comes_to_rest()
    assert rig.rows[-1, 0] - rig.rows[0, 0] < 5.5
    assert rig.arrives() <= 0.15


def test_a_missing_transform_is_named_by_each_node(graph, generated):
    rig = StockRig(graph, generated, "ros2_control", WHEELS, frame="map")
    rig.follow(course())
    rig.status.becomes("waiting", "no transform from 'odom' to 'map'")
    graph.publisher(PoseStamped, "goal_pose").publish(pose(9, 3))
    rig.diagnosis("planner", "from 'odom' to 'map'")
    assert not len(rig.rows)


def test_a_sensor_that_tf_does_not_know_stops_the_car(graph, generated):
    robot = {"localiser": "particle_filter"}
    rig = StockRig(graph, generated, "f1tenth_pf", robot, sensor_frame="lidar")
    rig.follow(course())
    rig.status.becomes("stopped", "from 'base_link' to 'lidar'")
    assert not len(rig.rows)


def test_goals_and_obstacles_may_be_in_any_frame(graph, generated):
    rig = StockRig(graph, generated, "ros2_control", WHEELS | {"localiser": "amcl_tf"})
    paths = graph.listen(PathMessage, "path", LATCHED)
    rig.start("planner")
    goals = graph.publisher(PoseStamped, "goal_pose")
    rig.diagnosis("planner")

    def planned(frame, end):
        last = paths[-1] if paths else None
        ends_there = last and last.poses and math.dist(read_points(last)[-1], end) < 0.01
        return ends_there and last.header.frame_id == frame

    goal = START.pose(9, 0, 0)[:2]
    goals.publish(pose(*goal))
    graph.wait(lambda: planned("map", goal))
    goals.publish(pose(3, 0, "laser"))
    graph.wait(lambda: planned("odom", (3.27, 0)))
    answer = graph.call(GetPlan, "planner/plan", start=pose(0, 0, "base_link"), goal=pose(*goal))
    assert read_points(answer.plan)[0] == pytest.approx(START[:2], abs=0.1)

    # One that the laser saw stays where it was seen, and does not ride along.
    graph.publisher(MarkerArray, "obstacles", listeners=4).publish(cylinder(4, 0, 0.4, "laser"))
    goals.publish(pose(*goal))
    graph.wait(lambda: planned("map", goal))
    graph.enable()
    rig.status.becomes("goal_reached")
    driven = rig.seen(rig.rows[:, 1:3])
    assert np.hypot(*(driven - (4.27, 0)).T).min() > 0.4 + 0.3
    assert math.dist(driven[-1], (9, 0)) < 0.15


def test_an_obstacle_on_the_map_stops_a_car_whose_path_is_in_its_own_frame(graph, generated):
    rig = StockRig(graph, generated, "ros2_control", WHEELS | {"localiser": "amcl_tf"})
    rig.status.becomes("disabled", "enable")
    obstacle = cylinder(*START.pose(5, 0, 0)[:2], 0.5)
    graph.publisher(MarkerArray, "obstacles", listeners=2).publish(obstacle)
    graph.publisher(PathMessage, "path", listeners=2).publish(path([(0, 0), (9, 0)], "base_link"))
    graph.enable()
    rig.status.becomes("stopped", "obstacle")
    assert 2.5 < rig.seen(rig.rows[:, 1:3])[-1, 0] < 5 - 0.5 - 0.45


@pytest.mark.parametrize("with_tf", [True, False])
def test_the_plant_s_drifting_odometry_is_corrected(graph, request, with_tf):
    env = request.getfixturevalue("generated") if with_tf else None
    status, truth = graph.status(), graph.listen(Float64MultiArray, "plant/truth")
    (graph.folder / "path.csv").write_text("\n".join(f"{x},{y}" for x, y in course(BENDS[:3]).xy))
    shared = {"scenario": "stock_f1tenth", "path_file": "path.csv", "interface": "joint_state"}
    shared["localisation"] = "auto" if with_tf else "pose_with_covariance"
    own = {"start_enabled": True, "speed_min": 0.8, "speed_max": 1.2, "limits.max_steer": 0.26}
    for name in ("plant", "planner", "controller"):
        graph.start(name, shared | own, env=env)
    status.becomes("goal_reached")
    assert math.dist(graph.caught_up(truth)[-1].data[1:3], course(BENDS[:3]).xy[-1]) < 0.15
