"""`colcon build`, then `ros2 launch`, with the real launch system."""

import importlib.util
import os
import shlex
import shutil
import signal
import subprocess

import pytest
from conftest import ROOT

# The repository's own launch folder imports as an empty package, so probe for launch_ros.
MISSING = not (
    importlib.util.find_spec("launch_ros") and shutil.which("ros2") and shutil.which("colcon")
)
pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(MISSING, reason="needs launch_ros, ros2 and colcon"),
]


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workspace")
    skipped = shutil.ignore_patterns(".*", "build", "install", "log", "out", "*.egg-info")
    shutil.copytree(ROOT, folder / "src/rpc_ros", ignore=skipped)
    subprocess.run(["colcon", "build"], cwd=folder, check=True)
    return folder


@pytest.fixture
def launch(graph, workspace):
    started = []

    def start(file, *arguments):
        target = [file] if file.startswith("/") else ["rpc_ros", file]
        words = shlex.join([*target, f"namespace:={graph.namespace}", "rviz:=false", *arguments])
        script = f"source {workspace}/install/setup.bash && exec ros2 launch {words}"
        started.append(
            graph.spawn(
                ["bash", "-c", script],
                start_new_session=True,
                # A terminal's job has this, whereas a suite in the background hands on "ignore".
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
            process.wait(20)
            assert "Traceback" not in process.log.read_text()
            assert "process has died" not in process.log.read_text()
            with pytest.raises(ProcessLookupError):
                os.killpg(process.pid, 0)


@pytest.mark.parametrize(
    "arguments",
    [
        (),
        ("controller:=paper",),
        ("lockstep:=false",),
        ("scenario:=warehouse",),
        ("scenario:=random", "controller:=paper", "use_sim_time:=true", "params_file:=own.yaml"),
    ],
)
def test_the_simulation_reaches_the_goal(graph, launch, arguments):
    (graph.folder / "own.yaml").write_text(
        "/**:\n  ros__parameters: {speed_max: 3, interface: joint_state}"
    )
    status = graph.status()
    launch("sim.launch.py", *arguments)
    status.becomes("goal_reached")


def test_a_vehicle_is_reached_on_its_own_topics_and_moves_only_when_enabled(graph, launch):
    from nav_msgs.msg import Odometry
    from rclpy.qos import qos_profile_sensor_data

    (graph.folder / "path.csv").write_text("x,y\n0,0\n4,0\n")
    (graph.folder / "car.yaml").write_text(
        "base: ros2_control\nodom_topic: base/odom\ncommand_topic: base/cmd_vel"
    )
    status, odometry = graph.status(), graph.listen(Odometry, "base/odom", qos_profile_sensor_data)
    driver = graph.start(
        "outside_driver",
        below="/base",
        program=[str(ROOT / "test/outside_driver.py"), "twist_stamped"],
    )
    launch("vehicle.launch.py", "vehicle:=car.yaml", "path_file:=path.csv")
    status.becomes("disabled", "enable")
    graph.wait(lambda: "connected" in driver.log.read_text())
    graph.enable()
    status.becomes("goal_reached")
    assert odometry[-1].pose.pose.position.x == pytest.approx(4, abs=0.15)


INCLUDING = """
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import SetRemap
from launch_ros.substitutions import FindPackageShare

def generate_launch_description():
    remaps = [SetRemap(name, "/real" + name.strip("/")) for name in ("odom", "cmd_vel", "/clock")]
    file = [FindPackageShare("rpc_ros"), "/launch/vehicle.launch.py"]
    included = IncludeLaunchDescription(file, launch_arguments=[("vehicle", "car.yaml")])
    return LaunchDescription([*remaps, included])
"""


@pytest.mark.parametrize("included", [False, True])
def test_a_rehearsal_follows_a_path_file_and_shares_no_topic(graph, launch, included):
    from nav_msgs.msg import Odometry
    from rclpy.qos import qos_profile_sensor_data
    from std_srvs.srv import SetBool

    (graph.folder / "path.csv").write_text("x,y\n5,5\n5,9\n")
    (graph.folder / "car.yaml").write_text("base: gazebo\nodom_topic: /odom\ncommand_topic: /cmd")
    (graph.folder / "own.yaml").write_text("/**: {ros__parameters: {simulation_only: false}}")
    (graph.folder / "outer.launch.py").write_text(INCLUDING)
    graph.node.create_publisher(Odometry, "odom", qos_profile_sensor_data)  # the real car's
    status, inside = graph.status("rehearsal/"), f"{graph.namespace}/rehearsal"
    launch(
        str(graph.folder / "outer.launch.py") if included else "vehicle.launch.py",
        *("vehicle:=car.yaml", "path_file:=path.csv", "params_file:=own.yaml"),
        *("rehearse:=true", "use_sim_time:=true"),
    )
    assert graph.call(SetBool, "rehearsal/controller/enable", data=True).success
    status.becomes("goal_reached")
    topics = graph.topics_of(inside)
    assert {f"{inside}/{name}" for name in ("odom", "cmd_vel", "clock")} <= topics
    assert [topic for topic in topics if not topic.startswith(f"{inside}/")] == []


def test_the_simulation_refuses_to_drive_beside_a_real_vehicle(graph, launch):
    from ros_graph import Vehicle

    vehicle = Vehicle(graph)
    process = launch("sim.launch.py")
    graph.wait(lambda: process.poll() is not None)
    assert process.returncode != 0
    assert f"already publishes odometry on {graph.namespace}/odom" in process.log.read_text()
    assert not vehicle.commands


def test_a_bad_argument_ends_the_launch_with_its_cause(graph, launch):
    process = launch("sim.launch.py", "scenario:=papr")
    graph.wait(lambda: process.poll() is not None)
    assert process.returncode != 0
    assert "did you mean 'paper'" in process.log.read_text()


def test_a_dump_of_the_running_nodes_starts_them_again(graph, launch):
    status, first = graph.status(), launch("sim.launch.py", "use_sim_time:=true")
    status.becomes("tracking")
    dump = ""
    for name in ("plant", "planner", "grs_estimator", "controller"):
        words = ["ros2", "param", "dump", "--no-daemon", "--spin-time", "5"]
        process = graph.spawn([*words, f"{graph.namespace}/{name}"])
        graph.wait(lambda p=process: p.poll() is not None)
        assert process.returncode == 0
        dump += process.log.read_text()
    os.killpg(first.pid, signal.SIGINT)
    graph.wait(lambda: first.poll() is not None)
    (graph.folder / "dump.yaml").write_text(dump)
    alone = graph.start("planner", files=[graph.folder / "dump.yaml"])
    graph.wait(lambda: "waiting for odometry" in alone.log.read_text() or alone.poll())
    assert alone.poll() is None
    alone.terminate()
    graph.wait(lambda: not graph.node.count_publishers(f"{graph.namespace}/odom"))
    status = graph.status()
    launch("sim.launch.py", "params_file:=dump.yaml")
    status.becomes("tracking")
    status.becomes("goal_reached")
    assert graph.node.count_publishers("/clock") == 1
