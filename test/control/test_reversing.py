"""Cusps, and driving backwards."""

import dataclasses
import math

import numpy as np
import pytest
from field import FieldCar

import rpc_ros
from rpc_ros.bench.places.reversing import MANOEUVRES, SMALL_CAR, manoeuvre_run
from rpc_ros.bench.real.flaws import roughen
from rpc_ros.bench.runner import run_scenario
from rpc_ros.control.following import route
from rpc_ros.control.following.ending import Crawl
from rpc_ros.paths import arcs
from rpc_ros.safety.guard import Guard
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.schema import Start, Track

REVERSING = rpc_ros.Limits(0.42, max_reverse_speed=0.5)
TURN = [(0, 3.0), (0.5, math.pi / 1.5), (-0.5, -math.pi / 1.5), (0.5, math.pi / 1.5), (0, 1.0)]
THREE_POINTS = rpc_ros.Path(arcs.sample((0, 0, 0), np.array(TURN), 0.05)[:, :2])


def test_a_car_stops_at_each_cusp_and_keeps_what_it_learned():
    car, gains = FieldCar(), []
    pilot = rpc_ros.Controller(THREE_POINTS, REVERSING, car.band)
    log = np.array(car.drive(pilot, each=lambda _, p: gains.append(p.model.steer.gain)).log)
    assert (car.status, car.halts, pilot.faults) == ("goal_reached", 0, [])
    assert math.dist(log[-1, :2], THREE_POINTS.xy[-1]) < 0.1
    assert abs(math.remainder(car.yaw - math.pi, math.tau)) < math.radians(5)
    moving = np.flatnonzero(np.abs(log[:, 2]) > 0.05)
    turns = moving[np.flatnonzero(np.diff(np.sign(log[moving, 2])))]
    cusps = np.array([leg.xy[-1] for leg in THREE_POINTS.legs[:-1]])
    assert log[turns, :2] == pytest.approx(cusps, abs=0.1)
    assert log[:, 2].min() > -0.52
    assert np.array(gains[turns[0] :]) == pytest.approx(1 / car.wheelbase, rel=0.2)


@pytest.mark.parametrize("seed", [1000006, 1000028, 1000120, 1000149])
def test_a_crawl_without_a_twist_passes_for_no_change_of_the_steering(seed):
    scenario = roughen(MANOEUVRES["three-point turn"], seed)
    assert scenario.sensors.speed_scale == 0
    columns = run_scenario(scenario, "rpc", seed).columns()
    gains = columns["steer_gain"][np.argmax(columns["speed"] < 0) :]
    assert gains == pytest.approx(np.median(gains), rel=0.2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("late", [{"latency": 0.1, "smoothing": 0.1}, {"speed_average": 10}])
def test_a_twist_out_of_step_with_the_yaw_passes_for_no_change_of_the_steering(late, seed):
    scenario = MANOEUVRES["three-point turn"]
    sensors = dataclasses.replace(scenario.sensors, rate=25.0, **late)
    columns = run_scenario(dataclasses.replace(scenario, sensors=sensors), "rpc", seed).columns()
    later = slice(np.argmax(columns["speed"] < 0), None)
    assert columns["steer_gain"][later] == pytest.approx(1 / 0.33, rel=0.15)
    assert columns["steer_drift"][later] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_noise_in_the_speed_at_rest_does_not_hold_back_a_start(seed):
    c = run_scenario(MANOEUVRES["three-point turn"], "rpc", seed).columns()
    start = np.argmax(c["speed"] < 0)
    targets = c["target_speed"][start : np.argmax(c["v"] < -0.05)]
    assert targets.min() == pytest.approx(0.53, abs=0.02)


def test_a_falter_on_leaving_a_cusp_unlearns_nothing():
    seed = 10050
    columns = run_scenario(roughen(MANOEUVRES["three-point turn"], seed), "rpc", seed).columns()
    later = slice(np.argmax(columns["speed"] < 0), None)
    assert columns["steer_gain"][later] == pytest.approx(1 / 0.33, rel=0.3)
    assert (columns["curvature_low"][later] < columns["curvature_high"][later]).mean() > 0.99


@pytest.mark.parametrize(
    ("options", "cause"),
    [({}, "max_reverse_speed is 0"), ({"limits": REVERSING, "method": "paper"}, "paper method")],
)
def test_a_cusp_is_refused_with_the_cause_and_the_old_path_stays(options, cause):
    pilot = rpc_ros.Controller(old := rpc_ros.Path([(0, 0), (5, 0)]), **options)
    with pytest.raises(rpc_ros.InputError, match=f"doubles back at .*needs reversing.*{cause}"):
        pilot.set_path(THREE_POINTS)
    assert pilot.path is old


@pytest.mark.parametrize("reverses", [False, True])
def test_a_driver_that_takes_an_acceleration_never_runs_off_forwards(reverses):
    car = FieldCar(speed_lag=None, reverses=reverses)
    car.drive(rpc_ros.Controller(rpc_ros.Path([(0, 0), (-3, 0)]), REVERSING, car.band), 10)
    assert "to reverse, it must take a speed" in car.status
    assert car.distance < 0.3


def test_the_guard_looks_backwards():
    car, outline = FieldCar(), rpc_ros.Footprint(front=0.2, rear=1.5)
    path = rpc_ros.Path([(0, 0), (-8, 0)])
    pilot = rpc_ros.Controller(path, REVERSING, car.band, footprint=outline)
    pilot.set_scan([(0.5, 0), (-5, 0)])
    assert car.drive(pilot, 15).status.startswith("stopped: an obstacle")
    assert -5 < car.x - outline.rear < -3


def test_the_guard_measures_a_scan_from_the_pose_that_placed_it_if_that_is_further_on():
    pilot, car = rpc_ros.Controller(THREE_POINTS, REVERSING, FieldCar().band), FieldCar()
    car.drive(pilot, 2)
    model, state, progress = pilot.model, pilot.state, pilot._loop.route.leg.progress

    def top_speed(gap, lead):
        guard = Guard(REVERSING, rpc_ros.Safety(), rpc_ros.Footprint())
        guard.surroundings.set_scan([(state.x + gap, state.y)])
        guard.surroundings.update(0.02, state[:3])
        led = model._replace(place_lead=lead)
        return guard.check(0.02, state, led, model.reach(REVERSING), progress, 3.0, 1.0).top_speed

    near = rpc_ros.Footprint().front + 0.5
    assert top_speed(near, 0.1) == pytest.approx(top_speed(near - 0.1, 0.0), abs=0.02)
    assert top_speed(near, 0.1) < top_speed(near, 0.0) == top_speed(near, -0.1)


def test_the_speed_and_the_state_are_signed():
    car = FieldCar()
    pilot = rpc_ros.Controller(rpc_ros.Path([(0, 0), (-8, 0)]), REVERSING, car.band)
    car.drive(pilot, 5)
    assert pilot.state == pytest.approx((car.x, car.y, car.yaw, car.v), abs=0.05)
    assert pilot.command.speed < -0.3
    assert pilot.command.accel <= 0


@pytest.mark.parametrize("name", MANOEUVRES)
def test_a_manoeuvre_ends_within_ten_centimetres_and_five_degrees_on_a_rough_car(name):
    run = manoeuvre_run(name, 0)
    assert run["reversed"]
    assert run["within"]
    assert not run["collisions"]


def backing_up(vehicle, sensors, seed=0):
    """Return the true places along a street, down which a car drives 5 m and backs up by 1 m."""
    points = arcs.sample((0, 0, 0), np.array([(0, 5.0), (0, -1.0)]), 0.05)[:, :2]
    scenario = dataclasses.replace(
        SMALL_CAR,
        goal=(),
        path=Track(points=tuple(map(tuple, points.tolist())), closed=False),
        vehicle=dataclasses.replace(SMALL_CAR.vehicle, **vehicle),
        sensors=dataclasses.replace(SMALL_CAR.sensors, **sensors),
    )
    record = run_scenario(scenario, "rpc", seed)
    assert record.statuses[-1] == "goal_reached"
    return record.columns()["x"]


def test_late_poses_do_not_carry_a_manoeuvring_car_past_a_cusp_or_its_goal():
    x = backing_up({}, {"latency": 0.1, "smoothing": 0.1})
    assert x.max() == pytest.approx(5, abs=0.07)
    assert x[-1] == pytest.approx(4, abs=0.04)


@pytest.mark.parametrize("least", [0.2, 0.3, 0.4])
def test_a_car_that_cannot_crawl_still_closes_up_on_a_cusp_and_its_goal(least):
    x = backing_up({"least_speed": least, "speed_lag": 0.3}, {})
    assert (x.max(), x[-1]) == pytest.approx((5, 4), abs=0.07)


@pytest.mark.parametrize("behind", [1, 2, 3, 4])
def test_a_drive_is_measured_against_the_leg_that_the_car_is_on(behind):
    x, y, yaw = arcs.sample((0, 0, 0), np.array(TURN[:behind]), 0.05)[-1, :3].tolist()
    start = Start(x, y, yaw)
    track = Track(points=tuple(map(tuple, THREE_POINTS.xy.tolist())), closed=False)
    record = run_scenario(dataclasses.replace(SMALL_CAR, goal=(), path=track, start=start))
    assert math.dist(record.rows[-1][1:3], THREE_POINTS.xy[-1]) < 0.1
    summary = summarise(record)
    assert summary["reached_goal"]
    assert summary["max_error"] < 0.15


@pytest.mark.parametrize("offset", [-0.08, 0.08])
def test_a_car_that_manoeuvres_ends_square_and_on_the_spot_even_if_off_to_one_side(offset):
    car = FieldCar()
    pilot = rpc_ros.Controller(rpc_ros.Path([(0, 0), (8, 0)]), REVERSING, car.band)
    car.report = lambda _, x, y, yaw, v: (x, y + offset * (x > 7.6), yaw, v)
    assert car.drive(pilot).status == "goal_reached"
    assert abs(car.yaw) < math.radians(3)
    assert car.x == pytest.approx(8, abs=0.015)


def shoved(points, aside=0.0, askew=0.0, each=None, **options):
    """Drive to x = 4, and disturb the car just short of it. Return the car and its reversals."""
    car, done = FieldCar(), []
    pilot = rpc_ros.Controller(rpc_ros.Path(points, **options), REVERSING, car.band)

    def shove(car, pilot):
        if pilot.remaining < 0.12 and len(done) < 8:
            car.y, car.yaw = car.y + aside / 8, car.yaw + askew / 8
            done.append(True)
        if each:
            each(car, pilot)

    speeds = np.array([command.speed for command in car.drive(pilot, each=shove).commands])
    assert car.status == "goal_reached"
    return car, np.count_nonzero(np.diff(np.sign(speeds[speeds != 0])))


THERE_AND_BACK = [(0, 0), (7, 0), (4, 0)]


@pytest.mark.parametrize("flaw", [{"aside": 0.14}, {"askew": 0.2}], ids=["aside", "askew"])
def test_a_manoeuvre_that_ends_badly_is_retraced(flaw):
    car, reversals = shoved(THERE_AND_BACK, **flaw)
    assert reversals == 3
    assert math.hypot(car.x - 4, car.y) < 0.04
    assert abs(car.yaw) < math.radians(3)


@pytest.mark.parametrize("name", MANOEUVRES)
def test_slow_wheels_are_aimed_for_the_speed_that_the_car_sets_off_to(name):
    assert manoeuvre_run(name, 1_000_591)["within"]  # 0.64 s late, and with no twist


def test_a_car_that_has_rolled_back_at_a_cusp_still_changes_direction():
    car, since = FieldCar(speed_lag=0.3), []
    pilot = rpc_ros.Controller(rpc_ros.Path(THERE_AND_BACK), REVERSING, car.band)

    def hill(car, pilot):  # the driver's speed loop takes a moment to make up for it
        since.extend([car.t] * (pilot.phase.value == "turning"))
        car.slope = 2.0 * bool(since and car.t < since[0] + 0.8)

    assert car.drive(pilot, 30, hill).status == "goal_reached"
    assert car.x == pytest.approx(4, abs=0.05)


def test_a_speed_that_dies_away_late_does_not_leave_a_car_short_of_its_goal():
    assert manoeuvre_run("three-point turn", 1_000_728)["distance"] < 0.1


def test_neither_a_good_manoeuvre_nor_a_forward_drive_is_retraced():
    assert shoved(THERE_AND_BACK)[1] == 1
    assert shoved([(0, 0), (4, 0)], aside=0.14)[1] == 0


def test_a_retrace_keeps_to_the_path_s_speeds():
    car, reversals = shoved(THERE_AND_BACK, aside=0.14, speeds=[1.0, 0.3, 0.3])
    speeds = np.array(car.log)[:, 2]
    assert reversals == 3
    assert np.abs(speeds[np.argmax(speeds < -0.1) :]).max() < 0.33


def test_a_car_retraces_only_once_however_often_its_path_is_renewed():
    renewals = []

    def each(car, pilot):
        if car.v < -0.05 and pilot.remaining < 0.3:  # it never ends well
            car.y = 0.1
        if car.v < -0.3 and 4.6 < car.x < 4.7 and car.t > max(renewals, default=0) + 2:
            pilot.set_path(rpc_ros.Path([(car.x + 1, 0), (4, 0)]))
            renewals.append(car.t)

    assert shoved(THERE_AND_BACK, each=each)[1] == 3
    assert len(renewals) == 2


def test_a_late_speed_does_not_stop_a_manoeuvre_short():
    ends, road = [], rpc_ros.Path([(0, 0), (5, 0)])
    for seed in range(6):
        car = FieldCar(seed=seed, report=lambda _, x, y, yaw, v: (x, y, yaw))
        ends.append(car.drive(rpc_ros.Controller(road, REVERSING, car.band)).x)
    assert np.mean(ends) == pytest.approx(5.0, abs=0.012)


def test_a_retrace_is_measured_against_the_last_leg(monkeypatch):
    monkeypatch.setattr(route, "_SQUARE", 0.0)  # so that no ending is good enough
    seed = 1_000_004
    columns = run_scenario(roughen(MANOEUVRES["parallel park"], seed), "rpc", seed).columns()
    ways = np.sign(columns["speed"][columns["speed"] != 0])
    assert np.count_nonzero(np.diff(ways)) == 3
    later = slice(np.argmax(columns["speed"] < 0), None)
    assert columns["error"][later] == pytest.approx(-columns["y"][later], abs=0.01)
    assert columns["to_go"][later] == pytest.approx(columns["x"][later], abs=0.01)


@pytest.mark.parametrize(("wall", "tolerance", "asks"), [(6.66, 0.6, False), (6.2, 3.0, True)])
def test_near_its_goal_only_a_car_that_is_kept_from_it_asks_for_a_new_path(wall, tolerance, asks):
    car, asked = FieldCar(), []
    safety, outline = rpc_ros.Safety(goal_tolerance=tolerance), rpc_ros.Footprint(0.4, 0.1, 0.3)
    path = rpc_ros.Path([(0, 0), (6, 0)])
    pilot = rpc_ros.Controller(path, REVERSING, car.band, footprint=outline, safety=safety)
    pilot.set_obstacles([(wall, 0, 0.1)])
    car.drive(pilot, 12, lambda _, p: asked.append(p.replan_curvatures is not None))
    assert (car.status == "goal_reached") != asks
    assert any(asked) == asked[-1] == asks


def test_a_car_that_manoeuvres_averages_a_snapping_localiser_along_its_way():
    sensors, ends = {"position_error": 0.05, "snaps": True, "error_time": 0.4}, []
    for seed in range(8):
        ends.append(backing_up({}, sensors, seed)[-1] - 4.0)
    assert np.sqrt(np.mean(np.square(ends))) < 0.03


@pytest.mark.parametrize(("moving", "quickens"), [(0.0, True), (1.0, False)])
def test_a_noisy_speed_neither_hides_a_stall_at_a_crawl_nor_feigns_one(moving, quickens):
    crawl, rng = Crawl(), np.random.default_rng(0)
    first = crawl.target(0.1, 1.0).speed
    for noise in np.repeat(rng.normal(0.0, 0.07, 20), 5):
        crawl.watch(0.02, 0.75 * first, moving * first + noise, 0.5)
    assert (crawl.target(0.1, 1.0).speed > first) == quickens


def test_a_slow_start_far_from_the_end_does_not_quicken_the_crawl():
    crawl = Crawl()
    first = crawl.target(0.1, 1.0).speed
    crawl.target(3.0, 1.0)
    for _ in range(100):
        crawl.watch(0.02, 0.3, 0.0, 0.5)
    assert crawl.target(0.1, 1.0).speed == first


def test_a_late_speed_that_shows_a_short_stop_unlearns_nothing():
    car = FieldCar()
    pilot = rpc_ros.Controller(rpc_ros.Path([(0, 0), (30, 0)]), REVERSING, car.band)
    car.drive(pilot, 3)
    pilot.set_path(None)
    car.drive(pilot, 0.1)
    pilot.set_path(rpc_ros.Path([(0, 0), (31, 0)]))
    known = pilot.model.steer
    car.drive(pilot, 0.05)
    assert (pilot.command.mode, pilot.state.v > 0.3) == (rpc_ros.Mode.TRACKING, True)
    pilot.method.rewind()
    car.drive(pilot, 0.05)
    assert pilot.model.steer.gain_variance < 2.0 * known.gain_variance
