"""Each fail-safe case, with the real controller node and a car that holds its last command."""

import copy
import json
import math
import signal

import numpy as np
import pytest
from cars import errors, wave

pytest.importorskip("rclpy")
from nav_msgs.msg import Path as PathMessage
from rclpy.qos import qos_profile_sensor_data
from ros_graph import LATCHED, Vehicle, cylinder, path
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

pytestmark = pytest.mark.ros
ROAD = wave(200)


class Rig:
    def __init__(self, graph, program=None, **habits):
        self.graph, self.status, self.vehicle = graph, graph.status(), Vehicle(graph, **habits)
        self.car = self.vehicle.car
        parameters = {"interface": "joint_state", "start_enabled": True}
        self.process = graph.start("controller", parameters, program=program)
        self.status.becomes("waiting")  # or the drive might be over before it is heard of
        self.paths = graph.node.create_publisher(PathMessage, "path", LATCHED)
        self.paths.publish(path(ROAD.xy[::3]))

    def cruises(self):
        self.status.becomes("tracking")
        self.graph.wait(lambda: self.car.v > 2.3)
        self.vehicle.runs_for(1.0)
        return self

    def stops(self, start, *words):
        """Check that it says why, comes to rest, and keeps sending the stop."""
        self.status.becomes(start, *words)
        self.graph.wait(lambda: abs(self.car.v) < 0.03)
        sent = len(self.vehicle.commands)
        self.graph.wait(lambda: len(self.vehicle.commands) > sent + 20)
        assert all(m.velocity[1] == 0 and m.effort[1] <= 0 for m in self.vehicle.commands[sent:])
        self.check_limits()

    def check_limits(self):
        for message in self.vehicle.commands:
            assert abs(message.position[0]) <= 0.42
            assert abs(message.effort[1]) <= 6
            assert 0 <= message.velocity[1] <= 2.8

    def is_unharmed(self):
        self.cruises()
        self.vehicle.runs_for(3.0)
        assert errors(ROAD, np.array(self.car.log[-50:])).max() < 0.06
        self.check_limits()


def test_it_starts_disabled_and_says_what_it_waits_for(graph):
    status, diagnosis = graph.status(), graph.diagnoses()
    process = graph.start("controller", {"interface": "joint_state"})
    graph.wait(lambda: process.log.read_text().count(f"no odometry on {graph.namespace}/odom") >= 3)
    vehicle = Vehicle(graph, qos_profile_sensor_data)
    status.becomes("disabled", f"{graph.namespace}/controller/enable")
    graph.publisher(PathMessage, "path", listeners=2).publish(path(ROAD.xy[::3]))  # volatile
    graph.wait(lambda: vehicle.commands)
    vehicle.runs_for(1.0)
    assert abs(vehicle.car.x) < 0.01
    assert {pair.key: pair.value for pair in diagnosis("controller").values}["state"] == "disabled"
    graph.enable()
    graph.wait(lambda: vehicle.car.x > 1)


def not_finite(message, _):
    message.twist.twist.linear.x = math.nan


def zero_quaternion(message, _):
    message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0


def frozen(message, held):
    message.pose, message.twist = held.pose, held.twist


def other_frame(message, _):
    message.header.frame_id = "odom"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (None, ("stop", "stale")),
        (not_finite, ("stop", "not finite")),
        (zero_quaternion, ("stop", "zero quaternion")),
        (frozen, ("stop", "frozen")),
        (other_frame, ("waiting", "'map'", "'odom'")),
    ],
)
def test_bad_odometry_stops_the_car_until_it_is_good_again(graph, spoil, words):
    rig = Rig(graph).cruises()
    vehicle, held = rig.vehicle, copy.deepcopy(rig.vehicle.last)
    vehicle.silent, vehicle.spoil = not spoil, spoil and (lambda message: spoil(message, held))
    rig.stops(*words)
    vehicle.silent, vehicle.spoil = False, None
    rig.is_unharmed()


def test_a_twist_that_dies_is_named_and_the_car_drives_on_by_the_poses(graph):
    rig = Rig(graph).cruises()
    rig.vehicle.spoil = lambda message: setattr(message.twist.twist.linear, "x", 0.0)
    rig.status.becomes("tracking", "the speed comes from the poses")
    rig.is_unharmed()
    assert max(v for *_, v in rig.car.log) < 1.3 * 2.8


def test_bad_paths_obstacles_and_disable_stop_the_car(graph):
    rig = Rig(graph).cruises()
    for message, words in (
        (path([]), ("empty",)),
        (path(ROAD.xy[::3], "earth"), ("'earth'", "'map'")),
        (path([(0, 0), (math.inf, 0)]), ("not finite",)),
        (path([(0, 0), (50, 0), (10, 0.1)]), ("reversing",)),
    ):
        rig.paths.publish(message)
        rig.stops("waiting", *words)
        rig.paths.publish(path(ROAD.xy[::3]))
        rig.cruises()
    graph.enable(False)
    rig.stops("disabled")
    graph.enable()
    rig.is_unharmed()
    graph.publisher(MarkerArray, "obstacles", listeners=2).publish(cylinder(0, 50, 1, "laser"))
    rig.stops("waiting", "'laser'", "'map'")


def test_an_exception_in_the_control_step_stops_the_car(graph):
    broken = """
from rpc_ros.control.rpc import RpcMethod
from rpc_ros.nodes.controller import main
act = RpcMethod.act
RpcMethod.act = lambda self, *a: act(self, *a) if self.learner.state.x < 8 else 1 / 0
main()
"""
    Rig(graph, program=["-c", broken]).cruises().stops("stopped", "ZeroDivisionError")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_car_before_the_node_exits(graph, number):
    rig = Rig(graph).cruises()
    rig.process.send_signal(number)
    graph.wait(lambda: rig.process.poll() is not None)
    rig.vehicle.runs_for(1.0)
    last = rig.vehicle.commands[-1]
    assert (last.velocity[1], last.effort[1], rig.process.returncode) == (0, 0, 0)
    assert abs(rig.car.v) < 0.05
    assert "Traceback" not in rig.process.log.read_text()


def test_a_blocked_car_does_not_wind_up(graph):
    rig = Rig(graph, blocked=True)
    rig.status.becomes("stopped", "blocked")
    rig.vehicle.runs_for(3.0)
    assert max(message.effort[1] for message in rig.vehicle.commands) < 0.95 * 6
    rig.car.blocked = False
    rig.is_unharmed()


def test_a_lifted_car_does_not_wind_up(graph):
    rig = Rig(graph)

    def in_the_air(_):
        rig.car.x = rig.car.y = rig.car.yaw = 0.0

    rig.vehicle.spoil = in_the_air
    rig.stops("stopped", "does not move")
    assert max(message.effort[1] for message in rig.vehicle.commands) < 0.95 * 6


def test_jumps_a_pause_and_a_joystick_do_not_poison_the_model(graph):
    graph.start("grs_estimator", {"interface": "joint_state"})
    rig = Rig(graph).cruises()
    car, vehicle = rig.car, rig.vehicle
    for jump in (0.0, 100.0, -300.0):
        car.t += jump
        car.y += 0.0 if jump else 0.5
        rig.is_unharmed()

    held, step, car.dt = copy.deepcopy(vehicle.last), car.dt, 0.0
    vehicle.spoil = lambda _: held
    rig.status.becomes("stop", "stale")
    vehicle.spoil, car.dt = None, step
    rig.is_unharmed()
    estimate = json.loads(graph.call(Trigger, "grs_estimator/estimate").message)
    assert estimate["model"]["steer"]["gain"] == pytest.approx(1.0, abs=0.2)

    # The joystick drives straight on, which stays in the corridor only from this part of the wave.
    graph.wait(lambda: 21 < car.x % 25 < 22)
    car.joystick = lambda car: (3 * (1.5 - car.v), 0.15 * math.cos(3 * car.t) - 0.5 * car.yaw)
    vehicle.runs_for(4.0)
    car.joystick = None
    vehicle.runs_for(4.0)
    rig.is_unharmed()
