"""The parts of `bench`, and the files that each writes."""

from __future__ import annotations

import json
import pathlib
import platform
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rpc_ros.bench import compare, envelope, requirements
from rpc_ros.bench.parallel import cores, run_all
from rpc_ros.bench.places import reversing, tight
from rpc_ros.bench.places.maps import measure_maps
from rpc_ros.bench.places.planning import measure_planner
from rpc_ros.bench.real import hills, racing, recorded, rough, signals, stock
from rpc_ros.bench.tables import Run, markdown
from rpc_ros.bench.timing import measure_speed
from rpc_ros.bench.tuning import write_tuning
from rpc_ros.errors import InputError
from rpc_ros.sim.loop import first_path
from rpc_ros.sim.scenario import load_scenario, realise
from rpc_ros.sim.schema import Scenario

_REAL = "rough", "signals", "logs", "racing", "stock", "hills"
_PLACES = "guard", "planner", "maps", "reversing", "tight"
PARTS = "compare", *_REAL, "conditions", *_PLACES, "envelope", "speed", "latency", "tune"
Result = tuple[Any, str]  # plain data, and the same as Markdown


class Request(NamedTuple):
    """The command line's choices."""

    scenarios: Sequence[str]
    paths: Sequence[str]
    controllers: Sequence[str] | None
    seeds: int | None
    quick: bool
    fields: str | None
    folder: pathlib.Path
    logs: Sequence[str] = ()
    maps: Sequence[str] = ()


def measure(part: str, request: Request) -> Result:
    """Run one part. `latency` needs ROS, so it is in `rpc_ros.bringup`."""
    if part == "compare":
        return _compare(request)
    if batch := _batch(part, request):
        runs = run_all(part, batch[0])
        return runs, batch[1](runs)
    if part == "planner":
        return figures(measure_planner(pathlib.Path(request.fields) if request.fields else None))
    if part == "maps":
        return figures(
            measure_maps(
                request.maps or [load_scenario("warehouse").map], 10 if request.quick else 100
            )
        )
    if part == "speed":
        return figures(measure_speed(request.quick))
    write_tuning(request.folder / "tuning.json")
    return figures({"Peer gains": "in tuning.json; to use them, replace rpc_ros/bench/tuning.json"})


def _batch(
    part: str, request: Request
) -> tuple[list[compare.Job], Callable[[Sequence[Run]], str]] | None:
    """Return the jobs and the report of a part that is nothing more than those."""

    def seeds(few: int, full: int) -> int:
        return request.seeds or (few if request.quick else full)

    if part == "conditions":
        jobs = requirements.condition_jobs(seeds(1, 10), request.quick)
        return jobs, requirements.condition_report
    if part == "rough":
        return rough.rough_jobs(seeds(1, 25)), rough.rough_report
    if part == "signals":
        return signals.signal_jobs(seeds(1, 3)), signals.signal_report
    if part == "stock":
        return stock.stock_jobs(seeds(1, 20)), stock.stock_report
    if part == "hills":
        return hills.hill_jobs(seeds(1, 100)), hills.hill_report
    if part == "logs":
        if not request.logs:
            raise InputError("--part logs needs a CSV log: name each with --log")
        files = [pathlib.Path(file) for file in request.logs]
        return recorded.recorded_jobs(files, seeds(1, 25)), recorded.recorded_report
    if part == "racing":
        return racing.race_jobs(request.paths), racing.race_report
    if part == "guard":
        return requirements.guard_jobs(seeds(10, 500)), requirements.guard_report
    if part == "reversing":
        return reversing.reversing_jobs(seeds(1, 100)), reversing.reversing_report
    if part == "tight":
        return tight.tight_jobs(seeds(6, 2000)), tight.tight_report
    if part == "envelope":
        return envelope.envelope_jobs(seeds(20, 5000)), envelope.envelope_report
    return None


def figures(named: dict[str, str]) -> Result:
    """Return named figures as a result."""
    return named, markdown(["figure", "measured"], named.items())


def _compare(request: Request) -> Result:
    controllers = list(dict.fromkeys(request.controllers or compare.LINE_UP))
    seeds = request.seeds or (1 if request.quick else 3)
    own = _own_scenarios(request)
    jobs = (
        compare.own_jobs(own, controllers, seeds)
        if own
        else compare.suite_jobs(controllers, seeds, request.quick)
    )
    runs = run_all("bench", jobs)
    from rpc_ros.bench.plots import write_plots

    write_plots(runs, request.folder)
    return runs, compare.report(runs)


def _own_scenarios(request: Request) -> dict[str, Scenario]:
    """Load each scenario on each path, so that a bad file is reported before any drive."""
    names = request.scenarios or (["small_mujoco"] if request.paths else [])
    own = {
        f"{name} on {file}" if file else name: load_scenario(name, file)
        for name in names
        for file in request.paths or [""]
    }
    for scenario in own.values():
        first_path(realise(scenario, 0))
    return own


def save(part: str, result: Result, folder: pathlib.Path) -> tuple[str, str]:
    """Write PART.json and PART.md, and return their contents."""
    software = f"Python {platform.python_version()}, numpy {np.__version__}"
    machine = f"{_processor()}, {cores()} cores, {software}"
    data = json.dumps({"format": 1, "machine": machine, "results": result[0]})
    text = f"Measured on: {machine}\n\n{result[1]}"
    (folder / f"{part}.json").write_text(data + "\n", encoding="utf-8")
    (folder / f"{part}.md").write_text(text, encoding="utf-8")
    return data, text


def _processor() -> str:
    info = pathlib.Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()
