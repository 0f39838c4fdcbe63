"""`sim`: the four nodes as separate processes, started and watched without the launch system."""

from __future__ import annotations

import contextlib
import os
import pathlib
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import yaml

from rpc_ros.errors import SetupError
from rpc_ros.nodes.runner import import_rclpy
from rpc_ros.nodes.wiring import Wiring, everywhere, finish, merge, simulation
from rpc_ros.sim.loop import first_path
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import load_scenario, realise

_PATIENCE = 60.0  # s without a sign of life from the nodes
_LOOK_AROUND = 1.5  # s to discover a vehicle in a domain that the user chose


def simulate(
    name: str, path_file: str, method: str, seed: int, show: Callable[[Recording], None]
) -> Recording:
    """Drive a scenario over DDS in real time, and return its record."""
    scenario = realise(load_scenario(name, path_file), seed)
    wiring = finish(
        merge(simulation(name, path_file), everywhere({"method": method, "seed": seed}))
    )
    record = Recording(scenario, method, seed)
    record.follow(first_path(scenario))  # so an unreachable goal is reported before anything starts
    chosen = isolate()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        _ros() as rclpy,
        tempfile.TemporaryDirectory() as folder,
        _Processes(pathlib.Path(folder), wiring) as nodes,
    ):
        from rpc_ros.nodes.recorder import Recorder

        recorder = Recorder(record, show)
        executor = rclpy.get_global_executor()
        executor.add_node(recorder)

        def wait(done: Callable[[], bool]) -> None:
            rows, since = 0, time.monotonic()
            while not done():
                executor.spin_once(timeout_sec=0.05)
                nodes.check()
                if len(record.rows) > rows:
                    rows, since = len(record.rows), time.monotonic()
                if time.monotonic() - since > _PATIENCE:
                    raise SetupError(
                        f"the simulation made no progress; the controller says '{recorder.status}'"
                    )

        until = time.monotonic() + (_LOOK_AROUND if chosen else 0.0)
        wait(lambda: time.monotonic() >= until)
        if recorder.count_publishers("odom"):
            domain = os.environ["ROS_DOMAIN_ID"]
            raise SetupError(
                f"a vehicle already publishes odom in ROS domain {domain}; unset ROS_DOMAIN_ID"
            )
        nodes.start("plant", "grs_estimator", "controller")
        # The planner comes last, since its path sets the car going and no row may be missed.
        wait(lambda: recorder.hears_controller and recorder.count_publishers("plant/truth") > 0)
        nodes.start("planner")
        wait(lambda: record.finished)
    return record


def isolate() -> bool:
    """Keep ROS traffic on this machine. Return whether the user chose the domain."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    chosen = bool(os.environ.get("ROS_DOMAIN_ID"))
    if not chosen:
        os.environ["ROS_DOMAIN_ID"] = str(random.SystemRandom().randint(1, 101))
    return chosen


@contextlib.contextmanager
def _ros() -> Iterator[Any]:
    rclpy = import_rclpy()
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield rclpy
    finally:
        rclpy.try_shutdown()


class _Processes:
    """Starts nodes, notices when one dies, and ends them all on the way out."""

    def __init__(self, folder: pathlib.Path, wiring: Wiring) -> None:
        self._folder, self._wiring = folder, wiring
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, *names: str) -> None:
        for name in names:
            file = self._folder / f"{name}.yaml"
            file.write_text(
                yaml.safe_dump({"/**": {"ros__parameters": self._wiring[name]}}), "utf-8"
            )
            command = [
                sys.executable,
                "-m",
                f"rpc_ros.nodes.{name}",
                "--ros-args",
                "--params-file",
                str(file),
            ]
            with open(self._folder / f"{name}.log", "wb") as log:
                self._running[name] = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
                )

    def check(self) -> None:
        for name in ("plant", "controller", "planner"):
            if name in self._running and self._running[name].poll() not in (
                None,
                0,
                -signal.SIGKILL,
            ):
                last = (
                    (self._folder / f"{name}.log")
                    .read_text(errors="replace")
                    .strip()
                    .rpartition("\n")[2]
                )
                raise SetupError(f"the {name} node failed: {last.removeprefix('error: ')}")

    def __enter__(self) -> _Processes:
        return self

    def __exit__(self, *_: object) -> None:
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)  # an impatient second Ctrl-C
        for process in self._running.values():
            process.terminate()
        for process in self._running.values():
            try:
                process.wait(timeout=6.0)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        signal.signal(signal.SIGINT, previous)
