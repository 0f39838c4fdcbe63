"""`rpc inspect` on tables and on bags of every kind."""

import json
import math
import sys

import numpy as np
import pytest
from conftest import ROOT
from drives import drive

from rpc_ros.bringup.vehicles import load_vehicle
from rpc_ros.bringup.wiring import finish
from rpc_ros.cli import run

HEADER = "t,x,y,yaw,v,steer,speed_cmd"
GAIN = pytest.approx(1 / 0.33, rel=0.07)
ACKERMANN = {
    "AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\nfloat32 speed\n"
    "float32 acceleration\nfloat32 jerk",
    "AckermannDriveStamped": "std_msgs/Header header\nackermann_msgs/AckermannDrive drive",
}


@pytest.fixture
def inspect(tmp_path, capsys):
    """Return the findings, or the one line of the error."""

    def call(log, *options):
        status = run(["inspect", str(log), "--json", "--out", str(tmp_path / "out"), *options])
        out, err = capsys.readouterr()
        if status:
            assert (status, out, err.count("error: ")) == (2, "", 1)
            return err.splitlines()[-1]
        return json.loads(out)

    return call


def table(folder, rows, header=HEADER, mark=","):
    lines = [header.replace(",", mark), *(mark.join(f"{v:.5f}" for v in row) for row in rows)]
    (folder / "log.csv").write_text("\n".join(lines) + "\n")
    return folder / "log.csv"


class Messages:
    """Builds messages with the library's own types."""

    def __init__(self, ros1):
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self.ros1, self.store = (
            ros1,
            get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY),
        )
        for name, text in ACKERMANN.items():
            self.store.register(get_types_from_msg(text, f"ackermann_msgs/msg/{name}"))
        self.types = {name.rpartition("/")[2]: kind for name, kind in self.store.types.items()}

    def __getattr__(self, name):
        return self.types[name]

    def build(self, kind, row, offset):
        t, x, y, yaw, v, steer, speed = row
        stamp = self.store.types["builtin_interfaces/msg/Time"](
            *divmod(round((t + offset) * 1e9), 10**9)
        )
        head = self.Header(*[0] * self.ros1, stamp, "map")
        turned = self.Quaternion(0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
        pose = self.PoseWithCovariance(self.Pose(self.Point(x, y, 0), turned), np.zeros(36))

        def twist(ahead, turn):
            return self.Twist(self.Vector3(ahead, 0, 0), self.Vector3(0, 0, turn))

        asked, joints = twist(speed, speed * math.tan(steer) / 0.33), ["steering", "traction"]
        fields = {
            "Odometry": (head, "base", pose, self.TwistWithCovariance(twist(v, 0), np.zeros(36))),
            "PoseStamped": (head, pose.pose),
            "PoseWithCovarianceStamped": (head, pose),
            "AckermannDriveStamped": (head, self.AckermannDrive(steer, 0, speed, 0, 0)),
            "JointState": (head, joints, np.r_[steer, 0], np.r_[0, speed], np.zeros(0)),
            "Twist": (asked.linear, asked.angular),
            "TwistStamped": (head, asked),
            "Float64": (steer / 0.3,),
        }
        return self.types[kind](*fields[kind])


def bag(folder, topics, storage="SQLITE3", offset=0.0):
    """Write poses at 50 Hz and commands at 20 Hz, whose stamps are off by `offset`."""
    pytest.importorskip("rosbags")
    from rosbags import rosbag1, rosbag2

    make = Messages(ros1=storage == "ROS1")
    path = folder / ("drive.bag" if make.ros1 else "drive")
    if make.ros1:
        writer, pack = rosbag1.Writer(path), make.store.serialize_ros1
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        pack = make.store.serialize_cdr
    with writer:
        names = {topic: make.types[kind].__msgtype__ for topic, kind in topics.items()}
        lines = {t: writer.add_connection(t, n, typestore=make.store) for t, n in names.items()}
        for i, row in enumerate(drive(15, every=5)):
            for topic, kind in topics.items():
                measured = kind.startswith(("Odometry", "Pose"))
                if i % (2 if measured else 5) == 0:
                    message = make.build(kind, row, 0.0 if measured else offset)
                    writer.write(lines[topic], round(row[0] * 1e9), pack(message, names[topic]))
    return path


USUAL = {"/odom": "Odometry", "/drive": "AckermannDriveStamped"}


def test_a_table_gives_the_figures_a_picture_and_a_vehicle_file(tmp_path, inspect):
    found = inspect(table(tmp_path, drive()))
    assert (found["steer_gain"], found["faults"], found["warnings"]) == (GAIN, [], [])
    assert found["driving_s"] == pytest.approx(24.4, abs=0.3)
    assert found["delay"] + found["lag"] == pytest.approx(0.15, abs=0.04)
    assert found["coverage"] >= 0.97
    assert found["set_empty_share"] < 0.05
    assert 1 <= found["turn_radius_left"] / (0.33 / math.tan(0.3)) < 1.4
    assert found["braking"] < 0.6  # it never slowed down any harder
    assert (tmp_path / "out/findings.png").stat().st_size > 20_000
    vehicle = load_vehicle(str(tmp_path / "out/vehicle.yaml"), ROOT / "config/vehicles")
    assert finish(vehicle.parameters())["controller"]["limits.max_steer"] == 0.3


def test_an_edited_vehicle_file_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "vehicle.yaml").write_text("base: f1tenth\n")
    assert run(["inspect", str(table(tmp_path, drive(8))), "--out", str(tmp_path)]) == 0
    assert (tmp_path / "vehicle.yaml").read_text() == "base: f1tenth\n"
    assert "vehicle_2.yaml" in capsys.readouterr().out


def test_a_fault_is_put_on_the_time_line(tmp_path, inspect):
    found = inspect(table(tmp_path, drive(halved_at=12)))
    when = pytest.approx(113, abs=1)
    assert found["faults"] == [{"t": when, "channel": "steer", "kind": "weakened"}]
    assert found["steer_gain"] == pytest.approx(0.5 / 0.33, rel=0.1)


@pytest.mark.parametrize("mark", [";", "\t", " "])
def test_a_table_may_have_other_names_units_and_marks(tmp_path, inspect, mark):
    rows = np.array(drive(10)) * (1e3, 1, 1, 180 / math.pi, 3.6, 180 / math.pi, 1)
    header = "Time[ms],X,Y,yaw_deg,speed_kmh,Steering(deg),speed_cmd"
    found = inspect(table(tmp_path, rows, header, mark))
    assert (found["steer_gain"], found["warnings"]) == (GAIN, [])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (lambda: drive(10, echo=True), "computed from it"),
        (lambda: np.array(drive(10)) * (1, 1, 1, 1, -1, 1, 1), "the twist is negated"),
        (lambda: np.array(drive(10)) * (1, 1, 1, 1, 0, 1, 1), "missing or zero"),
        (lambda: np.array(drive(10)) * (1, 1, 1, 1, 2, 1, 1), "check its scale"),
        (
            lambda: [(r[0] + 1e6 * (i // 200 % 2), *r[1:]) for i, r in enumerate(drive(10))],
            "clocks",
        ),
    ],
)
def test_each_trap_is_warned_of(tmp_path, inspect, rows, words):
    assert [words in warning for warning in inspect(table(tmp_path, rows()))["warnings"]] == [True]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "it is empty"),
        (HEADER + "\n", "no rows"),
        ("t,x,y,v\n0,0,0,0\n", "no column named yaw, steer"),
        (HEADER + "\n0,0,0,0,0,0,0\n1,0,zero,0,0,0,0\n", "line 3"),
        (HEADER + "\n0,0,0,0,0,20,0\n", "cannot be radians"),
        (HEADER + "".join(f"\n{i / 50},1,2,0,0,0.1,0" for i in range(500)), "does not move"),
    ],
    ids=range(6),
)
def test_a_useless_table_gets_one_clear_line(tmp_path, inspect, text, words):
    (tmp_path / "log.csv").write_text(text)
    assert words in inspect(tmp_path / "log.csv")


def test_a_table_that_is_cut_off_is_read_as_far_as_it_goes(tmp_path, inspect):
    log = table(tmp_path, drive(10))
    log.write_text(log.read_text()[:-30])
    assert inspect(log)["warnings"] == ["the log is cut off in line 1001"]


@pytest.mark.parametrize(
    ("storage", "pose", "command"),
    [
        ("SQLITE3", "Odometry", "AckermannDriveStamped"),
        ("MCAP", "Odometry", "TwistStamped"),
        ("ROS1", "Odometry", "Twist"),
        ("MCAP", "PoseStamped", "JointState"),
        ("ROS1", "PoseWithCovarianceStamped", "AckermannDriveStamped"),
    ],
)
def test_bags_are_read_and_their_topics_found_by_type(tmp_path, inspect, storage, pose, command):
    found = inspect(bag(tmp_path, {"/a": pose, "/b": command}, storage))
    assert (found["steer_gain"], found["faults"]) == (GAIN, [])
    vehicle = load_vehicle(str(tmp_path / "out/vehicle.yaml"), ROOT / "config/vehicles")
    assert (vehicle.command_topic, vehicle.frame) == ("/b", "map")
    kinds = {"PoseStamped": "pose", "PoseWithCovarianceStamped": "pose_with_covariance"}
    assert vehicle.localisation == kinds.get(pose, "auto")
    assert ("pose" if pose in kinds else "odom", "/a") in vehicle.remappings()


def test_several_topics_are_listed_with_the_option_that_chooses(tmp_path, inspect):
    log = bag(tmp_path, USUAL | {"/mocap": "PoseStamped"})
    assert inspect(log).endswith("/mocap, /odom; choose one with --pose-topic")
    assert "may be /mocap, /odom" in inspect(log, "--pose-topic", "/odometry")
    assert inspect(log, "--pose-topic", "mocap")["steer_gain"] == GAIN


def test_a_float_topic_needs_naming_and_takes_a_scale(tmp_path, inspect):
    log = bag(tmp_path, {"/odom": "Odometry", "/servo": "Float64"})
    assert inspect(log).endswith("--steer-topic and --steer-scale: /servo")
    assert inspect(log, "--steer-topic", "/servo", "--steer-scale", "0.3")["steer_gain"] == GAIN


def test_commands_on_another_clock_are_warned_of_and_still_used(tmp_path, inspect):
    found = inspect(bag(tmp_path, USUAL, offset=1e6))
    assert (found["steer_gain"], "two clocks" in found["warnings"][0]) == (GAIN, True)


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP", "ROS1"])
def test_a_bag_that_is_cut_off_says_so(tmp_path, inspect, storage):
    log = bag(tmp_path, USUAL, storage)
    file = log if log.is_file() else max(log.iterdir(), key=lambda one: one.stat().st_size)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert "cut off" in str(inspect(log))


def test_a_missing_extra_is_named(tmp_path, inspect, monkeypatch):
    (tmp_path / "a.mcap").write_text("x")
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    assert ".[bags]" in inspect(tmp_path / "a.mcap")


def test_a_real_ros_1_bag(outside_data, inspect):
    options = "--pose-topic /vicon/jetracer1 --steer-topic /steering_1 --steer-scale 0.35"
    found = inspect(outside_data / "logs/dart/slow.bag", *options.split())
    assert (found["steer_gain"], found["faults"]) == (pytest.approx(6.7, rel=0.15), [])
