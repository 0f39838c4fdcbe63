import dataclasses
import math

import numpy as np
import pytest
from cars import Car, controller, errors, line, wave
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.arrays import advance
from rpc_ros.bench.cases import case
from rpc_ros.bench.places.reach_avoid import braking_avoids, field_run
from rpc_ros.bench.runner import run_scenario
from rpc_ros.control.queries import reach_path
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.safety.sweep import free_distance, keeps_clear
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.scenario import load_scenario
from rpc_ros.sim.schema import Fault, Track

SPAN = st.floats(-1, 1)


@given(SPAN, st.floats(0, 0.1), SPAN, st.floats(0, 4), SPAN, st.floats(0.05, 1))
def test_no_arc_within_the_bound_touches_a_disc_inside_the_free_distance(
    curvature, error, share, x, y, radius
):
    body, disc = rpc_ros.Footprint(1.2, 0.2, 0.8), np.array([[x, 3 * y, radius]])
    free = free_distance((0, 0, 0), (curvature, error), 3.0, disc, body, 0.1)
    for s in np.linspace(0, min(free, 3.0), 100) if free else ():
        px, py, yaw = advance((0, 0, 0), curvature + share * error, s)
        local = (complex(x - px, 3 * y - py)) * np.exp(-1j * yaw)
        nearest = complex(np.clip(local.real, -0.2, 1.2), np.clip(local.imag, -0.4, 0.4))
        assert abs(local - nearest) > radius - 0.01


@given(SPAN, st.floats(0.2, 3), st.sampled_from([-1, 1]))
def test_a_point_that_only_a_corner_meets_at_the_very_end_is_seen(curvature, length, side):
    body, start = rpc_ros.Footprint(1.2, 0.2, 0.8), (3.0, -2.0, 0.7)
    x, y, yaw = advance(start, curvature, length)
    point = complex(x, y) + complex(1.2, 0.4 * side) * np.exp(1j * yaw)
    disc = np.array([[point.real, point.imag, 0.001]])
    assert free_distance(start, (curvature, 0.0), length, disc, body, 0.1) <= length
    assert not keeps_clear(start, (curvature, 0.0), length, [Discs(disc)], body, 0.1)


@given(SPAN | st.just(0.0), st.floats(0, 0.1), st.floats(0.2, 4), st.sampled_from([0.0, 0.4]))
def test_the_quick_look_clears_most_discs_and_none_that_limits_the_free_distance(
    curvature, error, length, radius
):
    start, body = (5e5, 6e6, 0.7), rpc_ros.Footprint(1.2, 0.2, 0.8)
    arc, cleared = (start, (curvature, error), length), 0
    for point in np.random.default_rng(0).uniform(-6, 6, (100, 1, 2)) + start[:2]:
        one = Discs(np.c_[point, radius]) if radius else Discs.of_points(point)
        if keeps_clear(*arc, [Discs.checked(), one], body, 0.1):
            cleared += 1
            assert free_distance(*arc, one.discs, body, 0.1) == np.inf
    assert cleared > 50


@pytest.mark.parametrize("band", [(0.4, 0.6), (2.2, 2.8), (5.5, 6.5)])
@pytest.mark.parametrize("delay", [0, 8])
def test_alone_it_stops_short_of_an_obstacle_and_goes_on_when_it_is_gone(band, delay):
    car, pilot = Car(delay=delay, drag=0.1), controller(line(45), band, obstacles=[(30, 0.2, 1)])
    car.drive(pilot, until="stopped")
    car.drive(pilot, 3)
    assert car.status == "stopped: an obstacle blocks the path"
    assert 26 < car.x < 29 - 0.45
    pilot.set_obstacles([])
    car.drive(pilot)
    assert car.status == "goal_reached"


def test_the_paper_method_stops_for_obstacles_too():
    car = Car(noise=0, dt=0.015, drag=2.0)
    car.drive(controller(line(30), method="paper", obstacles=[(15, 0, 1)]), until="stopped")
    assert "obstacle" in car.status
    assert 11 < car.x < 13.5


def test_a_sudden_obstacle_gets_full_braking():
    car, pilot = Car(), controller(line(50))
    car.drive(pilot, 6)
    edge = car.x + 1.3
    pilot.set_obstacles([(edge + 0.5, 0, 0.5)])
    car.drive(pilot, 3)
    assert min(command.accel for command in car.commands) == -6
    assert car.x + 0.45 < edge


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("band", [(2.2, 2.8), (5.5, 6.5)])
@pytest.mark.parametrize("fault", [{"jam": 0.0}, {"jam": 0.1}, {"gain": 0.1}, {"bias": 0.4}])
def test_it_stops_inside_the_corridor_when_it_cannot_follow(fault, band, seed):
    path = wave(120, 2.0, 30)
    car, pilot = Car(seed=seed, drag=0.1), controller(path, band)
    car.drive(pilot, 5 + seed)
    car.__dict__.update(fault)
    states = car.drive(pilot, 25)
    assert car.status.startswith("stopped: ")
    assert abs(car.v) < 0.05
    if (
        band[0] < 5 or "bias" not in fault
    ):  # at 6 m/s that bias leaves the corridor under full braking
        assert errors(path, states).max() < 1.0


def test_it_slows_for_a_bend_and_says_so():
    scenario = case("bicycle_kart", "fast", 0)
    track = Track(bends=((20, 0), (3, 0.3), (6, 0.3), (3, 0), (25, 0)))
    record = run_scenario(dataclasses.replace(scenario, path=track))
    c = record.columns()
    assert "tracking: below the speed band for a bend" in record.statuses
    assert (c["v"] * np.gradient(c["yaw"], c["t"]))[c["x"] > 15].max() < 4.4
    assert summarise(record)["max_error"] < 0.08


def test_slow_steering_slows_the_car_before_a_quick_change_of_curvature():
    scenario = case("bicycle_full", "healthy", 0)
    track = Track(
        bends=((30, 0), (10, 0.08), (10, 0.08), (2, -0.08), (10, -0.08), (10, 0), (15, 0))
    )
    lowest = []
    for rate in (None, 0.4):
        vehicle = dataclasses.replace(scenario.vehicle, steer_rate=rate)
        summary = summarise(
            run_scenario(dataclasses.replace(scenario, path=track, vehicle=vehicle))
        )
        assert summary["max_error"] < 0.12
        lowest.append(summary["v_min"])
    assert lowest[0] > 4.5 > 3.5 > lowest[1]


def test_limp_home_replans_with_the_radius_that_is_left():
    record = run_scenario(load_scenario("limp_home"))
    (_, first), *_, (_, last) = record.paths
    lock = math.tan(0.2 * 0.6)
    assert np.abs(first.curve.curvature).max() > lock > np.abs(last.curve.curvature).max()
    assert summarise(record)["reached_goal"]
    assert summarise(record)["max_error"] < 0.15  # so the new path came before the slalom


@pytest.mark.parametrize("seed", [0, 4, 5])  # each has a stray yaw, long after the fault
def test_a_fault_s_own_errors_and_stray_samples_do_not_stay_in_the_bounds(seed):
    c = run_scenario(load_scenario("limp_home"), "rpc", seed).columns()
    later = c["t"] > c["t"][c["faults"] > 0][0] + 3
    assert (c["steer_gain_error"] < 0.25 * c["true_steer_gain"])[later].all()


def test_left_and_right_are_replanned_separately():
    scenario = dataclasses.replace(
        load_scenario("limp_home"),
        faults=(Fault("steer_bias", 0.5, distance=2),),
        obstacles=(),
        goal=(10, -30),
    )
    record = run_scenario(scenario)
    assert summarise(record)["reached_goal"]
    assert record.paths[-1][1].curve.curvature[10:].min() > -math.tan(0.1)


@pytest.mark.parametrize("seed", range(16))
def test_random_faults_cause_no_avoidable_collision(seed):
    run = field_run("rpc", seed)
    assert not (run["collisions"] and run["avoidable"])


@pytest.mark.parametrize("seed", range(6))
def test_the_guard_leaves_a_healthy_car_alone(seed):
    run = field_run("rpc", seed, healthy=True)
    assert run["reached_goal"]
    assert not run["guard_stopped"]


def test_without_the_guard_a_jam_ends_in_a_collision_that_braking_would_have_avoided():
    scenario = dataclasses.replace(
        load_scenario("paper"), faults=(Fault("steer_jam", distance=9),), time_limit=15
    )
    scenario = dataclasses.replace(
        scenario, obstacles=(*scenario.obstacles, (15, 5, 1.5), (15, -5, 1.5))
    )
    assert summarise(run_scenario(scenario))["collisions"] == 0
    unguarded = run_scenario(dataclasses.replace(scenario, safety=rpc_ros.Safety(guard=False)))
    assert summarise(unguarded)["collisions"] > 0
    assert braking_avoids(unguarded)


def test_the_car_can_drive_every_arc_that_is_called_guaranteed():
    car, pilot = Car(), controller(wave())
    car.drive(pilot, 8)
    model, rng, found = pilot.model, np.random.default_rng(0), 0
    for _ in range(300):
        goal = tuple(np.add(model.ahead[:2], rng.uniform(-2.5, 2.5, 2) * (1, 0.4)))
        if (path := reach_path(model, pilot.limits, goal, 0.5)) is not None:
            found += 1
            assert np.abs(path.curve.curvature).max() <= math.tan(0.42) / car.wheelbase
            assert path.length <= car.v * 0.5 + 0.5 * 6 * 0.5**2
            assert math.dist(path.xy[-1], goal) < 1e-6
    assert 15 < found < 150


@pytest.mark.parametrize("time", [2.8, 6.5])
def test_a_hard_stop_on_heavy_ground_with_exact_poses_is_not_taken_for_rolling_back(time):
    jammed = dataclasses.replace(load_scenario("paper"), faults=(Fault("steer_jam", time=time),))
    assert run_scenario(jammed).statuses[-1].startswith("stopped: the path is out of reach")
