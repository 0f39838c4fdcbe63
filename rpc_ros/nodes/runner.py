"""Running one node as a process. Nothing heavy is imported before the signals are caught."""

from __future__ import annotations

import faulthandler
import gc
import importlib
import os
import signal
import sys
import time
from typing import Any

from rpc_ros.errors import InputError, RpcError, SetupError

_LAST_WORDS = 3.0  # s that a node may take to finish; launch waits 5 s before SIGTERM
_HUNG = 8.0  # s after which one that has not exited never will; launch kills it at 10 s
_STDERR = 2  # `sys.stderr` may have no descriptor, and an error then would cost the stop


def import_rclpy() -> Any:
    """Import rclpy, or say how to get it."""
    try:
        return importlib.import_module("rclpy")
    except ImportError as error:
        raise SetupError(
            f"ROS 2 is not available ({error}): source your ROS install, or run "
            'pip install ".[ros]" in a clone, inside a virtual environment'
        ) from None


def run(module: str, name: str, background: bool = False, package: str = "rpc_ros.nodes") -> int:
    """Spin the node class `name` of `<package>.<module>`, and return the exit status.

    A `background` node yields the processor to the controller, which wakes on the same odometry.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow matrices this small
    try:
        _spin(f"{package}.{module}", name, background, signals)
    except RpcError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        faulthandler.cancel_dump_traceback_later()  # the caller may have more to do
        for number in (signal.SIGINT, signal.SIGTERM):  # a second one must not spoil the exit
            signal.signal(number, signal.SIG_IGN)
    return 0


def _spin(module: str, name: str, background: bool, signals: list[int]) -> None:
    rclpy = import_rclpy()
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    build = getattr(importlib.import_module(module), name)
    try:
        # rclpy's own handlers would shut the context down before the stop could be sent.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError("bad ROS arguments: " + " ".join(str(error).split())) from None
    try:
        node, executor = build(), SingleThreadedExecutor()
        executor.add_node(node)
        if background:
            os.nice(5)
        gc.freeze()  # a full collection of the imports would stall the control loop
        try:
            while not signals:
                executor.spin_once(timeout_sec=0.1)
        finally:
            # Further signals are ignored, and the middleware may block with the interpreter's lock.
            faulthandler.dump_traceback_later(_HUNG, file=_STDERR, exit=True)
            deadline = time.monotonic() + _LAST_WORDS
            while not node.wind_down() and time.monotonic() < deadline:
                executor.spin_once(timeout_sec=0.02)
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
