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


def measure_latency(samples: int) -> dict[str, str]:
    """Drive laps, and compare DDS's own times for each odometry and its command."""
    wiring = finish(
        merge(
            simulation("rehearsal"),
            everywhere({"laps": 0, "interface": "joint_state", "simulation_only": True}),
        )
    )
    sent: list[int] = []
    delays: list[float] = []

    def make_watcher() -> Any:
        from nav_msgs.msg import Odometry
        from sensor_msgs.msg import JointState

        from rpc_ros.nodes.base import BaseNode

        def on_odometry(_: Any, info: dict[str, int]) -> None:
            sent.append(info["source_timestamp"])

        def on_command(message: Any, info: dict[str, int]) -> None:
            if message.velocity[1] > 0.0:
                answered.append((info["source_timestamp"], info["received_timestamp"]))

        node = BaseNode("stopwatch")
        node.create_subscription(Odometry, "odom", on_odometry, 2 * samples, raw=True)
        node.create_subscription(JointState, "joint_command", on_command, 2 * samples)
        return node

    answered: list[tuple[int, int]] = []
    with local_graph(wiring, make_watcher) as graph:
        graph.start(*wiring)
        graph.wait(lambda: len(answered) > _WARM_UP)
        # DDS stamps and queues the messages meanwhile. Reading them now would disturb the nodes.
        time.sleep(samples * _PERIOD)
        graph.wait(lambda: len(answered) > samples + _WARM_UP, answered.__len__)
    # Each odometry is matched with the first command sent after it.
    for left in sent[bisect.bisect(sent, answered[_WARM_UP][0]) :]:
        if (row := bisect.bisect(answered, (left, 0))) < len(answered):
            delays.append(1e-6 * (answered[row][1] - left))
    median, high, worst = np.percentile(delays, [50, 99, 100])
    figure = (
        f"{median:.2f} ms median, {high:.2f} ms at p99, {worst:.2f} ms at most, of {len(delays):,}"
    )
    return {"Odometry sent to command received": figure}
