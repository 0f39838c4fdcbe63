"""Maps, scans, cusps, speeds and recording, over real DDS."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as PathMessage
from ros_graph import LATCHED, Vehicle, path, pose, start_all, track
from sensor_msgs.msg import LaserScan
from std_srvs.srv import SetBool

import rpc_ros
from rpc_ros.nodes.conversion.messages import header, path_message, read_points, read_speeds
from rpc_ros.nodes.places.laser import read_scan
from rpc_ros.nodes.places.maps import map_message, read_map
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.sim.scenario import load_scenario

pytestmark = pytest.mark.ros
SLOW = {"interface": "joint_state", "start_enabled": True, "speed_min": 1.2, "speed_max": 1.6}
FRONT = rpc_ros.Footprint().front


def driving(graph, **parameters):
    vehicle, status = Vehicle(graph), graph.status()
    graph.start("controller", SLOW | parameters)
    paths = graph.publisher(PathMessage, "path", LATCHED)
    paths.publish(path([(0, 0), (12, 0)]))
    return vehicle, status, paths


def hall(wall):
    cells = np.zeros((60, 180), int)
    cells[:, 100] = wall  # at x = 8
    return map_message(Grid(cells, 0.1, (-2, -3, 0)), "map")


def scan(ranges, head=None):
    message = LaserScan(header=head or header(""), ranges=[float(each) for each in ranges])
    message.angle_min, message.angle_increment = -0.5, 1.0 / (len(ranges) - 1)
    message.range_min, message.range_max = 0.1, 30.0
    return message


def test_a_map_survives_its_message():
    grid = Grid([[0, 100, -1], [20, 0, 0]], 0.25, (1, 2, 0.5))
    again = read_map(map_message(grid, "map"), False)
    assert again.cells.tolist() == grid.cells.tolist()
    assert (again.resolution, *again.origin) == pytest.approx((0.25, 1, 2, 0.5))


def test_speeds_and_the_car_s_headings_survive_a_path_s_message():
    sent = rpc_ros.Path([(0, 0), (1, 0), (3, 0), (2, 0)], speeds=[1, 2, 0.5, 0.5])
    message = path_message(sent, header("map"))
    assert read_points(message).tolist() == sent.xy.tolist()
    assert read_speeds(message) == pytest.approx(sent.speeds)
    assert [abs(each.pose.orientation.w) for each in message.poses] == pytest.approx([1] * 4)
    assert read_speeds(path(sent.xy)) is None


@pytest.mark.parametrize(("roll", "yaw"), [(1, 1), (-1, 1), (1, -1)])
def test_a_laser_may_be_upside_down_or_face_backwards(roll, yaw):
    mount = np.diag([yaw, yaw * roll, roll, 1.0])
    mount[0, 3] = 0.2
    seen = read_scan(scan([0.12, math.nan, 3]), mount, (5, 0, 0), rpc_ros.Footprint())
    place = 5.2 + 3 * yaw * np.exp(0.5j * roll)
    assert seen.points() == pytest.approx(np.array([[place.real, place.imag]]))  # not its own body


def test_a_required_map_is_waited_for_and_its_walls_are_stopped_for(graph):
    vehicle, status, _ = driving(graph, use_map="required")
    status.becomes("waiting", "no map on")
    maps = graph.publisher(OccupancyGrid, "map", LATCHED)
    maps.publish(hall(100))
    status.becomes("stopped", "obstacle")
    assert 5 < vehicle.car.x + FRONT < 8
    broken = hall(0)
    broken.info.width = 7
    maps.publish(broken)
    status.becomes("", "cannot be used", "7 x 60")
    maps.publish(hall(0))
    status.becomes("goal_reached")


def test_a_scan_stops_the_car_and_so_does_its_silence(graph):
    vehicle, status, _ = driving(graph, use_scan="required")
    status.becomes("waiting", "no scan on")
    scans, wall = graph.publisher(LaserScan, "scan"), [6.0]

    def sweep(_):
        if wall[0] is not None:
            ranges = (wall[0] - vehicle.car.x) / np.cos(np.linspace(-0.5, 0.5, 101))
            ranges[::10], ranges[1::10] = 0.0, math.nan
            scans.publish(scan(ranges, header("", vehicle.car.t + 5000)))

    vehicle.spoil = sweep
    status.becomes("stopped", "obstacle")
    assert 3 < vehicle.car.x + FRONT < 6
    wall[0] = math.inf
    graph.wait(lambda: vehicle.car.x > 7)
    wall[0] = None
    status.becomes("stopped", "laser has gone silent")
    assert vehicle.car.x < 10
    wall[0] = math.inf
    status.becomes("goal_reached")


@pytest.mark.parametrize(
    ("kind", "topic", "message"),
    [
        (LaserScan, "scan", scan([math.inf] * 9)),
        (OccupancyGrid, "map", map_message(Grid(np.zeros((80, 80)), 0.25, (-10, -6, 0)), "map")),
    ],
    ids=["scan", "map"],
)
def test_driving_without_a_topic_that_is_offered_is_warned_of(graph, kind, topic, message):
    diagnosis, offer = graph.diagnoses(), graph.node.create_publisher(kind, topic, 10)
    vehicle, _, paths = driving(graph, laps=0)
    turn = np.linspace(0.0, 2.0 * math.pi, 80)
    paths.publish(path(np.column_stack([4 * np.sin(turn), 4 - 4 * np.cos(turn)])))
    warning = diagnosis("controller", f"driving without {graph.namespace}/{topic}")
    assert warning.level == DiagnosticStatus.WARN
    assert f"use_{topic}" in warning.message
    vehicle.spoil = lambda _: offer.publish(message)
    graph.wait(lambda: diagnosis("controller").level == DiagnosticStatus.OK)


def test_a_cusp_is_refused_with_the_cause(graph):
    _, status, paths = driving(graph)
    paths.publish(path([(0, 0), (9, 0), (5, 0)]))
    status.becomes("waiting", "doubles back at (9.00, 0.00)", "max_reverse_speed")


def test_a_hurt_car_gets_round_a_pallet_that_only_the_laser_sees(graph):
    odometry, status = graph.listen(Odometry, "odom"), graph.status()
    start_all(graph, "warehouse")
    status.becomes("goal_reached")
    x, y, radius = load_scenario("warehouse").hidden_obstacles[0]
    assert np.hypot(*(track(odometry)[:, :2] - (x, y)).T).min() > radius + 0.25


def test_a_planned_turn_in_a_street_is_driven_with_reversing(graph):
    odometry, status = graph.listen(Odometry, "odom"), graph.status()
    street = """
vehicle: {wheelbase: 0.33, speed_lag: 0.15}
limits: {max_steer: 0.42, max_reverse_speed: 0.6}
planner: {min_turn_radius: 1.2, reverse: true, bounds: [-6, -1, 6, 1]}
speed_band: [0.8, 1.2]
start: {x: -4, y: -0.5}
goal: [0, 0.5, 3.14159]
"""
    start_all(graph, street)
    status.becomes("goal_reached")
    driven = track(graph.caught_up(odometry))
    assert driven[:, 2].min() < -0.2
    assert math.dist(driven[-1, :2], (0, 0.5)) < 0.1


def test_the_planner_plans_on_its_map_file_and_publishes_it(graph):
    file = load_scenario("warehouse").map
    maps = graph.listen(OccupancyGrid, "map", LATCHED)
    paths = graph.listen(PathMessage, "path", LATCHED)
    Vehicle(graph, pose=(1.2, 3.6, 0))
    sizes = {"planner.clearance": 0.4, "planner.min_turn_radius": 1.0}
    graph.start("planner", {"map_file": file, **sizes})
    graph.publisher(PoseStamped, "goal_pose").publish(pose(16.5, 9.5))
    graph.wait(lambda: maps and paths and paths[-1].poses)
    grid = rpc_ros.load_map(file)
    assert np.array_equal(read_map(maps[0], False).cells, grid.cells)
    assert grid.gaps(read_points(paths[-1])).min() > 0.39


def test_a_drive_is_recorded_as_a_path_and_nothing_is_overwritten(graph):
    (graph.folder / "recorded_path.csv").write_text("kept")
    vehicle = Vehicle(graph)
    graph.start("planner")
    assert "nothing is being recorded" in graph.call(SetBool, "planner/record", data=False).message
    graph.wait(lambda: graph.call(SetBool, "planner/record", data=True).success)
    vehicle.car.__dict__.update(v=1.5, drag=0.0, jam=0.2)
    file = graph.folder / "recorded_path_2.csv"
    graph.wait(lambda: file.read_text().count("\n") > 40)
    assert file.name in graph.call(SetBool, "planner/record", data=False).message
    recorded = rpc_ros.load_path(file, speeds=True)
    radius = 1 / math.tan(0.2)
    assert np.hypot(*(recorded.xy - (0, radius)).T) == pytest.approx(radius, abs=0.04)
    assert np.median(recorded.speeds) == pytest.approx(1.5, abs=0.05)
    assert (graph.folder / "recorded_path.csv").read_text() == "kept"
