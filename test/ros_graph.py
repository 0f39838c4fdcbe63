"""Real nodes in processes of their own, and a real rclpy node to talk to them."""

import contextlib
import itertools
import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import rclpy
import yaml
from cars import Car
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import SetBool
from visualization_msgs.msg import Marker, MarkerArray

from rpc_ros import Command
from rpc_ros.bringup.wiring import finish, simulation
from rpc_ros.nodes.settings import NODES

LATCHED = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_SERIAL = itertools.count()
_DEPTH = 100


class Graph:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.namespace = f"/test_{os.getpid()}_{next(_SERIAL)}"

    def __enter__(self):
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
            print(f"--- {process.args}\n{process.log.read_text()[-2500:]}")
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def spawn(self, command, env=None, **options):
        log = self.folder / f"{len(self.processes)}.log"
        with open(log, "w") as stream:
            process = subprocess.Popen(
                command,
                stdout=stream,
                stderr=stream,
                env=os.environ | (env or {}),
                cwd=self.folder,
                **options,
            )
        process.log = log
        self.processes.append(process)
        return process

    def start(
        self, name, parameters=None, *, files=(), below="", env=None, program=None, remappings=()
    ):
        own = self.folder / f"{len(self.processes)}.yaml"
        own.write_text(yaml.safe_dump({f"/**/{name}": {"ros__parameters": parameters}}))
        arguments = ["--ros-args", "-r", f"__ns:={self.namespace}{below}"]
        for remapping in remappings:
            arguments += ["-r", ":=".join(remapping)]
        for file in [*files, *([own] if parameters else [])]:
            arguments += ["--params-file", str(file)]
        return self.spawn(
            [sys.executable, *(program or ["-m", f"rpc_ros.nodes.{name}"]), *arguments], env
        )

    def wait(self, condition, timeout=240.0):
        """The timeout only ends a hang: a lockstep drive on a busy machine takes minutes."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition was not met in time"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def topics_of(self, namespace):
        """Return every topic that the nodes in a namespace publish or subscribe to."""
        node = self.node
        return {
            topic
            for pair in node.get_node_names_and_namespaces()
            if pair[1] == namespace
            for ask in (
                node.get_publisher_names_and_types_by_node,
                node.get_subscriber_names_and_types_by_node,
            )
            for topic, _ in ask(*pair)
        }

    def listen(self, kind, topic, qos=_DEPTH):
        """Return a list that fills during waits. Discovery takes any time, so wait on it first."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def caught_up(self, stream):
        """Return its messages once they reach this moment: topics keep no order between them."""
        until = len(stream) + _DEPTH
        self.wait(lambda: len(stream) > until)
        return stream

    def publisher(self, kind, topic, qos=10, listeners=1):
        made = self.node.create_publisher(kind, topic, qos)
        self.wait(lambda: made.get_subscription_count() >= listeners)
        return made

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.wait(client.service_is_ready)
        for _ in range(6):  # Fast DDS can drop the first reply while discovery is still under way
            future, deadline = client.call_async(kind.Request(**fields)), time.monotonic() + 10
            self.wait(lambda f=future, d=deadline: f.done() or time.monotonic() > d)
            if future.done():
                return future.result()
        raise AssertionError(f"{name} did not answer")

    def status(self, below=""):
        return Status(self, self.listen(String, f"{below}controller/status", LATCHED))

    def diagnoses(self):
        """Return a function that waits for a node's status on /diagnostics to hold some words."""
        reports = self.listen(DiagnosticArray, "/diagnostics")

        def last(node, words):
            name = f"{self.namespace}/{node}"
            ours = [each for report in reports for each in report.status if each.name == name]
            return ours and words in ours[-1].message and ours[-1]

        return lambda node, words="": self.wait(lambda: last(node, words))

    def enable(self, on=True):
        assert self.call(SetBool, "controller/enable", data=on).success


@contextlib.contextmanager
def held_up(process):
    """Take the processor away from a process, as a busy machine might."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


class Status:
    def __init__(self, graph, messages):
        self.graph, self._messages = graph, messages

    @property
    def messages(self):
        return self.graph.wait(lambda: self._messages)

    @property
    def now(self):
        return self.messages[-1].data

    def ever(self, word):
        return any(word in message.data for message in self.messages)

    def becomes(self, start, *words):
        self.graph.wait(
            lambda: self.now.startswith(start) and all(word in self.now for word in words)
        )


class Vehicle:
    """A `Car` on joint_state that holds its last command. `spoil` edits its odometry.

    Each command acts for one step, so a busy machine slows the car's time and not its commands.
    """

    def __init__(self, graph, qos=10, **habits):
        self.car, self.spoil, self.silent = Car(drag=0.5, **habits), None, False
        self.commands = graph.listen(JointState, "joint_command", 1000)
        self._odometry = graph.node.create_publisher(Odometry, "odom", qos)
        self._graph, self._used, self._waited = graph, 0, 0
        graph.node.create_timer(self.car.dt, self._tick)

    def _tick(self):
        fresh, self._used = self.commands[self._used :], len(self.commands)
        self._waited = 0 if fresh else self._waited + 1
        if self.commands and 0 < self._waited < 10:
            return
        for last in fresh or self.commands[-1:] or [None]:
            fields = (last.effort[1], last.position[0], last.velocity[1]) if last else (0, 0)
            self.car.apply(Command(*fields))
            self.car.v = max(self.car.v, 0.0)  # real brakes, unlike in test_supervisor.py
        t, x, y, yaw, v = self.car.measure()
        message = Odometry()
        message.header.frame_id = "map"
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(
            round((t + 5000) * 1e9), 10**9
        )
        pose = message.pose.pose
        pose.position.x, pose.position.y, message.twist.twist.linear.x = (
            float(x),
            float(y),
            float(v),
        )
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self.last = self.spoil(message) or message if self.spoil else message
        if not self.silent:
            self._odometry.publish(self.last)

    def runs_for(self, seconds):
        until = self.car.t + seconds
        self._graph.wait(lambda: self.car.t >= until)


def pose(x, y, frame="map"):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y = float(x), float(y)
    return message


def path(xy, frame="map"):
    message = PathMessage(poses=[pose(x, y, frame) for x, y in xy])
    message.header.frame_id = frame
    return message


def cylinder(x, y, radius, frame="map", **fields):
    marker = Marker(**{"type": Marker.CYLINDER, "pose": pose(x, y).pose, **fields})
    marker.header.frame_id = frame
    marker.scale.x = marker.scale.y = 2.0 * radius
    return MarkerArray(markers=[marker])


def start_all(graph, scenario, below="", **extra):
    if "\n" in scenario:
        (graph.folder / "s.yaml").write_text(scenario)
        scenario = str(graph.folder / "s.yaml")
    wiring = finish(simulation(scenario))
    return {
        name: graph.start(name, wiring[name] | extra.get(name, {}), below=below) for name in NODES
    }, wiring


def track(odometry):
    return np.array(
        [(m.pose.pose.position.x, m.pose.pose.position.y, m.twist.twist.linear.x) for m in odometry]
    )
