"""Loading scenarios, and turning one into a particular drive."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
import pathlib

import numpy as np

from rpc_ros.errors import InputError
from rpc_ros.params import from_mapping, unknown
from rpc_ros.paths import arcs
from rpc_ros.paths.files import load_path
from rpc_ros.paths.path import Path
from rpc_ros.paths.tidy import tidy
from rpc_ros.sim.fields import randomise
from rpc_ros.sim.schema import Scenario, Start, Track
from rpc_ros.textfiles import read_yaml

_SHIPPED = pathlib.Path(__file__).parent / "scenarios"


def shipped() -> list[str]:
    """Return the names of the scenarios that come with the package."""
    return sorted(file.stem for file in _SHIPPED.glob("*.yaml"))


def scenario_file(name: str) -> pathlib.Path:
    """Return the file that a shipped name or a file name stands for."""
    if name in shipped():
        return _SHIPPED / f"{name}.yaml"
    file = pathlib.Path(name).expanduser()
    if not file.suffix and not file.is_file():
        raise unknown("scenario", name, shipped())
    return file.absolute()


def load_scenario(name: str, path_file: str = "") -> Scenario:
    """Read a shipped scenario or a YAML file. A `path_file` replaces its route and obstacles."""
    file = scenario_file(name)
    try:
        scenario = from_mapping(Scenario, read_yaml(file))
    except InputError as error:
        raise InputError(f"scenario {name}: {error}") from None
    scenario = dataclasses.replace(scenario, name=scenario.name or file.stem)
    if path_file:
        return on_track(scenario, Track(file=os.path.abspath(os.path.expanduser(path_file))))
    if scenario.path is not None and scenario.path.file:
        track = dataclasses.replace(
            scenario.path, file=str(file.parent / os.path.expanduser(scenario.path.file))
        )
        return dataclasses.replace(scenario, path=track)
    return scenario


def on_track(scenario: Scenario, track: Track) -> Scenario:
    """Return the same vehicle and conditions at the start of another path."""
    return dataclasses.replace(scenario, path=track, goal=(), obstacles=(), random=None, start=None)


def realise(scenario: Scenario, seed: int) -> Scenario:
    """Fill in the start, and whatever the scenario leaves to the seed."""
    if scenario.start is None:
        pose = track_path(scenario.path).curve.pose_at(0.0) if scenario.path else (0.0, 0.0, 0.0)
        scenario = dataclasses.replace(scenario, start=Start(*pose))
    return randomise(scenario, np.random.default_rng([seed, 1]))


def track_path(track: Track) -> Path:
    """Return a track's path."""
    return _track_path(track, os.path.getmtime(track.file) if os.path.isfile(track.file) else 0.0)


@functools.lru_cache(maxsize=4)
def _track_path(track: Track, _modified: float) -> Path:
    if track.file:
        return load_path(track.file, closed=track.closed)
    if track.points:
        return tidy(track.points, track.closed)
    lengths, curvatures = np.array(track.bends).T
    ends = np.r_[0.0, np.cumsum(lengths)]
    count = math.ceil(ends[-1] / 0.1)
    step = ends[-1] / count
    along = np.interp((np.arange(count) + 0.5) * step, ends, np.r_[0.0, curvatures])
    chain = np.column_stack([along, np.full(count, step)])
    return tidy(arcs.poses((0.0, 0.0, 0.0), chain)[:, :2], track.closed)
