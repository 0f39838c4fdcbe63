"""A log as a ROS 2 bag (sqlite3 or MCAP) or a ROS 1 bag, read with the rosbags library."""

from __future__ import annotations

import contextlib
import math
import pathlib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from rpc_ros.errors import InputError, SetupError
from rpc_ros.logs.decoding import CommandReader, Received, frame_of, read_pose, seconds
from rpc_ros.logs.events import Measured, Origin, Sent

SUFFIXES = ".bag", ".db3", ".mcap"
TWIST_LEVER = 0.33  # m; a Twist has no steering angle, so this wheelbase stands in
_POSES = "Odometry", "PoseStamped", "PoseWithCovarianceStamped"
_FORMS = {"AckermannDriveStamped": "ackermann", "JointState": "joint_state"}
_FORMS |= {"Twist": "twist", "TwistStamped": "twist_stamped"}
_FLOATS = "Float32", "Float64"
_FEWEST_POSES = 10  # so that a goal or an initial pose is not taken for the car's
_OTHER_CLOCK = 5.0  # s between the ages of two stamps
_FOLLOW = 0.1  # share by which each pose updates the age of the stamps
# Bags from before Iron hold no definitions, and the library has none of these.
_ACKERMANN = {
    "AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\nfloat32 speed\n"
    "float32 acceleration\nfloat32 jerk",
    "AckermannDriveStamped": "std_msgs/Header header\nackermann_msgs/AckermannDrive drive",
}


class Topics(NamedTuple):
    """The user's choices, named as the options are. A topic left empty is found by its type."""

    pose_topic: str = ""
    command_topic: str = ""
    steer_topic: str = ""
    speed_topic: str = ""
    accel_topic: str = ""
    steer_scale: float = 1.0
    drive_scale: float = 1.0


class BagLog:
    """Poses keep their stamps. Commands are timed by their arrival, as a controller sees it."""

    def __init__(self, path: pathlib.Path, wanted: Topics) -> None:
        self._path, self._wanted, self.origin = path, wanted, Origin()
        with self._reader() as reader:
            counted = {name: info for name, info in reader.topics.items() if info.msgcount}
            self._kinds = {
                name: str(info.msgtype).rpartition("/")[2] for name, info in counted.items()
            }
            if not counted:
                raise InputError("it is empty: it holds no messages")
            lively = [name for name, info in counted.items() if info.msgcount >= _FEWEST_POSES]
            self._pose = self._choose("pose_topic", _POSES, lively)
            self._floats = {
                self._choose(option, _FLOATS, ()): option.removesuffix("_topic")
                for option in ("steer_topic", "speed_topic", "accel_topic")
                if getattr(wanted, option)
            }
            self._command = ""
            if wanted.command_topic or not wanted.steer_topic:
                readable = [name for name in counted if self._holds_commands(reader, name)]
                self._command = self._choose("command_topic", _FORMS, readable)
                self.origin.keys["interface"] = _FORMS[self._kinds[self._command]]
                self.origin.keys["command_topic"] = self._command
        if self._kinds[self._pose] == "Odometry":
            self.origin.keys["odom_topic"] = self._pose
        else:
            plain = self._kinds[self._pose] == "PoseStamped"
            self.origin.keys["localisation"] = "pose" if plain else "pose_with_covariance"
            self.origin.keys["pose_topic"] = self._pose

    @contextlib.contextmanager
    def _reader(self) -> Iterator[Any]:
        try:
            from rosbags.highlevel import AnyReader
            from rosbags.typesys import Stores, get_types_from_msg, get_typestore
        except ImportError as error:
            raise SetupError(
                f'reading a bag needs {error.name}: run pip install ".[bags]" in a clone'
            ) from None
        store = get_typestore(Stores.ROS2_HUMBLE)
        for name, text in _ACKERMANN.items():
            store.register(get_types_from_msg(text, f"ackermann_msgs/msg/{name}"))
        with contextlib.ExitStack() as stack:
            try:
                reader = stack.enter_context(AnyReader([self._path], default_typestore=store))
            except Exception as error:  # the library lets its decoders' own errors through
                raise InputError(
                    f"it is cut off or not a bag ({str(error).rstrip('.'):.120}); "
                    "`ros2 bag reindex`, `mcap recover` or `rosbag reindex` may repair it"
                ) from None
            yield reader

    def _holds_commands(self, reader: Any, topic: str) -> bool:
        """Tell commands from the joint states that most robots publish."""
        if self._kinds[topic] != "JointState":
            return True
        first = next(self._messages(reader, [topic]), None)
        return first is not None and CommandReader("joint_state", 1.0).read(first[2]) is not None

    def _choose(self, option: str, kinds: Collection[str], likely: Collection[str]) -> str:
        named, flag = getattr(self._wanted, option), "--" + option.replace("_", "-")
        fitting = sorted(name for name, kind in self._kinds.items() if kind in kinds)
        chosen = [
            name
            for name in fitting
            if (name.strip("/") == named.strip("/") if named else name in likely)
        ]
        if len(chosen) == 1:
            return chosen[0]
        if chosen:
            raise InputError(f"several topics fit: {', '.join(chosen)}; choose one with {flag}")
        problem = f"it has no topic {named + ' ' if named else ''}of type {', '.join(kinds)}"
        if named and fitting:
            raise InputError(f"{problem}; {flag} may be {', '.join(fitting)}")
        floats = sorted(name for name, kind in self._kinds.items() if kind in _FLOATS)
        if floats and option == "command_topic":
            problem += (
                f"; name the steering with --steer-topic and --steer-scale: {', '.join(floats)}"
            )
        raise InputError(problem)

    def _messages(self, reader: Any, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Yield topic, time of arrival and message, as far as the bag can be read."""
        connections = [one for one in reader.connections if one.topic in topics]
        try:
            for connection, arrival, raw in reader.messages(connections):
                self.origin.share = (arrival - reader.start_time) / max(reader.duration, 1)
                yield connection.topic, 1e-9 * arrival, reader.deserialize(raw, connection.msgtype)
        except Exception as error:
            share = f"{self.origin.share:.0%}"
            self.origin.warnings["cut"] = (
                f"the log is cut off or damaged after {share}: {error!s:.120}"
            )

    def events(self, commands_only: bool = False) -> Iterator[Measured | Sent]:
        """Yield poses and commands, on the clock of the poses' stamps."""
        topics = [self._command, *self._floats, *([] if commands_only else [self._pose])]
        commands = CommandReader(self.origin.keys.get("interface", ""), TWIST_LEVER)
        held, age = Received(None, math.nan, None), math.nan
        with self._reader() as reader:
            for topic, arrival, message in self._messages(reader, topics):
                if topic == self._pose:
                    stamp = seconds(message.header.stamp) or arrival
                    steady = abs(arrival - stamp - age) < _OTHER_CLOCK
                    age = age + _FOLLOW * (arrival - stamp - age) if steady else arrival - stamp
                    yield self._measured(stamp, message)
                    continue
                if topic in self._floats:
                    name, wanted = self._floats[topic], self._wanted
                    scale = wanted.steer_scale if name == "steer" else wanted.drive_scale
                    held = held._replace(**{name: scale * message.data})
                elif (read := commands.read(message)) is not None:
                    held = read
                    self._compare_clocks(message, arrival - age)
                if all(math.isfinite(value or 0.0) for value in held):
                    yield Sent(
                        arrival - (0.0 if math.isnan(age) else age),
                        held.steer,
                        held.accel,
                        held.speed,
                    )

    def _measured(self, stamp: float, message: Any) -> Measured:
        kind, self.origin.keys["frame"] = self._kinds[self._pose], frame_of(message)
        try:
            pose = read_pose(message.pose if kind == "PoseStamped" else message.pose.pose, "a pose")
        except InputError as error:
            self.origin.warnings["gaps"] = f"{error}, and was left out"
            pose = math.nan, math.nan, math.nan
        return Measured(stamp, *pose, message.twist.twist.linear.x if kind == "Odometry" else None)

    def _compare_clocks(self, command: Any, now: float) -> None:
        stamp = seconds(command.header.stamp) if hasattr(command, "header") else 0.0
        if stamp and abs(stamp - now) > _OTHER_CLOCK:
            self.origin.warnings["clocks"] = (
                f"commands and poses are stamped by two clocks, {abs(stamp - now):.0f} s apart: "
                "check use_sim_time and the computers' time. Arrival times were used instead"
            )
