"""The plant waits for a controller that answers it, and for nothing else."""

import re
import time

import pytest

pytest.importorskip("rclpy")
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from ros_graph import held_up
from sensor_msgs.msg import JointState

from rpc_ros.bringup.wiring import finish, merge, simulation
from rpc_ros.nodes.settings import everywhere

pytestmark = pytest.mark.ros
FORMS = {"joint_state": (JointState, "joint_command"), "twist": (Twist, "cmd_vel")}


class Simulation:
    def __init__(self, graph, more="", **chosen):
        (graph.folder / "s.yaml").write_text("path: {points: [[0, 0], [200, 0]]}\n" + more)
        wiring = finish(merge(simulation(str(graph.folder / "s.yaml")), everywhere(chosen)))
        self.graph, self.status = graph, graph.status()
        self.odometry = graph.listen(Odometry, "odom", 1000)
        self.plant, _, self.controller = (
            graph.start(name, wiring[name]) for name in ("plant", "planner", "controller")
        )
        self.passes(5)

    def passes(self, x):
        self.graph.wait(lambda: self.odometry and self.odometry[-1].pose.pose.position.x > x)

    def steps(self, count):
        until = len(self.odometry) + count
        self.graph.wait(lambda: len(self.odometry) >= until)


def lasts(graph, seconds):
    """Keep up a condition that the test has set, while hearing what comes of it."""
    until = time.monotonic() + seconds
    graph.wait(lambda: time.monotonic() > until)


@pytest.mark.parametrize("interface", ["joint_state", "twist"])
def test_the_plant_waits_for_a_controller_that_is_held_up(graph, interface):
    running = Simulation(graph, interface=interface)
    commands = graph.listen(*FORMS[interface], 1000)
    graph.wait(lambda: commands)
    running.steps(10)
    unanswered = len(running.odometry) - len(commands)
    with held_up(running.controller):
        lasts(graph, 0.5)
        assert len(running.odometry) - len(commands) <= unanswered + 3  # and not 25
    running.passes(10)
    assert not running.status.ever("stale")


def test_a_slow_plant_is_not_stale_and_says_that_it_is_slow(graph):
    running = Simulation(graph)
    for _ in range(4):
        with held_up(running.plant):
            lasts(graph, 0.6)
        running.steps(20)
    graph.wait(lambda: "running slow" in running.plant.log.read_text())
    assert not running.status.ever("stale")
    assert "does not answer" not in running.plant.log.read_text()


def test_a_plant_that_falls_silent_is_stale(graph):
    running = Simulation(graph)
    with held_up(running.plant):
        running.status.becomes("stop", "stale")
    running.passes(12)
    graph.wait(lambda: running.status.now == "tracking")


def test_a_dropout_is_stale_by_the_simulation_s_own_time(graph):
    running = Simulation(graph, "sensors: {dropouts: [[4, 0.15], [6, 1.5]]}")
    running.status.becomes("stopped", "stale")
    before = running.odometry[-1].pose.pose.position.x
    running.passes(before + 0.1)
    after = next(m for m in running.odometry if m.pose.pose.position.x > before + 0.1)
    assert before > 12  # the short one went by
    assert after.twist.twist.linear.x == pytest.approx(0, abs=0.05)
    assert after.pose.pose.position.x - before == pytest.approx(1.1, abs=0.15)


def test_the_plant_runs_free_once_its_controller_has_died(graph):
    running = Simulation(graph)
    running.controller.kill()
    running.passes(15)
    assert running.plant.log.read_text().count("does not answer") == 1


def test_the_plant_runs_free_on_request(graph):
    running = Simulation(graph, lockstep=False)
    with held_up(running.controller):
        running.steps(100)
    assert "does not answer" not in running.plant.log.read_text()


def joints(stamp):
    message = JointState(name=["steering", "traction"], position=[0.0, 0.0], velocity=[0.0, 1.0])
    message.header.stamp = stamp
    return message


@pytest.mark.parametrize("form", ["twist", "stamped", "stamped by /clock"])
def test_the_plant_does_not_wait_for_a_joystick(graph, form):
    odometry = graph.listen(Odometry, "odom")
    interface = "twist" if form == "twist" else "joint_state"
    plant = graph.start("plant", {"interface": interface, "publish_clock": "clock" in form})
    stick = graph.publisher(*FORMS[interface])
    forwards = Twist()
    forwards.linear.x = 1.0
    for count in range(1, 6):
        graph.wait(lambda count=count: len(odometry) > 20 * count)
        stamp = (
            odometry[-1].header.stamp if "clock" in form else graph.node.get_clock().now().to_msg()
        )
        stick.publish(forwards if form == "twist" else joints(stamp))
    assert odometry[-1].pose.pose.position.x > 0.5
    assert "does not answer" not in plant.log.read_text()


def test_any_controller_that_answers_by_stamp_is_waited_for(graph):
    odometry = graph.listen(Odometry, "odom", qos_profile_sensor_data)
    plant = graph.start("plant", {"interface": "joint_state"})
    answers = graph.publisher(JointState, "joint_command")
    graph.wait(lambda: odometry)
    graph.node.create_timer(0.1, lambda: answers.publish(joints(odometry[-1].header.stamp)))
    graph.wait(lambda: re.search("running slow.*in step", plant.log.read_text()))
    assert odometry[-1].pose.pose.position.x > 0
