"""Algorithms 1 and 2, with one test for each departure in docs/algorithm.md."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.bench.runner import run_scenario
from rpc_ros.control.paper import heading_row, speed_row
from rpc_ros.reach.convergence import convergence
from rpc_ros.reach.positions import full_set
from rpc_ros.reach.sets import shifted_proxy
from rpc_ros.reach.synthesis import (
    Synthesis,
    Tuning,
    best_weights,
    identify,
    probe_inputs,
    synthesise,
)
from rpc_ros.sim.plants.bicycle import Bicycle, Ground
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.scenario import load_scenario, on_track
from rpc_ros.sim.schema import Start, Track
from rpc_ros.state import State


def holder(rate, dimension, dt):
    x = np.zeros(dimension)

    def hold(u):
        nonlocal x
        assert np.linalg.norm(u) <= 1 + 1e-12
        x = x + dt * rate(x + 0.5 * dt * rate(x, u), u)
        return x

    return hold


def quadrotor(x, u):
    jx, jy, jz = 0.009, 0.009, 0.014
    coupling = np.array([(jy - jz) / jx * (x[1] + 10), (jz - jx) / jy * (x[0] + 15)])
    return coupling * math.pi / 2 + u / jx


@pytest.mark.parametrize("solver", ["vertex", "cvxpy"])
@pytest.mark.parametrize("point", range(8))
def test_algorithm_1_solves_the_quadrotor(point, solver):
    if solver == "cvxpy":
        pytest.importorskip("cvxpy")
    tuning = Tuning(dt=0.0008, epsilon=0.08, k=10, lipschitz_f=1, lipschitz_g=1, solver=solver)
    drift, gain = quadrotor(np.zeros(2), np.zeros(2)), np.eye(2) / 0.009
    assert drift == pytest.approx([-8.73, 13.09], abs=0.01)
    target = rpc_ros.guaranteed_set(drift, gain, 1, 1, 0.25, directions=8).boundary[point]
    run = Synthesis(drift, gain, target, tuning, np.random.default_rng(point))
    states = synthesise(run, holder(quadrotor, 2, tuning.dt), tuning.dt)
    way = target / np.linalg.norm(target)
    assert run.done
    assert np.linalg.norm(states - np.outer(states @ way, way), axis=1).max() < run.r
    assert np.linalg.norm(states[-1] - target) < 2 * run.r < 0.35 * np.linalg.norm(target)


@pytest.mark.parametrize("dimension", [1, 3, 4])
def test_algorithm_1_works_in_any_dimension(dimension):
    rng, tuning = (
        np.random.default_rng(dimension),
        Tuning(dt=0.0005, k=10, lipschitz_f=0.5, lipschitz_g=0),
    )
    drift, gain = 0.1 * rng.normal(size=dimension), np.diag(rng.uniform(1.0, 2.0, dimension))
    target = rpc_ros.guaranteed_set(drift, gain, 0.5, 0, 0.5).boundary[-1]
    run = Synthesis(drift, gain, target, tuning, rng)
    states = synthesise(
        run, holder(lambda x, u: drift - 0.5 * x + gain @ u, dimension, tuning.dt), tuning.dt
    )
    assert run.done
    assert np.linalg.norm(states[-1] - target) < 2 * run.r


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_one_cycle_of_probes_identifies_an_affine_system(seed, dimension):
    rng = np.random.default_rng(seed)
    drift, gain = rng.normal(size=dimension), rng.normal(size=(dimension, dimension))
    inputs = probe_inputs(0.3 * rng.normal(size=dimension), 0.1, rng)
    found = identify(inputs, drift + inputs @ gain.T)
    assert found[0] == pytest.approx(drift)
    assert found[1] == pytest.approx(gain)


@pytest.mark.parametrize(
    ("name", "seed"), [("paper", 0), *(("random", seed) for seed in range(20))]
)
def test_the_paper_controller_meets_the_objective(name, seed):
    summary = summarise(run_scenario(load_scenario(name), "paper", seed))
    assert summary["reached_goal"]
    assert summary["collisions"] == 0
    assert 2.2 < summary["v_min"] <= summary["v_max"] < 2.8
    assert summary["max_error"] <= 0.25


def test_the_paper_scenario_has_three_obstacles_in_the_way_and_every_terrain():
    scenario = load_scenario("paper")
    goal = complex(*scenario.goal)
    assert (
        sum(abs((complex(x, y) * abs(goal) / goal).imag) < r for x, y, r in scenario.obstacles) >= 3
    )
    resistance = -run_scenario(scenario, "paper").columns()["true_drive_drift"] / 9.81
    assert resistance[np.r_[True, np.diff(resistance) != 0]] == pytest.approx([0.2, 0.5, 0.3])


def straight(**changes):
    scenario = on_track(load_scenario("paper"), Track(points=((0, 0), (20, 0))))
    return dataclasses.replace(scenario, **changes)


def test_1_inputs_are_centred_on_the_trim_and_stay_within_the_limits():
    c = run_scenario(load_scenario("paper"), "paper").columns()
    gravel = c["accel"][c["true_drive_drift"] < -4.0]
    assert gravel.mean() == pytest.approx(0.5 * 9.81, abs=0.05)  # far outside the unit ball
    assert gravel.max() < 8.0


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=5, unique=True))
def test_2_the_linear_program_ends_at_the_vertex_that_argmin_finds(costs):
    pytest.importorskip("cvxpy")
    costs = 1e-6 * np.array(costs)
    assert best_weights(costs, "cvxpy") == pytest.approx(best_weights(costs), abs=1e-3)


def test_2_the_next_input_is_an_input_and_not_the_weights():
    run = Synthesis([0, 0], np.eye(2), [1.0, 0.0], Tuning(), np.random.default_rng(0))
    before = run.inputs
    run.finish_cycle(np.array([0.04, 0.0]), before)
    assert run.inputs[0] == pytest.approx(0.9 * before[np.argmax(before[:, 0])])


def test_3_the_drive_does_not_depend_on_the_origin_or_on_crossing_pi():
    bend = np.array([(8 * math.sin(a), 8 - 8 * math.cos(a)) for a in np.linspace(0, 2, 80)]) @ (
        1,
        1j,
    )
    errors = []
    for turn, shift in ((0.0, 0j), (2.5, 500 - 300j)):
        points = bend * np.exp(1j * turn) + shift
        track = Track(points=tuple(zip(points.real, points.imag, strict=True)))
        errors.append(
            summarise(run_scenario(straight(path=track, terrain=()), "paper"))["max_error"]
        )
    assert errors[0] < 0.05
    assert errors[1] == pytest.approx(errors[0], abs=2e-3)


def test_4_a_shifted_input_set_gives_itself_and_not_a_ball_round_zero():
    proxy = shifted_proxy([0, 0], np.eye(2), [0, 2], 0.1, 0, 0)
    assert (*proxy.a, proxy.b) == pytest.approx((0, 2, 0.1))
    assert proxy.radius(1.0) == 0


def test_5_positions_follow_the_speed_and_are_paired_with_their_states():
    states = full_set(rpc_ros.guaranteed_set([0, 0], np.diag([1, 2])), (0, 0, 0), 2.0)
    assert np.hypot(states[:, 0], states[:, 1]) / 0.1 == pytest.approx(2.0, abs=0.05)
    assert (states[:, 1] * states[:, 2] >= -1e-12).all()  # a turn to the left ends on the left


def test_6_it_turns_toward_the_path():
    turns = np.array([-0.1, 0.0, 0.1])
    assert heading_row(1.0 + turns, turns) == -0.1
    assert heading_row(-1.0 + turns, turns) == 0.1
    c = run_scenario(straight(start=Start(0, 0.6, 0)), "paper").columns()
    assert c["yaw"][20] < 0
    assert abs(c["error"][-1]) < 0.02


def test_7_it_aims_at_mid_band_while_it_steers():
    assert [speed_row(v, (2.2, 2.8)) for v in (2.29, 2.4, 2.6, 2.71)] == pytest.approx(
        [math.inf, 0.1, -0.1, -math.inf]
    )
    c = run_scenario(straight(start=Start(0, 0.6, 0), speed=2.4), "paper").columns()
    assert c["v"][40] == pytest.approx(2.5, abs=0.03)
    assert c["yaw"][40] < -0.1


def test_8_an_obstacle_and_the_band_are_each_a_violation_alone():
    record = run_scenario(straight(), "paper")
    assert (summarise(record)["collisions"], summarise(record)["time_out_of_band"]) == (0, 0)
    record.scenario = straight(obstacles=((5, 0, 0.5),))
    assert (summarise(record)["collisions"], summarise(record)["time_out_of_band"]) == (1, 0)
    record.scenario = straight(speed_band=(2.45, 2.8))
    assert summarise(record)["collisions"] == 0
    assert summarise(record)["time_out_of_band"] > 0


def test_9_the_convergence_condition_fails_at_the_paper_s_values_and_it_runs_anyway():
    terms = convergence([0, 0], np.eye(2), Tuning(), m0=1.0)
    assert (terms.c0, terms.c1, terms.c2, terms.c3) == (3, 9, 54, 81)
    assert (terms.e_r, terms.e_n) == pytest.approx((0.91, 8.46))
    assert terms.left > 8
    assert (terms.right, terms.r) == pytest.approx((0.03, 0.16), abs=0.005)
    fine = Tuning(dt=1e-6, epsilon=0.001, k=1000, lipschitz_g=0.001)
    assert convergence([0.0], [[0.1]], fine, m0=0.1).left < 1e-3 * terms.left
    summary = summarise(run_scenario(straight(), "paper"))
    assert summary["convergence_margin"] < 0
    assert summary["reached_goal"]


def test_10_a_state_far_from_the_line_takes_the_nearest_point_and_counts_a_miss():
    run = Synthesis([0, 0], np.eye(2), [2.0, 0.0], Tuning(), np.random.default_rng(0))
    run.finish_cycle(np.array([0.5, 3 * run.r]), run.inputs)
    assert (run.progress, run.misses) == (0.25, 1)
    run.finish_cycle(np.array([0.1, 3 * run.r]), run.inputs)
    assert (run.progress, run.misses) == (0.25, 2)


def test_11_a_plan_leaves_along_the_car_s_heading_and_within_its_turning_radius():
    curve = rpc_ros.plan((0, 0, 2.5), (15, 0), [(7, 5, 1)]).curve
    assert curve.heading[0] == pytest.approx(2.5, abs=0.01)
    assert np.abs(curve.curvature).max() < 1.03 / 3


def test_12_resistance_opposes_motion_and_friction_limits_both_signs():
    gravel = Ground(0.5, 0.8)
    for speed, accel, expected in (
        (0, 0, 0),
        (0, 4, 0),
        (0, -6, 0),
        (5, -50, 5 - 1.3 * 0.981),
        (5, 50, 5 + 0.3 * 0.981),
    ):
        car = Bicycle(State(0, 0, 0, speed), 1.0)
        car.advance(0.1, accel, 0.0, gravel)
        assert car.state.v == pytest.approx(expected)
