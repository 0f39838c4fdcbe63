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
from rpc_ros.paths.path import Path
from rpc_ros.paths.reading.files import load_path
from rpc_ros.paths.tidy import tidy
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.planning.shapes.map_files import load_map
from rpc_ros.planning.shapes.shape import Shape
from rpc_ros.sim.fields import randomise
from rpc_ros.sim.schema import Fault, Scenario, Start, Track
from rpc_ros.textfiles import parse_yaml, read_yaml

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


def load_scenario(name: str, path_file: str = "", datum: tuple[float, ...] = ()) -> Scenario:
    """Read a shipped scenario or a YAML file. A `path_file` replaces its route and obstacles."""
    file = scenario_file(name)
    try:
        scenario = from_mapping(Scenario, read_yaml(file))
    except InputError as error:
        raise InputError(f"scenario {name}: {error}") from None
    scenario = dataclasses.replace(scenario, name=scenario.name or file.stem)
    if scenario.map:
        scenario = dataclasses.replace(
            scenario, map=str(file.parent / os.path.expanduser(scenario.map))
        )
    if path_file:
        track = Track(file=os.path.abspath(os.path.expanduser(path_file)), datum=datum)
        return on_track(scenario, track)
    if scenario.path is not None and scenario.path.file:
        track = dataclasses.replace(
            scenario.path, file=str(file.parent / os.path.expanduser(scenario.path.file))
        )
        return dataclasses.replace(scenario, path=track)
    return scenario


def on_track(scenario: Scenario, track: Track) -> Scenario:
    """Return the same vehicle and conditions at the start of another path."""
    bare = dataclasses.replace(scenario, obstacles=(), hidden_obstacles=(), map="", random=None)
    return dataclasses.replace(bare, path=track, goal=(), start=None)


def realise(scenario: Scenario, seed: int) -> Scenario:
    """Fill in the start, and whatever the scenario leaves to the seed."""
    if scenario.start is None:
        pose = track_path(scenario.path).legs[0].curve.pose_at(0.0) if scenario.path else (0, 0, 0)
        scenario = dataclasses.replace(scenario, start=Start(*pose))
    return randomise(scenario, np.random.default_rng([seed, 1]))


def track_path(track: Track) -> Path:
    """Return a track's path."""
    return _track_path(track, _modified(track.file))


def map_of(scenario: Scenario) -> Grid | None:
    """Return a scenario's map, if it has one."""
    return _map(scenario.map, _modified(scenario.map)) if scenario.map else None


def known_shapes(scenario: Scenario) -> list[Shape]:
    """Return what the planner and the controller are told of."""
    return [Discs.checked(scenario.obstacles), *filter(None, [map_of(scenario)])]


def real_shapes(scenario: Scenario) -> list[Shape]:
    """Return all that the car can hit."""
    return [*known_shapes(scenario), Discs.checked(scenario.hidden_obstacles)]


def _modified(file: str) -> float:
    return os.path.getmtime(file) if os.path.isfile(file) else 0.0


@functools.lru_cache(maxsize=4)
def _map(file: str, _when: float) -> Grid:
    return load_map(file)


@functools.lru_cache(maxsize=4)
def _track_path(track: Track, _when: float) -> Path:
    if track.file:
        datum, corners = track.datum or None, track.corners
        return load_path(
            track.file, closed=track.closed, datum=datum, corners=corners, speeds=track.speeds
        )
    if track.points:
        return tidy(track.points, track.closed, corners=track.corners)
    lengths, curvatures = np.array(track.bends).T
    ends = np.r_[0.0, np.cumsum(lengths)]
    count = math.ceil(ends[-1] / 0.1)
    step = ends[-1] / count
    along = np.interp((np.arange(count) + 0.5) * step, ends, np.r_[0.0, curvatures])
    chain = np.column_stack([along, np.full(count, step)])
    return tidy(arcs.poses((0.0, 0.0, 0.0), chain)[:, :2], track.closed)


def read_fault(text: str) -> Fault:
    """Read a fault as a scenario has it. With no time, distance or place, it is due at once."""
    data = parse_yaml(text)
    data = {"kind": data} if isinstance(data, str) else data
    if isinstance(data, dict) and not data.keys() & {"time", "distance", "place"}:
        data["time"] = 0.0
    return from_mapping(Fault, data)
