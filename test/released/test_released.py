"""What was released keeps working. The files in v1/ are that record, and never change."""

import csv
import json
from pathlib import Path

import pytest
import surface
import yaml
from conftest import ROOT

from rpc_ros.bringup.vehicles import load_vehicle
from rpc_ros.bringup.wiring import finish, read_parameters
from rpc_ros.cli import run
from rpc_ros.nodes.settings import flatten
from rpc_ros.params import Checked
from rpc_ros.sim.scenario import load_scenario, shipped

V1 = Path(__file__).parent / "v1"
RELEASED = json.loads((V1 / "surface.json").read_text())
SCENARIOS = ("field", "from_file", "from_points", "from_bends")


def stored(name):
    return yaml.safe_load((V1 / f"{name}.yaml").read_text())


def assert_holds(loaded, given):
    """Check that every value of a file arrived."""
    if isinstance(loaded, Checked):
        for key, value in given.items():
            assert_holds(getattr(loaded, key), value)
    elif isinstance(given, list):
        for pair in zip(loaded, given, strict=True):
            assert_holds(*pair)
    else:
        assert loaded == (str(V1 / given) if given == "track.csv" else given)


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_still_fits(name):
    old, new = RELEASED["signatures"][name], surface.signatures()[name]
    by_name = {argument[0]: argument for argument in new}
    for place, (argument, kind, default) in enumerate(old):
        assert argument in by_name
        assert kind == "KEYWORD_ONLY" or new[place][:2] == [argument, kind]
        if default is not None:  # a group of values may have gained members
            assert by_name[argument][2].startswith(default.removesuffix(")"))
    added = by_name.keys() - {argument[0] for argument in old}
    assert all(by_name[argument][2] is not None for argument in added)


@pytest.mark.parametrize("part", [surface.attributes, surface.flags])
def test_released_attributes_and_flags_are_all_there(part):
    now = part()
    for owner, names in RELEASED[part.__name__].items():
        assert set(names) <= set(now[owner])


def test_released_parameters_keep_their_defaults_and_take_what_they_took():
    now = surface.parameters()
    for node, parameters in RELEASED["parameters"].items():
        for name, (default, low, high, choices) in parameters.items():
            new_default, new_low, new_high, new_choices = now[node][name]
            assert new_default == default, name
            assert low is None or new_low <= low <= high <= new_high, name
            assert set(choices) <= set(new_choices), name


def test_released_scenarios_are_still_shipped():
    names = """commonroad_car laggy limp_home mujoco_kart paper random random_fault rehearsal
        reversed_steering small_mujoco steering_damage"""
    assert set(names.split()) <= set(shipped())


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_stored_scenario_opens_whole_and_gives_the_released_outputs(name, tmp_path):
    assert_holds(load_scenario(str(V1 / f"{name}.yaml")), stored(name))
    assert run(["run", str(V1 / f"{name}.yaml"), "--out", str(tmp_path)]) == 0
    old, new = (json.loads((folder / "summary.json").read_text()) for folder in (V1, tmp_path))
    assert old.keys() <= new.keys()
    assert new["format"] == old["format"]
    old, new = (
        next(csv.reader((folder / "trace.csv").read_text().splitlines()))
        for folder in (V1, tmp_path)
    )
    assert new == old


def test_a_stored_vehicle_file_opens_whole():
    vehicle = load_vehicle(str(V1 / "vehicle.yaml"), ROOT / "config/vehicles")
    assert_holds(vehicle, stored("vehicle"))
    assert finish(vehicle.parameters())["controller"]["safety.corridor"] == 0.8


def test_a_stored_parameter_file_opens_whole():
    wiring = finish(read_parameters(str(V1 / "parameters.yaml")))
    for section, values in stored("parameters").items():
        for name, value in flatten(values["ros__parameters"]).items():
            takers = wiring.values() if section == "/**" else [wiring[section]]
            assert {taker[name] for taker in takers if name in taker} == {value}
