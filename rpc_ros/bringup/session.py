"""`sim`: one scenario driven by the four nodes."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from typing import Any

from rpc_ros.bringup.local import local_graph
from rpc_ros.bringup.wiring import finish, merge, simulation
from rpc_ros.nodes.settings import everywhere
from rpc_ros.sim.loop import first_path
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import load_scenario, realise


def simulate(
    name: str,
    path_file: str,
    method: str,
    seed: int,
    show: Callable[[Recording], None],
    datum: tuple[float, ...] = (),
    server: Any = None,
) -> Recording:
    """Drive a scenario over DDS, and return its record.

    With the `server` of a live page it goes on until it is interrupted. The record is then that of
    the first drive.
    """
    scenario = realise(load_scenario(name, path_file, datum), seed)
    wiring = finish(
        merge(
            simulation(name, path_file, datum),
            everywhere({"method": method, "seed": seed, "simulation_only": True}),
        )
    )
    record = Recording(scenario, method, seed)
    record.follow(first_path(scenario))  # so an unreachable goal is reported before anything starts

    def make_recorder() -> Any:
        from rpc_ros.bringup.recorder import Recorder

        return Recorder(record, show)

    until_ended = contextlib.suppress(*[KeyboardInterrupt] * (server is not None))
    with until_ended, local_graph(wiring, make_recorder) as graph:
        recorder = graph.watcher
        if server is not None:
            from rpc_ros.bringup.viewer import Viewer

            graph.spin(Viewer(server, record, wiring["planner"].get("frame", "map")))
        graph.start("plant", "grs_estimator", "controller")
        # The planner comes last, since its path sets the car going and no row may be missed.
        graph.wait(lambda: recorder.hears_controller and recorder.count_publishers("plant/truth"))
        graph.start("planner")
        graph.wait(lambda: record.finished, lambda: len(record.rows))
        graph.wait(lambda: server is None, time.monotonic_ns)
    if len(record.rows) < 2:
        raise KeyboardInterrupt
    return record
