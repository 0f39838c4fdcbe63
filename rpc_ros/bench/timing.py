"""Speed and memory, measured in one process with nothing beside it."""

from __future__ import annotations

import array
import gc
import math
import pathlib
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import ConvexHull

from rpc_ros.arrays import Array
from rpc_ros.bench.cases import NOISE
from rpc_ros.bench.runner import run_scenario
from rpc_ros.control.paper import PaperMethod
from rpc_ros.paths.reading.files import load_path
from rpc_ros.reach.montecarlo import monte_carlo_set
from rpc_ros.reach.sets import guaranteed_set
from rpc_ros.sim.loop import first_path, make_controller
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import load_scenario, realise
from rpc_ros.sim.schema import Laser, Scenario, Track
from rpc_ros.sim.world import World

_COVERAGE = 0.99  # of the fan's area


def measure_speed(quick: bool) -> dict[str, str]:
    """Return each figure by name."""
    return {
        "`paper` method, one iteration with all sets": _iteration(),
        "Fan against Monte Carlo": _against_monte_carlo(),
        "`rpc` step, `paper` scenario (obstacles)": _spread(
            _steps(load_scenario("paper"), 16.0)[0]
        ),
        "`rpc` step, path of 100 m": _spread(_steps(_road(100.0), 35.0)[0]),
        "`rpc` step, path of 10 km": _spread(_steps(_road(10_000.0), 35.0)[0]),
        "`rpc` step, `warehouse` scenario": _with_map_and_scan(1 if quick else 25),
        **_long_run(120.0 if quick else 3600.0),
        "Lockstep `paper` scenario, planning included": _real_time_factor(),
        "Loading a path file": _loading(50_000 if quick else 1_000_000),
    }


def _median(work: Callable[[], object], repeats: int) -> float:
    return float(np.median(timeit.repeat(work, number=1, repeat=repeats)))


def _spread(seconds: Array) -> str:
    median, high = 1e3 * np.percentile(seconds, [50, 99])
    return f"{median:.3f} ms median, {high:.3f} ms at p99"


def _road(length: float) -> Scenario:
    bends = ((5.0, 0.15), (10.0, -0.15), (5.0, 0.0), (5.0, -0.15), (10.0, 0.15), (5.0, 0.0))
    return Scenario(sensors=NOISE, path=Track(bends=bends * math.ceil(length / 40.0), closed=False))


def _steps(scenario: Scenario, duration: float, method: str = "rpc") -> tuple[Array, list[int]]:
    """Return the time of each step (iteration, for `paper`), and memory use each minute."""
    scenario = realise(scenario, 0)
    world, controller = World(scenario, 0), make_controller(scenario, first_path(scenario), method)
    seconds, blocks, paper = array.array("d"), list[int](), controller.method
    while world.t < duration:
        measured = world.tick() or world.state
        before = paper.iterations if isinstance(paper, PaperMethod) else 0
        began = time.perf_counter()
        command = controller.step(world.t, *measured)
        took = time.perf_counter() - began
        if not isinstance(paper, PaperMethod) or paper.iterations > before:
            seconds.append(took)
        world.command(command.accel, command.steer, command.speed)
        if world.t >= 60.0 * (len(blocks) + 1) - 0.1:
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    return np.array(seconds), blocks


def _with_map_and_scan(turns: int) -> str:
    """Drive one path with the map and 1,080 beams at every step, and with neither, in turns.

    Casting the beams between steps slows the steps too, so a third drive casts them unused.
    """
    mapped = replace(load_scenario("warehouse"), faults=(), hidden_obstacles=())
    track = Track(points=tuple(map(tuple, first_path(mapped).xy.tolist())))
    mapped = replace(mapped, goal=(), path=track, laser=Laser(rate=1000.0))
    empty, lidar = replace(mapped, map="", laser=None), World(realise(mapped, 0), 0).lidar

    def cast(record: Recording) -> None:
        assert lidar is not None
        _, x, y, yaw, *_ = record.rows[-1]
        lidar.sweep((x, y, yaw))

    def step(scenario: Scenario, show: Callable[[Recording], None] | None = None) -> float:
        return float(np.nanmedian(run_scenario(scenario, show=show).columns()["step_ms"]))

    runs = [(step(mapped), step(empty), step(empty, cast)) for _ in range(turns)]
    full, bare, beside = np.median(runs, axis=0)
    return (
        f"{full:.3f} ms median with its map and a new 1,080-beam scan at every step: "
        f"{full / bare:.2f} times the {bare:.3f} ms without, "
        f"and {full / beside:.2f} times the {beside:.3f} ms beside a laser that is only simulated"
    )


def _iteration() -> str:
    return _spread(_steps(load_scenario("paper"), 15.0, "paper")[0])


def _long_run(duration: float) -> dict[str, str]:
    seconds, blocks = _steps(_road(10_000.0), duration)
    name = f"{duration / 60:.0f} simulated minutes"
    return {
        f"`rpc` step, last minute of {name}": _spread(seconds[-3000:]),
        f"Memory over {name}": f"{blocks[0]:,} allocated blocks after one minute, "
        f"{blocks[-1]:,} at the end",
    }


def _against_monte_carlo() -> str:
    fan = partial(guaranteed_set, [0.3, -0.2], np.diag([1.0, 2.0]))
    grs, samples = fan(), 100

    def cloud(seed: int = 0) -> Array:
        return monte_carlo_set(grs.proxy, 0.1, samples, np.random.default_rng(seed))

    area = ConvexHull(grs.boundary).volume
    while np.median([ConvexHull(cloud(seed)).volume for seed in range(5)]) < _COVERAGE * area:
        samples = int(1.3 * samples)
    ours, theirs = _median(fan, 300), _median(cloud, 9)
    return (
        f"{theirs / ours:.0f} times faster: {1e3 * ours:.2f} ms against {1e3 * theirs:.1f} ms "
        f"for the {samples:,} samples that cover {_COVERAGE:.0%} of the fan's area"
    )


def _real_time_factor() -> str:
    work = partial(run_scenario, load_scenario("paper"))
    return f"{work().time / _median(work, 7):.0f} times real time"


def _loading(count: int) -> str:
    x = 0.05 * np.arange(count)
    with tempfile.TemporaryDirectory() as folder:
        file = pathlib.Path(folder, "long.csv")
        np.savetxt(file, np.column_stack([x, 20.0 * np.sin(x / 50.0)]), "%.3f", ",", header="x,y")
        return f"{_median(partial(load_path, file), 1):.1f} s for {count:,} points"
