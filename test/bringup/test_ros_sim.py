"""`rpc sim`, and what keeps a simulation or a rehearsal away from a real vehicle."""

import json
import os
import signal
import sys

import message_packages
import pytest

pytest.importorskip("rclpy")
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from ros_graph import LATCHED, Vehicle
from std_srvs.srv import SetBool

from rpc_ros.bringup.wiring import finish, merge, rehearsal_names, simulation
from rpc_ros.nodes.settings import NODES, everywhere

pytestmark = pytest.mark.ros


def sim(graph, *arguments, scenario="s.yaml", **options):
    (graph.folder / "s.yaml").write_text("goal: [12, 2]\nobstacles: [[6, 3, 1]]")
    command = [sys.executable, "-m", "rpc_ros", "sim", scenario, *arguments]
    return graph.spawn(command, start_new_session=True, **options)


def summary_of(graph, process):
    graph.wait(lambda: process.poll() is not None, timeout=240)
    assert process.returncode == 0
    assert "here/report.png" in process.log.read_text()
    return json.loads((graph.folder / "here/summary.json").read_text())


def test_sim_drives_to_the_goal_and_writes_its_files(graph):
    summary = summary_of(graph, sim(graph, "--out", "here"))
    assert summary["reached_goal"]
    assert summary["max_error"] < 0.08


@pytest.mark.parametrize("method", ["paper", "rpc"])
def test_both_methods_drive_the_paper_scenario_beside_two_busy_loops(graph, method):
    for _ in range(2):
        graph.spawn([sys.executable, "-c", "while True: pass"])
    process = sim(graph, "--controller", method, "--out", "here", scenario="paper")
    summary = summary_of(graph, process)
    assert summary["reached_goal"]
    assert summary["max_error"] < 0.05
    assert (summary["time_out_of_band"], summary["steering_faults"]) == (0, 0)


def test_over_ackermann_no_acceleration_is_not_taken_for_an_unlimited_one(graph, generated):
    # The paper's first commands are exactly zero, with a speed far below the flying start's.
    process = sim(graph, "--controller", "paper", "--out", "here", scenario="paper", env=generated)
    summary = summary_of(graph, process)
    assert summary["reached_goal"]
    assert summary["time_out_of_band"] == 0


@pytest.mark.parametrize("inherited", [signal.SIG_DFL, signal.SIG_IGN])
@pytest.mark.parametrize("whole_group", [True, False])
def test_interrupting_sim_leaves_no_traceback_and_no_process(graph, whole_group, inherited):
    process = sim(graph, preexec_fn=lambda: signal.signal(signal.SIGINT, inherited))
    odometry = graph.listen(Odometry, "/odom")
    graph.wait(lambda: odometry and odometry[-1].pose.pose.position.x > 1)
    (os.killpg if whole_group else os.kill)(
        process.pid, signal.SIGINT if whole_group else signal.SIGTERM
    )
    graph.wait(lambda: process.poll() is not None)
    assert process.returncode == 130
    assert "Traceback" not in process.log.read_text()
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_sim_refuses_a_domain_that_already_has_a_vehicle(graph):
    graph.node.create_publisher(Odometry, "/odom", 10)
    process = sim(graph)
    graph.wait(lambda: process.poll() is not None)
    assert process.returncode == 2
    assert "already publishes odom" in process.log.read_text()


def simulated(**more):
    chosen = {"simulation_only": True, "interface": "joint_state", **more}
    return finish(merge(simulation("rehearsal"), everywhere(chosen)))


def test_a_simulation_sends_a_real_vehicle_nothing(graph):
    vehicle, status, paths = (
        Vehicle(graph),
        graph.status(),
        graph.listen(PathMessage, "path", LATCHED),
    )
    odometry = graph.listen(Odometry, "odom")
    plant, *_ = (graph.start(name, parameters) for name, parameters in simulated().items())
    graph.wait(lambda: plant.poll() is not None)
    assert plant.returncode == 2
    assert f"already publishes odometry on {graph.namespace}/odom" in plant.log.read_text()
    status.becomes("waiting", "simulated plant")
    graph.wait(lambda: graph.node.count_publishers(f"{graph.namespace}/path"))
    vehicle.runs_for(2.0)
    assert (vehicle.commands, paths) == ([], [])
    assert {message.child_frame_id for message in odometry} == {""}


def test_a_simulation_ends_when_a_real_vehicle_appears(graph):
    status = graph.status()
    plant, *_ = (graph.start(name, parameters) for name, parameters in simulated().items())
    status.becomes("tracking")
    vehicle = Vehicle(graph)
    graph.wait(lambda: plant.poll() == 2)
    status.becomes("stop")
    heard = len(vehicle.commands)
    vehicle.runs_for(1.0)
    assert len(vehicle.commands) == heard


def test_a_rehearsal_shares_no_topic_with_the_car_in_its_namespace(graph):
    env = message_packages.environment() if message_packages.available() else None
    vehicle, (inside, remappings) = Vehicle(graph), rehearsal_names(graph.namespace)
    status, wiring = graph.status("rehearsal/"), simulated(publish_clock=True, start_enabled=False)
    for name in NODES:
        parameters = wiring[name] | {"use_sim_time": True}
        graph.start(name, parameters, below="/rehearsal", env=env, remappings=remappings)
    assert graph.call(SetBool, "rehearsal/controller/enable", data=True).success
    status.becomes("goal_reached")
    topics = graph.topics_of(inside)
    wanted = "odom", "joint_command", "clock", "diagnostics", *(["tf"] if env is not None else [])
    assert {f"{inside}/{name}" for name in wanted} <= topics
    assert [topic for topic in topics if not topic.startswith(f"{inside}/")] == []
    assert not vehicle.commands


@pytest.mark.parametrize(
    ("given", "used"),
    [("", "rehearsal"), ("/", "/rehearsal"), ("a/b/", "a/b/rehearsal"), ("/a", "/a/rehearsal")],
)
def test_a_rehearsal_lies_below_any_namespace(given, used):
    assert rehearsal_names(given)[0] == used


def test_an_interrupt_never_strikes_inside_a_callback(graph):
    program = """
import signal
from rpc_ros.bringup.local import local_graph

def watcher():
    import rclpy
    node = rclpy.create_node("watcher")
    node.create_timer(0.01, lambda: (signal.raise_signal(signal.SIGINT), print("finished")))
    return node

try:
    with local_graph({}, watcher) as graph:
        graph.wait(lambda: False)
except KeyboardInterrupt:
    print("interrupted")
"""
    process = graph.spawn([sys.executable, "-c", program])
    graph.wait(lambda: process.poll() is not None)
    assert process.log.read_text().split() == ["finished", "interrupted"]


def test_the_latency_is_timed_beside_a_bare_echo(graph):
    bench = "bench", "--part", "latency", "--quick"
    process = graph.spawn([sys.executable, "-m", "rpc_ros", *bench])
    graph.wait(lambda: process.poll() is not None)
    assert process.returncode == 0
    assert process.log.read_text().count("ms median") == 2
