"""The envelope's bounds, and the corridor that only a person or another path sets anew."""

import ast
import math

import numpy as np
import pytest
from cars import Car, controller, line
from conftest import ROOT
from field import FieldCar
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.bench.envelope import SLACK, healthy_run, hostile_run
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.speed_filter import SpeedFilter


@pytest.mark.parametrize("first", range(0, 240, 20))
def test_no_corruption_breaks_a_bound(first):
    for run in map(hostile_run, range(first, first + 20)):
        assert run["beyond"] <= SLACK, run
        assert run["speed"] <= run["speed_bound"], run


def test_healthy_cars_lose_no_more_than_a_moment_in_setting_off():
    runs = [healthy_run(seed) for seed in range(24)]
    assert all(run["arrived"] and not run["halted"] for run in runs)
    assert np.median([run["longer"] for run in runs]) < 0.002
    assert max(run["lost"] for run in runs) < 1.0


def test_the_envelope_imports_nothing_that_was_learned():
    seen, waiting = set(), ["rpc_ros.safety.envelope"]
    while waiting:
        seen.add(name := waiting.pop())
        tree = ast.parse((ROOT / f"{name.replace('.', '/')}.py").read_text(encoding="utf-8"))
        used = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
        waiting += [module for module in used - seen if module.startswith("rpc_ros")]
    assert "rpc_ros.paths.progress" in seen
    assert not [name for name in seen if "learning" in name or "control" in name]


@given(st.floats(0.2, 10), st.floats(0.5, 10), st.floats(0, 1), st.floats(0.1, 5), st.floats(0, 1))
def test_the_permitted_speed_stops_in_the_room_that_is_left(top, brake, reaction, corridor, share):
    safety = rpc_ros.Safety(corridor=corridor, reaction_time=reaction)
    envelope = Envelope(rpc_ros.Limits(max_brake=brake), top, safety)
    envelope.corridor.follow(line(10).curve, (10, 0))
    envelope.observe(0.0, 5.0, 0.0, 0.0, 0.0)
    envelope.observe(5.0, 5.0, share * corridor, 0.0, 0.0)

    def stop(v):
        return v * reaction + v * v / (2 * brake)

    assert envelope.permitted >= top * (share < 0.499)
    reached = share * corridor + stop(envelope.permitted)
    assert reached <= max(corridor, 2 * stop(top)) + 1e-6


@given(st.floats(-1, 5), st.integers(0, 15), st.floats(0.2, 2))
def test_the_filter_finds_the_speed_that_the_sent_commands_lead_to(resistance, late, swing):
    speeds, commands = [3.0], [resistance + swing * math.sin(i / 9) for i in range(300)]
    arriving = [0.0] * late + commands
    found = SpeedFilter(3.0, 0.02 * late)
    for sent, acting in zip(commands, arriving, strict=False):
        speeds.append(speeds[-1] + 0.02 * (acting - resistance))
        found.predict(0.02, sent)
        found.correct(np.mean(speeds[-2:]), 0.0)
    to_come = 0.02 * sum(command - resistance for command in arriving[300:])
    assert (found.speed, found.committed()) == pytest.approx(
        (speeds[-1], speeds[-1] + to_come), abs=0.01
    )


def republishing(period, shape):
    def each(car, pilot):
        if len(car.log) % round(period * car.rate) == 0:
            here = np.array(car.log[-1][:2] if car.log else (0, 0)) + car.rng.normal(0, 0.01, 2)
            end = (60, 0) if shape == "goal" else np.add(here, (10, 0))
            pilot.set_path(rpc_ros.Path([here, end]))

    return each


@pytest.mark.parametrize("period", [0.1, 1.0, 3.0])
@pytest.mark.parametrize("shape", ["goal", "ahead"])
@pytest.mark.parametrize("jam", [0.01, -0.1])
def test_paths_republished_from_the_car_do_not_walk_it_out(period, shape, jam):
    car = FieldCar(linkage=lambda wheel: jam)
    pilot = car.pilot(safety=rpc_ros.Safety(guard=False))  # so that only the envelope can stop it
    car.drive(pilot, 40, republishing(period, shape))
    assert car.status.startswith("stopped")
    assert np.abs(np.array(car.log)[:, 1]).max() < 1.0 + 0.02 * car.distance


@pytest.mark.parametrize("period", [0.1, 1.0])
@pytest.mark.parametrize("shape", ["goal", "ahead"])
def test_paths_republished_from_a_healthy_car_do_not_stop_it(period, shape):
    car = FieldCar()
    car.drive(car.pilot(), 50, republishing(period, shape))
    assert {command.status for command in car.commands[100:]} == {"tracking"}


def strayed():
    car, pilot = Car(drag=0.1), controller(line(200))
    car.drive(pilot, 6)
    car.y += 1.5
    car.drive(pilot, 5)
    assert car.status == "stopped: the pose jumped out of the corridor: check the localisation"
    return car, pilot


def test_neither_time_nor_the_same_errand_reopens_the_corridor():
    car, pilot = strayed()
    for path in (None, line(200), rpc_ros.Path([(car.x, car.y), (200, 0)])):
        pilot.set_path(path)
        car.drive(pilot, 5)
        assert "corridor" in car.status
        assert abs(car.v) < 0.05


@pytest.mark.parametrize("way_out", ["enable", "another path"])
def test_a_person_or_a_different_path_reopens_the_corridor(way_out):
    car, pilot = strayed()
    if way_out == "enable":
        pilot.enable()
    else:
        pilot.set_path(rpc_ros.Path([(car.x, car.y), (100, car.y)]))
    car.drive(pilot)
    assert car.status == "goal_reached"


def test_a_joined_car_does_not_keep_the_room_that_it_needed_to_join():
    car, pilot = Car((0, 3, 0.5), drag=0.1), controller(line(200))
    car.drive(pilot, 15)
    car.jam = 0.05
    assert np.abs(car.drive(pilot, 20)[:, 1]).max() < 1.0


def test_a_path_to_the_same_goal_may_lead_away_from_the_car():
    car, pilot = Car(), controller(line(60))
    car.drive(pilot, 6)
    pilot.set_path(rpc_ros.Path([(car.x, 3), (60, 0)]))
    car.drive(pilot)
    assert car.status == "goal_reached"


@pytest.mark.parametrize("stray", [-0.2, -0.12, -0.09, -0.08, -0.07, 0.08, 0.1, 0.12, 0.2])
def test_one_stray_pose_does_not_move_a_car_that_has_just_stopped(stray):
    car, pilot = Car(drag=0.3), controller(line(6))
    car.drive(pilot)
    car.drive(pilot, 0.6, until=None)
    t, x, *rest = car.measure()
    car.apply(pilot.step(t, x + stray, *rest))
    assert np.abs(car.drive(pilot, 2, until=None)[:, 3]).max() < 0.08


@pytest.mark.parametrize("caught", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_wish_drives_a_stopped_car_on_from_its_spot(caught, seed):
    car = Car(seed=seed, drag=0.2)
    envelope = Envelope(rpc_ros.Limits(), 2.8, rpc_ros.Safety())
    envelope.corridor.follow(line(100).curve, (100, 0))
    for _ in range(1500):
        envelope.observe(*car.measure())
        envelope.check()
        car.apply(rpc_ros.Command(envelope.limit(car.dt, 0.5, 0.0, False, caught), 0.0))
    assert 0.05 < car.x < 0.5
    assert car.v == 0


@pytest.mark.parametrize("seed", [3000495, 3000805, 3002824, 3002871, 3003888])
def test_a_nonsense_learner_cannot_make_up_a_hill_and_drive_a_stopped_car_away(seed):
    assert hostile_run(seed)["beyond"] <= SLACK
