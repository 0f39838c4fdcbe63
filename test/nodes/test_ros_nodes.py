"""The four executables together, over real DDS."""

import json
import math
import signal
from functools import partial

import numpy as np
import pytest
import yaml
from conftest import ROOT
from drives import drive

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as PathMessage
from nav_msgs.srv import GetPlan
from rcl_interfaces.srv import DescribeParameters, GetParameters
from ros_graph import LATCHED, cylinder, pose, start_all, track
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from rpc_ros import InputError
from rpc_ros.nodes.conversion.messages import header, quaternion
from rpc_ros.nodes.places.obstacles import ObstacleBoard
from rpc_ros.nodes.settings import LIVE, NODES, leaves
from rpc_ros.rigid import Rigid
from rpc_ros.sim.scenario import scenario_file

pytestmark = pytest.mark.ros
SHIPPED = [ROOT / "config/params.yaml"]
OPEN_FIELD = """
goal: [30, 0]
limits: {max_steer: 0.6}
footprint: {front: 1.2, rear: 0.2, width: 0.8}
planner: {vehicle_length: 2}
"""


def past(graph, odometry, x):
    graph.wait(lambda: odometry and odometry[-1].pose.pose.position.x > x)


def test_the_shipped_parameters_reach_the_goal_and_every_service_answers(graph):
    odometry, status = graph.listen(Odometry, "odom"), graph.status()
    processes = [graph.start("plant", files=SHIPPED), graph.start("controller", files=SHIPPED)]
    status.becomes("waiting", "no path on")
    assert not track(graph.caught_up(odometry)).any()  # the car waits
    # A steady cruise shows nothing of the drive, so the estimator must see the car set off.
    processes.append(graph.start("grs_estimator", files=SHIPPED))
    graph.wait(lambda: graph.call(Trigger, "grs_estimator/estimate").success)
    processes.append(graph.start("planner", files=SHIPPED))

    def reaches_ahead():
        x, y, _ = track(odometry)[-1]
        goal = pose(x + 1.6, y)
        return graph.call(GetPlan, "grs_estimator/reach", goal=goal, tolerance=1.0).plan.poses

    # Not at a set place: on the gravel a steady pedal may rightly leave nothing guaranteed.
    graph.wait(reaches_ahead)
    past(graph, odometry, 18)

    answer = graph.call(Trigger, "grs_estimator/estimate")
    estimate = json.loads(answer.message)
    assert answer.success
    assert estimate["model"]["steer"]["gain"] == pytest.approx(1.0, abs=0.3)
    assert estimate["sets"]["curvature"][1] < math.tan(0.6) * 1.05
    assert not graph.call(
        GetPlan, "grs_estimator/reach", goal=pose(0, 50), tolerance=0.1
    ).plan.poses
    planned = graph.call(GetPlan, "planner/plan", start=pose(0, 0), goal=pose(15, 0)).plan.poses
    assert planned[-1].pose.position.x == pytest.approx(15, abs=0.01)
    assert not graph.call(GetPlan, "planner/plan", start=pose(0, 0), goal=pose(9, 1.6)).plan.poses
    graph.enable()

    status.becomes("goal_reached")
    assert not status.ever("stopped")
    assert math.dist(track(graph.caught_up(odometry))[-1, :2], (40, 4)) < 0.15
    for process in processes:
        process.send_signal(signal.SIGINT)
    graph.wait(lambda: all(process.poll() is not None for process in processes))
    assert [process.returncode for process in processes] == [0] * 4
    assert not any("Traceback" in process.log.read_text() for process in processes)


def test_every_rviz_topic_matches_a_node_and_carries_something(graph):
    view = yaml.safe_load((ROOT / "config/rpc.rviz").read_text())["Visualization Manager"]
    kinds = {
        "rviz_default_plugins/MarkerArray": MarkerArray,
        "rviz_default_plugins/Path": PathMessage,
        "rviz_default_plugins/Map": OccupancyGrid,
        "rviz_default_plugins/LaserScan": LaserScan,
    }
    heard = {}
    for display in (display for display in view["Displays"] if "Topic" in display):
        topic = display["Topic"]
        assert topic["Reliability Policy"] == "Reliable"
        qos = {"Transient Local": LATCHED, "Volatile": 5}[topic["Durability Policy"]]
        heard[topic["Value"]] = graph.listen(kinds[display["Class"]], topic["Value"], qos)
    (graph.folder / "open.pgm").write_bytes(b"P5 400 400 255 " + b"\xfe" * 400**2)
    keys = (
        "resolution: 0.25, origin: [-30, -50, 0], negate: 0, occupied_thresh: 1, free_thresh: 0.2"
    )
    (graph.folder / "open.yaml").write_text(f"{{image: open.pgm, {keys}}}")
    start_all(graph, scenario_file("paper").read_text() + "map: open.yaml\nlaser: {beams: 90}")

    def drawn():
        arrays = [
            messages[-1]
            for messages in heard.values()
            if messages and hasattr(messages[-1], "markers")
        ]
        return [
            marker for array in arrays for marker in array.markers if marker.action == Marker.ADD
        ]

    wanted = {
        "car",
        "driven",
        "dirt",
        "gravel",
        "grass",
        "obstacles",
        "status",
        "footprint",
        "reachable ahead (approximate)",
    }
    graph.wait(lambda: all(heard.values()) and {marker.ns for marker in drawn()} == wanted)
    assert {marker.header.frame_id for marker in drawn()} == {view["Global Options"]["Fixed Frame"]}

    tool = next(
        tool["Topic"]["Value"] for tool in view["Tools"] if tool["Class"].endswith("SetGoal")
    )
    odometry, status = graph.listen(Odometry, "odom"), graph.status()
    graph.publisher(PoseStamped, tool).publish(pose(22, -9))
    status.becomes("goal_reached")
    assert math.dist(track(graph.caught_up(odometry))[-1, :2], (22, -9)) < 0.15


def test_an_obstacle_that_appears_on_the_path_is_driven_round(graph):
    odometry, paths, status = (
        graph.listen(Odometry, "odom"),
        graph.listen(PathMessage, "path", LATCHED),
        graph.status(),
    )
    start_all(graph, OPEN_FIELD)
    sensor = graph.publisher(MarkerArray, "obstacles", listeners=4)
    graph.wait(lambda: paths)
    past(graph, odometry, 4)
    ahead = track(odometry)[-1, 0] + 9
    sensor.publish(cylinder(ahead, 0.1, 1.0))
    status.becomes("goal_reached")
    driven = track(graph.caught_up(odometry))
    assert len(paths) >= 2
    assert np.hypot(driven[:, 0] - ahead, driven[:, 1] - 0.1).min() > 1.8


def test_an_obstacle_with_no_way_round_is_stopped_for(graph):
    odometry, status = graph.listen(Odometry, "odom"), graph.status()
    start_all(graph, OPEN_FIELD, planner={"planner.bounds": [-5.0, -1.0, 40.0, 1.0]})
    sensor = graph.publisher(MarkerArray, "obstacles", listeners=4)
    past(graph, odometry, 4)
    ahead = track(odometry)[-1, 0] + 6
    sensor.publish(cylinder(ahead, 0, 1.0))
    status.becomes("stopped", "obstacle")
    assert track(graph.caught_up(odometry))[:, 0].max() + 1.2 < ahead - 1.0


def test_a_hurt_car_gets_a_wider_path_from_the_planner(graph):
    paths, status = graph.listen(PathMessage, "path", LATCHED), graph.status()
    start_all(graph, "limp_home")
    status.becomes("goal_reached")
    assert len(paths) >= 2


def test_killing_the_planner_and_the_estimator_does_not_disturb_the_drive(graph):
    odometry, status = graph.listen(Odometry, "odom"), graph.status()
    processes, _ = start_all(graph, OPEN_FIELD)
    past(graph, odometry, 6)
    processes["planner"].kill()
    processes["grs_estimator"].kill()
    status.becomes("goal_reached")
    driven = track(graph.caught_up(odometry))
    assert driven[(driven[:, 0] > 6) & (driven[:, 0] < 26), 2].min() > 2.2


def test_a_restarted_controller_picks_up_the_latched_path_where_the_car_is(graph):
    odometry, status = graph.listen(Odometry, "odom"), graph.status()
    processes, wiring = start_all(graph, OPEN_FIELD + "vehicle: {driver: ros2_control}")
    past(graph, odometry, 12)
    processes["controller"].kill()
    graph.wait(lambda: odometry[-1].twist.twist.linear.x == 0)  # by the driver's own timeout
    graph.start("controller", wiring["controller"])
    status.becomes("goal_reached")
    driven = track(graph.caught_up(odometry))
    assert np.diff(driven[:, 0]).min() >= 0
    assert math.dist(driven[-1, :2], (30, 0)) < 0.15


def test_two_cars_run_side_by_side_in_two_namespaces(graph):
    goals = {"a": (10, 3), "b": (10, -3)}
    watched = {}
    for car, goal in goals.items():
        watched[car] = graph.listen(Odometry, f"{car}/odom"), graph.status(f"{car}/")
        (graph.folder / f"{car}.yaml").write_text(f"goal: {list(goal)}")
        start_all(graph, str(graph.folder / f"{car}.yaml"), below=f"/{car}")
    for car, (odometry, status) in watched.items():
        status.becomes("goal_reached")
        assert math.dist(track(graph.caught_up(odometry))[-1, :2], goals[car]) < 0.15
        assert odometry[-1].child_frame_id.endswith(f"{car}/base_link")


def test_it_drives_on_simulated_time(graph):
    clock, status = graph.listen(Clock, "/clock"), graph.status()
    extra = {name: {"use_sim_time": True} for name in NODES}
    extra["plant"]["publish_clock"] = True
    start_all(graph, "goal: [12, 1]\nspeed: 2.5\nsensors: {rate: 66.6667}", **extra)
    status.becomes("goal_reached")
    assert 4 < graph.caught_up(clock)[-1].clock.sec < 100


def test_parameters_are_described_and_take_whole_numbers(graph):
    graph.start("controller", {"speed_max": 3, "laps": 2.0, "limits.max_accel": 4})
    values = graph.call(
        GetParameters, "controller/get_parameters", names=["speed_max", "laps"]
    ).values
    assert (values[0].double_value, values[1].integer_value) == (3.0, 2)
    names = [name for name, *_ in leaves(NODES["controller"])]
    described = graph.call(
        DescribeParameters, "controller/describe_parameters", names=names
    ).descriptors
    assert all(one.description and one.read_only == (one.name not in LIVE) for one in described)
    assert described[names.index("limits.max_steer")].floating_point_range[0].to_value == 1.4


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        (
            "controller",
            {"limits.max_steer": 30},
            "max_steer is 30, but must be from 0.01 to 1.4 rad",
        ),
        ("controller", {"speed_mx": 3.0}, "did you mean 'speed_max'?"),
        ("plant", {"scenario": "nope"}, "unknown scenario 'nope'"),
        ("planner", {"path_file": "none.csv"}, "none.csv: cannot read it"),
        ("grs_estimator", {"interface": "can"}, "interface must be one of"),
    ],
)
def test_a_bad_parameter_gets_one_line(graph, name, parameters, cause):
    process = graph.start(name, parameters)
    graph.wait(lambda: process.poll() is not None)
    assert process.returncode == 2
    assert process.log.read_text().count("\n") == 1
    assert cause in process.log.read_text()


def test_obstacle_markers_follow_rviz_s_rules():
    board = ObstacleBoard()
    update = partial(board.update, car_at=lambda _: None)
    discs = partial(board.discs, place=lambda to, source, *_: Rigid(10 * (to != source)))
    assert update(cylinder(1, 0, 1, id=1))
    assert update(cylinder(2, 0, 1, id=2))
    assert not update(cylinder(2, 0, 1, id=2))
    update(cylinder(3, 0, 1, id=2))
    assert discs("map").tolist() == [[1, 0, 1], [3, 0, 1]]
    update(cylinder(0, 0, 0, id=1, action=Marker.DELETE))
    assert discs("map").tolist() == [[3, 0, 1]]
    assert discs("odom").tolist() == [[13, 0, 1]]
    update(cylinder(0, 0, 1, type=Marker.LINE_STRIP))
    with pytest.raises(InputError, match="not a cylinder"):
        discs("map")
    update(cylinder(0, 0, 0, action=Marker.DELETEALL))
    assert len(discs("map")) == 0


def test_a_rough_car_with_slow_poses_and_no_twist_is_driven_and_estimated(graph):
    status = graph.status()
    rough = """
vehicle: {wheelbase: 0.33, play: 0.035, steer_delay: 0.3, speed_lag: 0.15, masked: [[6, 3]]}
sensors: {rate: 5, jitter: 0.05, speed_scale: 0, position_noise: 0.01, yaw_noise: 0.005}
speed_band: [0.8, 1.2]
path: {bends: [[4, 0], [1, 0.4], [3, 0.4], [2, -0.4], [3, -0.4], [1, 0], [2, 0]]}
"""
    start_all(graph, rough)
    status.becomes("goal_reached")
    assert status.ever("the speed comes from the poses")
    assert not status.ever("stale")


def test_the_estimator_takes_commands_at_their_own_rate(graph):
    graph.start("grs_estimator", {"interface": "twist", "twist_turn_radius": 0.33 / math.tan(0.42)})
    odometry = graph.publisher(Odometry, "odom")
    commands = graph.publisher(Twist, "cmd_vel")
    rows = iter(enumerate(drive(12, every=10)))
    sent = []

    def publish():
        i, (t, x, y, yaw, v, steer, speed) = next(rows, (None, [0] * 7))
        sent.append(i)
        if i is not None and i % 2 == 0:
            message = Odometry(header=header("map", t))
            message.pose.pose, message.twist.twist.linear.x = pose(x, y).pose, v
            message.pose.pose.orientation = quaternion(yaw)
            odometry.publish(message)
        if i is not None and i % 10 == 0:
            message = Twist()
            message.linear.x, message.angular.z = speed, speed * math.tan(steer) / 0.33
            commands.publish(message)

    graph.node.create_timer(0.01, publish)
    graph.wait(lambda: None in sent)
    estimate = json.loads(graph.call(Trigger, "grs_estimator/estimate").message)
    assert estimate["model"]["steer"]["gain"] == pytest.approx(1 / 0.33, rel=0.15)
    assert estimate["faults"] == []
