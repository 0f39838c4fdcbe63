"""Slow work on a thread of its own, with the result handed back on the node's thread."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.task import Future


class Worker:
    """Runs one job at a time. A job that raises has its exception as its result."""

    def __init__(self, node: Node) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Any]] = queue.SimpleQueue()
        self._results: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()
        self._node, self._closed = node, False
        self._wake = node.create_guard_condition(self._deliver)
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, job: Callable[[], Any]) -> Any:
        """Queue a job and return an rclpy future for its result."""
        future = Future(executor=self._node.executor)
        self._jobs.put((job, future))
        return future

    def close(self) -> None:
        """Drop any result still to come."""
        self._closed = True

    def _work(self) -> None:
        while not self._closed:
            job, future = self._jobs.get()
            try:
                result = job()
            except Exception as error:
                result = error
            self._results.put((future, result))
            if not self._closed:
                self._wake.trigger()

    def _deliver(self) -> None:
        while not self._results.empty():
            future, result = self._results.get()
            future.set_result(result)
