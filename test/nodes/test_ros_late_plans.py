"""A planner that is slow, while the car drives on."""

import math

import pytest
from conftest import ROOT

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from ros_graph import LATCHED, pose

from rpc_ros.bringup.wiring import finish, simulation
from rpc_ros.nodes.lockstep import SILENCE, WAIT_TOPIC, Crawl

pytestmark = pytest.mark.ros


class Drive:
    """A car on its way along the x axis, whose next plan lasts until `release`."""

    def __init__(self, graph, remappings=()):
        (graph.folder / "s.yaml").write_text("goal: [200, 0]\n")
        wiring = finish(simulation(str(graph.folder / "s.yaml")))
        self.graph, self.status = graph, graph.status()
        self.odometry = graph.listen(Odometry, "odom")
        self.paths = graph.listen(PathMessage, "path", LATCHED)
        self.plant, _ = (graph.start(name, wiring[name]) for name in ("plant", "controller"))
        program = [str(ROOT / "test/gated_planner.py")]
        self.planner = graph.start(
            "planner", wiring["planner"], program=program, remappings=remappings
        )
        self.goals = graph.publisher(PoseStamped, "goal_pose")
        graph.wait(lambda: self.paths)
        self.passes(3)
        (graph.folder / "hold").touch()
        self.plans_before, self.paths_before = self.count("PLANNING"), len(self.paths)

    @property
    def x(self):
        return self.odometry[-1].pose.pose.position.x if self.odometry else 0.0

    def passes(self, x):
        self.graph.wait(lambda: self.x > x)

    def count(self, word):
        return self.planner.log.read_text().count(word)

    def send_to(self, x, y):
        plans = self.count("PLANNING")
        self.goals.publish(pose(x, y, self.odometry[-1].header.frame_id))
        self.graph.wait(lambda: self.count("PLANNING") > plans)

    def release(self):
        (self.graph.folder / "hold").unlink()

    def path_to(self, x, y):
        def ends_there():
            end = self.paths[-1].poses and self.paths[-1].poses[-1].pose.position
            return end and math.dist((end.x, end.y), (x, y)) < 0.1

        self.graph.wait(ends_there)
        return self.paths[-1]


def test_a_path_that_the_car_has_left_is_planned_anew_while_it_stops(graph):
    drive = Drive(graph, [(WAIT_TOPIC, "unheard")])  # as on a real car, which does not wait
    drive.send_to(5, 40)
    drive.passes(there := drive.x + 8)
    drive.release()
    assert drive.path_to(5, 40).poses[0].pose.position.x > there - 1
    assert not drive.paths[drive.paths_before].poses
    assert drive.count("the car left the new path") >= 1


def test_a_new_path_answers_the_requests_that_came_while_it_was_planned(graph):
    drive, requests = Drive(graph), graph.publisher(Vector3Stamped, "replan")
    for _ in range(2):
        requests.publish(Vector3Stamped(vector=Vector3(x=0.2, y=0.2)))
    graph.wait(lambda: drive.count("ASKED") >= 2)
    drive.release()
    graph.wait(lambda: len(drive.paths) > drive.paths_before)
    drive.send_to(100, 0)
    drive.path_to(100, 0)
    assert drive.count("PLANNING") - drive.plans_before == 2


def test_the_simulation_crawls_until_a_late_planner_is_done(graph):
    drive = Drive(graph)
    drive.send_to(5, 40)
    graph.wait(lambda: drive.plant.log.read_text().count("waiting for the planner") >= 2)
    drive.release()
    drive.path_to(5, 40)
    graph.wait(lambda: drive.odometry[-1].pose.pose.position.y > 3)
    assert not drive.count("the car left")
    assert not drive.status.ever("stale")


def test_a_crawl_keeps_stepping_and_ends_when_the_planner_is_done_or_dead():
    def steps(seconds):
        return sum(not crawl.holds() for _ in range(round(64 * seconds)))

    crawl = Crawl(1 / 64)
    assert steps(1) == 64
    crawl.hear(True)
    assert steps(2) == 4
    crawl.hear(False)
    assert steps(1) == 64
    crawl.hear(True)
    steps(SILENCE)
    assert steps(1) == 64
