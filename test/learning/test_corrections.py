"""A localiser's corrections, and a yaw that is not measured."""

import dataclasses
import math

import numpy as np
import pytest
from cars import Car, controller, errors, line, wave
from drives import drive
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.bench.real.stock import SLALOM
from rpc_ros.learning.odometry.corrections import CONTRADICTED, ECHOES, UNSEEN
from rpc_ros.rigid import Rigid
from rpc_ros.sim import loop
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.results.metrics import halts, summarise
from rpc_ros.sim.scenario import load_scenario, realise
from rpc_ros.sim.schema import Fault, WheelOdometry
from rpc_ros.sim.world import World

POSES = st.tuples(st.floats(-1e3, 1e3), st.floats(-1e3, 1e3), st.floats(-7, 7))


@given(POSES, POSES)
def test_frames_compose_and_invert(inner, outer):
    frame = Rigid.between(inner, outer)
    assert frame.pose(*inner) == pytest.approx(outer, abs=1e-9)
    assert frame.inverse.pose(*outer) == pytest.approx(inner, abs=1e-9)
    assert frame.points(np.array([inner[:2]]))[0] == pytest.approx(outer[:2], abs=1e-9)


@pytest.mark.parametrize("method", ["rpc", "paper"])
def test_a_steady_correction_only_changes_the_frame(method):
    frame, road = Rigid(1e4, -300, 2.5), wave(25)
    moved = controller(rpc_ros.Path(frame.points(road.xy)), method=method)
    moved.correct(frame)
    car = Car(v=2.5, noise=float(method == "rpc"), dt=0.015)
    states = car.drive(moved)
    assert car.status == "goal_reached"
    assert errors(road, states).max() < 0.04


def test_corrections_teach_the_dynamics_nothing():
    plain, corrected = rpc_ros.Estimator(), rpc_ros.Estimator()
    rng = np.random.default_rng(0)
    for i, (t, x, y, yaw, v, steer, speed) in enumerate(drive(10)):
        if i % 30 == 0:
            seen = np.add((x, y, yaw), rng.normal(size=3) * (0.05, 0.05, 0.02))
            corrected.correct(Rigid.between((x, y, yaw), seen.tolist()))
        for estimator in (plain, corrected):
            estimator.measure(t, x, y, yaw, v)
            estimator.command(t, steer, speed=speed)
    assert plain.model.settled
    assert (corrected.model.steer, corrected.model.drive) == (plain.model.steer, plain.model.drive)
    assert corrected.state != plain.state


def test_a_correction_moves_the_estimate_without_a_jerk():
    car, ours = Car(noise=0.1, delay=2), controller(line(60))
    ours.correct((0, 0, 0))
    car.drive(ours, 6)
    ours.correct((0, 0.2, 0))
    offsets = []
    for _ in range(200):
        car.drive(ours, 0.02)
        offsets.append(ours.state.y - car.y)
    assert np.abs(np.diff([0, *offsets])).max() < 0.025
    assert (offsets[-1], car.y) == pytest.approx((0.2, -0.2), abs=0.01)
    assert {command.status for command in car.commands[-200:]} == {"tracking"}


def test_a_correction_that_leaps_out_of_the_corridor_stops_the_car():
    car, ours = Car(drag=0.3), controller(line(60))
    ours.correct((0, 0, 0))
    car.drive(ours, 6)
    ours.correct((0, 3, 0))
    car.drive(ours, 5, until="stopped")
    assert "jumped out of the corridor" in car.status
    assert abs(car.y) < 0.05


def test_a_correction_that_is_no_pose_is_refused():
    with pytest.raises(rpc_ros.InputError, match="the correction"):
        controller(line(9)).correct((0, math.nan, 0))


def stock(name, seed, faults=(), masked=(), meddle=None, **wheels):
    scenario = load_scenario(name)
    scenario = dataclasses.replace(
        scenario, vehicle=dataclasses.replace(scenario.vehicle, masked=masked)
    )
    wheels = WheelOdometry(**vars(scenario.wheel_odometry) | wheels)
    scenario = dataclasses.replace(scenario, wheel_odometry=wheels, faults=faults, path=SLALOM)
    scenario = realise(scenario, seed)
    path, record = loop.first_path(scenario), Recording(scenario, "rpc", seed)
    record.follow(path)
    ours = loop.make_controller(scenario, path)
    loop.drive(
        World(scenario, seed), ours, record, meddle and (lambda _: meddle(ours, record.time))
    )
    kinds = [fault.kind for fault in ours.faults if fault.channel == "steer"]
    return ours, summarise(record) | {"halts": halts(record), "kinds": kinds}


@pytest.mark.parametrize("seed", range(100, 103))
@pytest.mark.parametrize("name", ["stock_f1tenth", "stock_ros2_control", "stock_gazebo"])
def test_a_healthy_stock_car_reaches_its_true_goal(name, seed):
    ours, run = stock(name, seed)
    assert (run["reached_goal"], run["halts"], run["kinds"]) == (True, 0, [])
    assert run["max_error"] < 0.15
    assert (ECHOES in ours.corrections.notice) == (name == "stock_f1tenth")


@pytest.mark.parametrize("seed", range(100, 103))
@pytest.mark.parametrize(
    ("yaw", "why"), [("command", ECHOES), ("joint", CONTRADICTED), ("body", "")]
)
def test_halved_steering_is_declared_whatever_the_yaw_comes_from(yaw, why, seed):
    halved = (Fault("steer_gain", 0.5, distance=10.0),)
    ours, run = stock("stock_f1tenth", seed, halved, yaw=yaw, turn_scale=1.0)
    assert (run["reached_goal"], run["halts"], run["kinds"]) == (True, 0, ["weakened"])
    assert ours.corrections.notice.partition(", so")[0] == why
    assert ours.model.steer.gain == pytest.approx(0.5 / 0.324, rel=0.2)


def test_a_correction_that_never_changes_is_no_localiser():
    ours, run = stock("stock_f1tenth", 100, localiser_distance=100.0, localiser_turn=3.0)
    assert run["status"] == "goal_reached"
    assert UNSEEN in ours.corrections.notice


@pytest.mark.parametrize("seed", range(100, 103))
def test_a_dead_man_is_waited_out_on_a_sparse_localiser(seed):
    _, run = stock("stock_f1tenth", seed, masked=((0, 3), (11, 4)))
    assert (run["reached_goal"], run["kinds"]) == (True, [])
    assert run["max_error"] < 0.15


def test_a_learner_that_starts_afresh_is_told_where_the_car_stands():
    def pause(ours, t):
        if 1.2 < t < 3 or not ours.enabled:  # too soon for the model to be kept
            ours.enable(t > 3)

    _, run = stock("stock_f1tenth", 100, meddle=pause)
    assert run["reached_goal"]
    assert run["max_error"] < 0.15
