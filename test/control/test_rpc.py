"""The default controller on the package's plants, and on a car that shares no code with them."""

import dataclasses
import math

import numpy as np
import pytest
from cars import Car, circle, controller, errors, line, rms, wave

import rpc_ros
from rpc_ros.bench.cases import NOISE, case
from rpc_ros.bench.runner import run_scenario
from rpc_ros.sim import loop
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.results.metrics import coverage, summarise
from rpc_ros.sim.scenario import load_scenario, realise, shipped
from rpc_ros.sim.schema import Fault
from rpc_ros.sim.world import World

PACKAGES = {"mujoco": "mujoco", "commonroad": "vehiclemodels", "f1tenth": "vehiclemodels"}
BICYCLES = ("bicycle_small", "bicycle_kart", "bicycle_full")
BOUNDS = {
    "healthy": (0.015, 0.08),
    "damaged": (0.02, 0.12),
    "reversed": (1, 0.25),
    "reversed_at_start": (1, 0.25),
}
SIGNALS = ("laggy", "20_hz", "50_hz", "250_hz", "centre_of_mass", "noisy", "slow", "fast")


def drive(scenario, seed=0):
    pytest.importorskip(PACKAGES.get(scenario.vehicle.model.partition("_")[0], "math"))
    return run_scenario(scenario, "rpc", seed)


@pytest.mark.parametrize(
    ("plant", "condition"),
    [
        *((p, c) for p in (*BICYCLES, "mujoco_small", "mujoco_kart") for c in BOUNDS),
        *(("bicycle_kart", c) for c in SIGNALS),
        *((p, "healthy") for p in ("mujoco_slippery", "commonroad_st", "commonroad_mb")),
        ("commonroad_st", "centre_of_mass"),
    ],
)
def test_the_table(plant, condition):
    scenario = case(plant, condition, 0)
    summary = summarise(drive(scenario))
    most_rms, most = BOUNDS.get(condition, (0.03, 1))
    assert summary["reached_goal"]
    assert summary["goal_distance"] <= 0.15
    assert summary["rms_error"] <= most_rms
    assert summary["max_error"] <= most
    if condition not in ("damaged", "reversed"):
        assert summary["time_out_of_band"] == 0


def test_a_full_size_car_with_slow_steering_survives_reversal():
    summary = summarise(drive(case("commonroad_st", "reversed", 0)))
    assert summary["reached_goal"]
    assert summary["max_error"] <= 0.6


@pytest.mark.parametrize(
    "faults", [(), (Fault("drive_gain", 0.7, time=0),), (Fault("drive_gain", 0.7, time=3),)]
)
def test_the_paper_scenario_with_noise_stays_in_band(faults):
    summary = summarise(
        drive(dataclasses.replace(load_scenario("paper"), sensors=NOISE, faults=faults))
    )
    assert summary["reached_goal"]
    assert 2.2 < summary["v_min"] < summary["v_max"] < 2.8


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_scenario_reaches_its_goal(name):
    summary = summarise(drive(load_scenario(name)))
    assert (summary["reached_goal"], summary["collisions"]) == (True, 0)


@pytest.mark.parametrize("condition", ["gravel_start", "off_path"])
@pytest.mark.parametrize("seed", [0, 1])
def test_it_starts_from_rest_knowing_nothing(condition, seed):
    record = drive(case("bicycle_kart", condition, seed), seed)
    assert summarise(record)["reached_goal"]
    assert np.abs(record.columns()["error"][400:]).max() < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_the_gain_is_relearned_within_a_second(seed):
    c = drive(case("bicycle_small", "damaged", seed), seed).columns()
    later = c["t"] >= c["t"][c["faults"] > 0][0] + 1.0
    assert np.abs(c["steer_gain"] / c["true_steer_gain"] - 1)[later].max() <= 0.15


@pytest.mark.parametrize("condition", ["healthy", "terrain", "damaged", "laggy", "noisy"])
def test_the_truth_lies_inside_the_stated_bounds(condition):
    assert min(coverage(drive(case("bicycle_kart", condition, 1), 1).columns()).values()) >= 0.97


@pytest.mark.parametrize("plant", ["bicycle_small", "mujoco_small"])
def test_new_ground_is_not_taken_for_a_late_drive(plant):
    record = drive(case(plant, "terrain", 10009, drawn=True), 10009)
    assert summarise(record)["time_out_of_band"] == 0
    assert min(coverage(record.columns()).values()) >= 0.97


def test_the_bounds_hold_on_exact_odometry_too():
    assert min(coverage(drive(load_scenario("paper")).columns()).values()) >= 0.97


def test_single_outliers_are_ignored():
    car, path, rng = Car(), wave(), np.random.default_rng(0)
    clean = car.measure
    car.measure = lambda: np.add(
        clean(), (rng.random() < 0.01) * rng.choice([-1, 1], 5) * (0, 0.15, 0.15, 0.08, 0.3)
    )
    assert rms(errors(path, car.drive(controller(path)))) < 0.01


def test_twenty_minutes_in_one_bend_do_not_bias_the_gains():
    car, pilot = Car(drag=2.0, dt=0.05), controller(circle(5), laps=0)
    car.drive(pilot, 1200)
    assert pilot.method.learner.since_change == math.inf
    assert abs(pilot.model.steer.gain - 1) < pilot.model.steer.gain_error
    assert abs(pilot.model.drive.gain - 1) < pilot.model.drive.gain_error


def test_it_finds_the_delay_and_does_not_oscillate():
    c = drive(case("bicycle_kart", "laggy", 0)).columns()
    assert (c["delay"][-200], c["lag"][-200]) == pytest.approx((0.12, 0.15), abs=0.035)
    straight = (c["to_go"] < 5.5) & (c["ending"] == 0)
    assert c["steer"][straight].std() < 0.015
    assert c["v"][250:][c["ending"][250:] == 0].std() < 0.02


def test_the_set_bounds_the_waypoint_and_shrinks_with_doubt_and_damage():
    car, pilot = (
        Car(),
        controller(rpc_ros.Path(circle(4).xy, True), laps=0, safety=rpc_ros.Safety(corridor=50)),
    )
    assert pilot.reach.curvature.empty
    widths, bound = [], 0
    for step in range(2500):  # the set binds only while the car is at speed, once in each loop
        car.gain = 1.0 if step < 500 else 0.5
        car.drive(pilot, car.dt)
        reach, waypoint = pilot.reach, pilot.method.waypoint
        widths.append((-reach.curvature.low, reach.curvature.high))
        if waypoint.guaranteed and car.status.startswith("tracking"):
            assert reach.curvature.low <= waypoint.curvature <= reach.curvature.high
            assert reach.accel.low <= waypoint.accel <= reach.accel.high
            asked = pilot.model.steer.rate(math.tan(car.commands[-1].steer))[0]
            assert asked == pytest.approx(waypoint.curvature, abs=0.01)
            bound += waypoint.curvature == reach.curvature.high
    right, left = np.transpose(widths[:1500])
    assert 0.7 < left[499] / math.tan(0.42) <= 1.0
    assert 0.7 < left[-1] / math.tan(0.21) <= 1.02
    assert 0 < right[499] < 0.8 * left[499]  # it has never been seen to turn that way
    assert min((left + right)[500:550]) < 0.5 * (left + right)[-1]
    assert bound > 50


@pytest.mark.parametrize("seed", [10000, 10001])  # the second takes it for the other kind of driver
def test_the_set_claims_no_more_than_a_speed_loop_is_allowed_to_give(seed):
    scenario = realise(load_scenario("rehearsal"), seed)
    pilot, sets = loop.make_controller(scenario, path := loop.first_path(scenario)), []
    record = Recording(scenario, "rpc", seed)
    record.follow(path)
    loop.drive(World(scenario, seed), pilot, record, lambda _: sets.append(pilot.reach.accel))
    lows, highs = np.transpose(sets)
    assert -scenario.limits.max_brake <= lows.min() < -0.5 * scenario.limits.max_brake
    assert 0.5 * scenario.limits.max_accel < highs.max() <= scenario.limits.max_accel


def test_a_weak_motor_leaves_the_steering_guarantee_alone():
    healthy = case("bicycle_kart", "gravel_start", 0)
    weak = dataclasses.replace(healthy, faults=(Fault("drive_gain", 0.7, time=4),))
    before, after = (
        drive(scenario).columns()["curvature_high"][700] for scenario in (healthy, weak)
    )
    assert after == pytest.approx(before, rel=0.05)


def test_it_takes_a_bend_as_well_after_five_minutes_of_straight_and_does_not_dither():
    results = []
    for straight in (20, 780):
        bends = wave(30).xy + np.array([straight, 0])
        path = rpc_ros.Path(
            np.vstack([np.column_stack([np.arange(straight), np.zeros(straight)]), bends])
        )
        car = Car()
        states = car.drive(controller(path), 400)
        results.append(rms(errors(path, states[states[:, 0] > straight])))
    assert results[1] < results[0] + 0.003
    assert max(abs(command.steer) for command in car.commands[500:14_000]) < 0.04


@pytest.mark.parametrize(
    "habits", [{}, {"drag": 2.0}, {"slope": 0.5}, {"slope": -0.5}, {"delay": 6}, {"noise": 0}]
)
def test_it_stops_at_the_end_and_stays_there(habits):
    car, pilot = Car(**habits), controller(line(15))
    car.drive(pilot)
    stopped, later = car.x, car.drive(pilot, 20, until=None)
    assert car.status == "goal_reached"
    assert np.abs(later[:, 0] - 15).max() < 0.15
    assert later[:, 0].min() > stopped - (0.08 if "slope" in habits else 0.04)


@pytest.mark.parametrize("delay", [0, 4])
@pytest.mark.parametrize("lag", [0.0, 0.1, 0.5])
@pytest.mark.parametrize("noise", [0, 1])
def test_it_works_as_well_through_a_speed_command(lag, delay, noise):
    car, path = Car(speed_lag=lag, delay=delay, noise=noise), wave()
    states = car.drive(controller(path))
    assert car.status == "goal_reached"
    assert rms(errors(path, states[states[:, 0] < 49])) < 0.015
    assert math.dist(states[-1, :2], path.xy[-1]) < 0.15
    cruise = states[(states[:, 0] > 10) & (states[:, 0] < 45), 3]
    assert 2.2 < cruise.min() < cruise.max() < 2.8
    assert cruise.std() < (0.08 if lag > 0.3 else 0.02)  # see "Limits" in docs/vehicle.md


@pytest.mark.parametrize("colour", [0.5, 0.9, 0.98])
def test_it_copes_with_noise_that_a_filter_has_already_smoothed(colour):
    car, path = Car(colour=colour), wave(100)
    states = car.drive(controller(path))
    assert car.status == "goal_reached"
    assert rms(errors(path, states)) < 0.03
    assert rms(np.diff([command.steer for command in car.commands])) / car.dt < 0.8
    assert states[(states[:, 0] > 10) & (states[:, 0] < 95), 3].min() > 2.2


@pytest.mark.parametrize("wheelbase", [0.15, 5.0])
def test_it_drives_cars_far_from_the_usual_size(wheelbase):
    car, path = Car(wheelbase=wheelbase), wave(60, 1.0, 40)
    assert rms(errors(path, car.drive(controller(path)))) < 0.015
    assert car.status == "goal_reached"


@pytest.mark.parametrize("track", ["Oschersleben", "Spielberg"])
def test_the_small_mujoco_car_laps_a_public_track(outside_data, track):
    file = outside_data / f"tracks/f1tenth/{track}_centerline.csv"
    summary = summarise(drive(load_scenario("small_mujoco", str(file))))
    assert summary["reached_goal"]
    assert summary["max_error"] <= 0.15


def test_a_car_that_is_suddenly_under_way_is_not_braked_for_being_unknown():
    car, pilot = Car(blocked=True, drag=2.0, noise=0, dt=0.015), controller(wave())
    car.drive(pilot, 0.1)
    car.blocked, car.v = False, 2.5
    assert car.drive(pilot, 3)[:, 3].min() > 2.2


@pytest.mark.parametrize("start", [(5, -3, 1.0), (4e5, 5e6, -2.5)])
def test_a_car_that_is_enabled_away_from_the_origin_knows_at_once_where_it_is(start):
    end = start[0] + 9 * math.cos(start[2]), start[1] + 9 * math.sin(start[2])
    car, ours = Car(start, noise=0.2), controller(rpc_ros.Path([start[:2], end]))
    ours.enable(False)
    car.drive(ours, 1)
    ours.enable()
    car.drive(ours, 0.02)
    assert ours.state[:3] == pytest.approx(start, abs=0.02)
    car.drive(ours, 3)
    assert {command.mode.value for command in car.commands[50:]} == {"tracking"}
