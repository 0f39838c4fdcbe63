"""The time from publishing odometry to receiving its command, with all four nodes running."""

from __future__ import annotations

import bisect
import time
from typing import Any

import numpy as np

from rpc_ros.bringup.local import local_graph
from rpc_ros.bringup.wiring import finish, merge, simulation
from rpc_ros.nodes.settings import everywhere

_PERIOD = 0.02  # s between the scenario's odometry messages
_WARM_UP = 50  # commands
_Answer = tuple[int, int]  # ns at which a command was sent, and received


def measure_latency(samples: int) -> dict[str, str]:
    """Drive laps, and compare DDS's own times for each odometry and its command."""
    wiring = finish(
        merge(
            simulation("rehearsal"),
            everywhere({"laps": 0, "interface": "joint_state", "simulation_only": True}),
        )
    )
    sent: list[int] = []
    ours, bare = answers = list[_Answer](), list[_Answer]()

    def make_watcher() -> Any:
        from nav_msgs.msg import Odometry
        from sensor_msgs.msg import JointState

        from rpc_ros.nodes.base import BaseNode

        def on_odometry(_: Any, info: dict[str, int]) -> None:
            sent.append(info["source_timestamp"])

        def listen(topic: str, answered: list[_Answer]) -> None:
            def on_command(message: Any, info: dict[str, int]) -> None:
                if message.velocity[1] > 0.0:
                    answered.append((info["source_timestamp"], info["received_timestamp"]))

            node.create_subscription(JointState, topic, on_command, 2 * samples)

        node = BaseNode("stopwatch")
        node.create_subscription(Odometry, "odom", on_odometry, 2 * samples, raw=True)
        listen("joint_command", ours)
        listen("echo", bare)
        return node

    with local_graph(wiring | {"echo": {"use_sim_time": False}}, make_watcher) as graph:
        graph.start(*wiring)
        graph.start("echo", package="rpc_ros.bringup")
        graph.wait(lambda: min(map(len, answers)) > _WARM_UP)
        first = len(sent)
        # DDS stamps and queues the messages meanwhile. Reading them now would disturb the nodes.
        time.sleep(samples * _PERIOD)
        graph.wait(lambda: len(sent) > first + samples, sent.__len__)
    both = [_delays(sent[first:], answered) for answered in answers]
    return {
        "Odometry sent to command received": _spread(both[0]),
        "The same for a bare rclpy echo": _spread(both[1]),
        "Median above the echo's": f"{np.median(both[0]) - np.median(both[1]):.2f} ms",
    }


def _delays(sent: list[int], answered: list[_Answer]) -> list[float]:
    """Match each odometry with the first command sent after it, and return the milliseconds."""
    rows = ((left, bisect.bisect(answered, (left, 0))) for left in sent)
    return [1e-6 * (answered[row][1] - left) for left, row in rows if row < len(answered)]


def _spread(delays: list[float]) -> str:
    median, high, worst = np.percentile(delays, [50, 99, 100])
    return (
        f"{median:.2f} ms median, {high:.2f} ms at p99, {worst:.2f} ms at most, of {len(delays):,}"
    )
