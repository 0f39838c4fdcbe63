"""The parts of `bench`, and the files that each writes."""

from __future__ import annotations

import json
import pathlib
import platform
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rpc_ros.bench import compare, envelope, requirements
from rpc_ros.bench.parallel import cores, run_all
from rpc_ros.bench.planning import measure_planner
from rpc_ros.bench.tables import markdown
from rpc_ros.bench.timing import measure_speed
from rpc_ros.bench.tuning import write_tuning
from rpc_ros.sim.loop import first_path
from rpc_ros.sim.scenario import load_scenario, realise
from rpc_ros.sim.schema import Scenario

PARTS = ("compare", "conditions", "guard", "envelope", "planner", "speed", "latency", "tune")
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


def measure(part: str, request: Request) -> Result:
    """Run one part. `latency` needs ROS, so it is in `rpc_ros.bringup`."""
    quick = request.quick
    if part == "compare":
        return _compare(request)
    if part == "conditions":
        runs = run_all(
            part, requirements.condition_jobs(request.seeds or (1 if quick else 10), quick)
        )
        return runs, requirements.condition_report(runs)
    if part == "guard":
        runs = run_all(part, requirements.guard_jobs(request.seeds or (10 if quick else 500)))
        return runs, requirements.guard_report(runs)
    if part == "envelope":
        runs = run_all(part, envelope.envelope_jobs(request.seeds or (20 if quick else 5000)))
        return runs, envelope.envelope_report(runs)
    if part == "planner":
        return figures(measure_planner(pathlib.Path(request.fields) if request.fields else None))
    if part == "speed":
        return figures(measure_speed(quick))
    write_tuning(request.folder / "tuning.json")
    return figures({"Peer gains": "in tuning.json; to use them, replace rpc_ros/bench/tuning.json"})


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
