"""A ROS graph that stays on this machine, with nodes started without the launch system."""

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
from rpc_ros.nodes.settings import Wiring

_PATIENCE = 60.0  # s without progress
_INTERRUPTS = signal.SIGINT, signal.SIGTERM


@contextlib.contextmanager
def local_graph(wiring: Wiring, make_watcher: Callable[[], Any]) -> Iterator[LocalGraph]:
    """Start ROS with a watching node in this process, and end every node on the way out."""
    _isolate()
    with contextlib.ExitStack() as cleanup:
        signals = cleanup.enter_context(_deferred_signals())
        rclpy = import_rclpy()
        from rclpy.signals import SignalHandlerOptions

        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.try_shutdown)
        folder = pathlib.Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        graph = LocalGraph(folder, wiring, make_watcher(), rclpy.get_global_executor(), signals)
        cleanup.callback(graph.close)
        yield graph


@contextlib.contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Only note interrupts, since rclpy turns one that strikes in its C code into another error."""
    signals: list[int] = []
    for number in _INTERRUPTS:  # a background job inherits SIGINT as ignored
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        yield signals
    finally:
        for number in _INTERRUPTS:
            signal.signal(number, signal.default_int_handler)
    if signals:
        raise KeyboardInterrupt


def _isolate() -> None:
    """Keep ROS traffic on this machine."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    if not os.environ.get("ROS_DOMAIN_ID"):
        os.environ["ROS_DOMAIN_ID"] = str(random.SystemRandom().randint(1, 101))


class LocalGraph:
    """Starts nodes as processes, and notices when one fails."""

    def __init__(
        self, folder: pathlib.Path, wiring: Wiring, watcher: Any, executor: Any, signals: list[int]
    ) -> None:
        self._folder, self._wiring, self.watcher, self._executor = folder, wiring, watcher, executor
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._signals = signals
        executor.add_node(watcher)

    def spin(self, node: Any) -> None:
        """Let another node of this process run beside the watcher."""
        self._executor.add_node(node)

    def wait(self, done: Callable[[], object], progress: Callable[[], int] = int) -> None:
        """Spin the watcher until `done`, unless the count `progress` stands still for too long."""
        count, since = progress(), time.monotonic()
        while not done():
            self._executor.spin_once(timeout_sec=0.05)
            self._check()
            if progress() != count:
                count, since = progress(), time.monotonic()
            if time.monotonic() - since > _PATIENCE:
                raise SetupError(
                    f"no progress; the controller said: {self._last_words('controller')}"
                )

    def start(self, *names: str, package: str = "rpc_ros.nodes") -> None:
        """Start these nodes."""
        for name in names:
            file = self._folder / f"{name}.yaml"
            file.write_text(
                yaml.safe_dump({"/**": {"ros__parameters": self._wiring[name]}}), "utf-8"
            )
            command = [
                sys.executable,
                "-m",
                f"{package}.{name}",
                "--ros-args",
                "--params-file",
                str(file),
            ]
            with open(self._folder / f"{name}.log", "wb") as log:
                self._running[name] = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
                )

    def _last_words(self, name: str) -> str:
        log = (self._folder / f"{name}.log").read_text(errors="replace")
        return log.strip().rpartition("\n")[2].removeprefix("error: ")

    def _check(self) -> None:
        if self._signals:
            raise KeyboardInterrupt
        for name, process in self._running.items():
            if (process.poll() or 0) > 0:  # a node that someone killed is no failure of its own
                raise SetupError(f"the {name} node failed: {self._last_words(name)}")

    def close(self) -> None:
        """End every node."""
        for process in self._running.values():
            process.terminate()
        for process in self._running.values():
            try:
                process.wait(timeout=6.0)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
