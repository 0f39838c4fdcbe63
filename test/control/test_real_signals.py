"""Flawed steering and localisation, on the package's plants and on the tests' own car."""

import cmath
import dataclasses
import functools
import itertools
import math

import numpy as np
import pytest
from cars import Car, controller, wave
from field import KINDS, FieldCar

import rpc_ros
from rpc_ros.bench.cases import case
from rpc_ros.bench.real import racing, signals
from rpc_ros.bench.real.rough import rough_run
from rpc_ros.bench.runner import run_scenario
from rpc_ros.control.speed import Caution
from rpc_ros.sim.loop import first_path, make_controller
from rpc_ros.sim.results.metrics import cruise_rows, summarise
from rpc_ros.sim.scenario import load_scenario, realise
from rpc_ros.sim.world import World

BICYCLES = ("bicycle_small", "bicycle_kart", "bicycle_full")


@pytest.mark.parametrize("flaw", [flaw for flaw in signals.FLAWS if "snaps" not in flaw])
def test_each_flaw_is_driven_through_within_five_centimetres(flaw):
    run = signals.signal_run(flaw, 0)
    assert (run["reached_goal"], run["halts"], run["steering_faults"]) == (True, 0, 0)
    assert run["max_error"] <= 0.05


@pytest.mark.parametrize("seed", [1000025, 1000027, 1000042])
def test_noise_that_looks_like_odometry_off_the_axle_does_not_delay_the_first_bend(seed):
    assert signals.signal_run("tractor", seed)["max_error"] <= 0.05


def test_a_tractor_begins_its_first_bend_for_a_slow_servo_that_its_probe_has_not_shown():
    assert signals.signal_run("tractor", 10013)["max_error"] <= 0.05


@pytest.mark.parametrize("flaw", [flaw for flaw in signals.FLAWS if "snaps" in flaw])
@pytest.mark.parametrize("seed", range(3))
def test_a_localiser_that_snaps_is_averaged_out(flaw, seed):
    run = signals.signal_run(flaw, seed)
    assert (run["reached_goal"], run["halts"], run["steering_faults"]) == (True, 0, 0)
    assert run["rms_error"] < signals.FLAWS[flaw].sensors.position_error


def play(degrees):
    def linkage(wheel, state=[0.0]):  # noqa: B006
        half = math.radians(degrees) / 2
        state[0] = min(max(state[0], wheel - half), wheel + half)
        return state[0]

    return linkage


def held(car, x, y, yaw, v):
    if len(car.log) % 8 == 0:
        car.held = x, y, yaw
    return *car.held, v


@pytest.mark.parametrize(
    "habits",
    [
        {"linkage": play(4)},
        {"linkage": lambda wheel: min(0.25, 0.8 * wheel) + 0.02 if wheel > 0 else 1.2 * wheel},
        {"steer_delay": 0.5},
        {"lag": 1.0},
        {"rate": 5},
        {"report": held},
        {"report": lambda _, x, y, yaw, v: (x, y, yaw)},
        {"report": lambda _, x, y, yaw, v: (x, y, yaw), "speed_lag": None},
        {"report": lambda _, x, y, yaw, v: (x, y, yaw, 0.041 * round(v / 0.041))},
    ],
)
def test_the_same_on_a_car_that_shares_no_code_with_the_simulator(habits):
    car = FieldCar(**habits)
    car.drive(pilot := car.pilot())
    assert (car.status, car.halts, pilot.faults) == ("goal_reached", 0, [])
    assert car.furthest < 0.07
    assert car.fastest < 1.3 * car.band[1]


@pytest.mark.parametrize("seed", [2, 15, 69])
def test_odometry_at_five_hertz_does_not_set_the_steering_ringing(seed):
    car = FieldCar(rate=5, seed=seed)
    car.drive(pilot := car.pilot())
    assert (car.status, pilot.faults) == ("goal_reached", [])
    assert car.furthest < 0.05


@pytest.mark.parametrize("seed", [1_000_022, 1_000_349, 1_000_691])
def test_slow_wheels_behind_a_rough_yaw_do_not_weave_to_the_edge_of_the_corridor(seed):
    run = rough_run("commonroad_st", "rough", "rpc", seed)
    assert (run["reached_goal"], run["halts"]) == (True, 0)


def test_a_healthy_tractor_is_never_said_to_be_near_its_corridor():
    car = FieldCar("tractor")
    car.drive(car.pilot())
    assert not any("corridor" in command.status for command in car.commands)


@pytest.mark.parametrize("late_at", [2.0, 4.2, 5.3, 8.0])
def test_late_commands_on_a_busy_computer_are_no_fault(late_at):
    scenario = realise(load_scenario("paper"), 0)
    world, pilot = World(scenario, 0), make_controller(scenario, first_path(scenario))
    while world.t < 12:
        command = pilot.step(world.t, *world.tick())
        if not 0 < world.t - late_at < 0.15:
            world.command(command.accel, command.steer, command.speed)
        assert command.mode is rpc_ros.Mode.TRACKING
    assert pilot.faults == []


@pytest.mark.parametrize("plant", BICYCLES)
@pytest.mark.parametrize("seed", range(6))
def test_a_healthy_rough_car_never_stops(plant, seed):
    run = rough_run(plant, "rough", "rpc", seed)
    assert (run["reached_goal"], run["halts"]) == (True, 0)


@pytest.mark.parametrize(
    ("plant", "seed"),
    [
        # Late steering and a snapping yaw, which the probe may take for reversed or dead steering.
        *(("bicycle_full", 10030), ("commonroad_st", 10017), ("commonroad_st", 10289)),
        # No twist, so that the localiser's snaps look like a strong drive.
        *(("mujoco_kart", 10020), ("bicycle_small", 10733)),
    ],
)
def test_a_rough_localiser_is_not_mistaken_for_the_car(plant, seed):
    run = rough_run(plant, "rough", "rpc", seed)
    assert (run["reached_goal"], run["halts"]) == (True, 0)


@pytest.mark.parametrize("seed", [1000038, 1000277])
def test_a_snap_of_the_yaw_at_a_crawl_is_not_taken_for_a_steering_fault(seed):
    scenario = case("bicycle_small", "rough", seed)
    snaps = {"position_error": 0.03, "yaw_error": math.radians(2), "error_time": 0.4, "snaps": True}
    sensors = dataclasses.replace(scenario.sensors, **snaps)
    crawl = dataclasses.replace(scenario, sensors=sensors, speed_band=(0.4, 0.6), time_limit=15.0)
    record = run_scenario(crawl, "rpc", seed)
    trace = record.columns()
    assert summarise(record)["steering_faults"] == 0
    assert trace["steer_gain"][trace["t"] > 3.0].min() > 0.0


@functools.cache
def hurt_runs(condition):
    return [rough_run(plant, condition, "rpc", seed) for plant in BICYCLES for seed in range(4)]


@pytest.mark.parametrize("condition", ["rough_damaged", "rough_reversed"])
def test_a_hurt_rough_car_arrives_or_stops(condition):
    for run in hurt_runs(condition):
        assert run["reached_goal"] or run["status"].startswith("stopped: ")


@pytest.mark.parametrize("condition", ["rough_damaged", "rough_reversed"])
def test_most_rough_cars_ride_out_a_fault(condition):
    assert sum(run["reached_goal"] for run in hurt_runs(condition)) >= 10


def test_a_reversal_is_still_known_after_the_stop_that_it_caused():
    gains = []  # from the stop on, of each car that stops with the reversal known and drives on
    for seed in range(10000, 10024):
        record = run_scenario(case("bicycle_small", "rough_reversed", seed), "rpc", seed)
        stops = [i for i, status in enumerate(record.statuses) if status.startswith("stopped")]
        gain = record.columns()["steer_gain"]
        if stops and gain[stops[0]] < 0 and "tracking" in record.statuses[stops[0] :]:
            gains.append(gain[stops[0] :])
    assert gains
    assert np.concatenate(gains).max() < 0


def test_a_stall_on_setting_off_again_does_not_unlearn_a_reversal():
    car, pilot = Car(), controller(path := wave(100))
    car.drive(pilot, 8)
    car.gain = -1.0
    car.drive(pilot, 1.5)
    pilot.set_path(None)
    car.drive(pilot, 3)
    pilot.set_path(path)
    while car.v < 0.3:
        car.drive(pilot, car.dt)
    for car.drag in (8.0, 0.0):
        car.drive(pilot, 0.3)
        assert pilot.model.steer.gain < 0
    car.drive(pilot)
    assert car.status == "goal_reached"


@pytest.mark.parametrize("seed", [1_000_001, 1_000_006, 1_000_014])
def test_a_stall_at_the_crawl_after_a_reversal_does_not_unlearn_it(seed):
    pytest.importorskip("vehiclemodels")
    slow = dataclasses.replace(
        case("commonroad_st", "rough_reversed", seed), speed_band=(1.35, 1.65)
    )
    record = run_scenario(slow, "rpc", seed)
    c = record.columns()
    known = np.flatnonzero((c["faults"] > 0) & (c["steer_gain"] < 0))[0]
    stall = known + np.flatnonzero(c["v"][known:] < 0.02)[0]
    assert c["to_go"][stall] > 10
    assert c["steer_gain"][stall:].max() < 0
    assert record.statuses[-1] == "goal_reached"


def test_a_mask_that_stops_a_crawling_car_leaves_the_model_from_before_it():
    def mux(car, command):  # a driver that loses its steering first, and its drive in the bend
        steer = 0.0 if 14 < car.t < 25 else command.steer
        speed = 0.0 if 16 < car.t < 25 else command.speed
        return rpc_ros.Command(0, steer, speed)

    car = FieldCar(mux=mux)
    crawl = rpc_ros.Path(car.path.xy, speeds=np.where(car.path.xy[:, 0] > 5, 0.35, 1.2))
    pilot = rpc_ros.Controller(crawl, rpc_ros.Limits(car.lock), car.band)
    car.drive(pilot, 16.5)
    spoilt = pilot.model.steer
    car.drive(pilot, 6)
    assert spoilt.rate(0.13)[0] != pytest.approx(0.13 / car.wheelbase, rel=0.5)
    assert pilot.model.steer.rate(0.13)[0] == pytest.approx(0.13 / car.wheelbase, rel=0.15)


def test_a_car_on_its_path_says_that_it_is_slow_to_learn_and_one_off_it_to_regain_it():
    car = FieldCar("tractor", band=(4.0, 5.0))
    car.drive(pilot := car.pilot(), 10)
    assert car.furthest < 0.1
    reasons = {command.reason for command in car.commands}
    assert "below the speed band while it learns the steering" in reasons
    assert "below the speed band to regain the path" not in reasons

    def shift(car, _):
        car.y += 0.04 * (car.t < 11.5)

    car.drive(pilot, 3, shift)
    assert "below the speed band to regain the path" in {one.reason for one in car.commands}


def test_a_ceiling_that_comes_and_goes_does_not_make_the_status_flicker(monkeypatch):
    car = FieldCar()
    pilot = car.pilot()
    car.drive(pilot, 5)
    monkeypatch.setattr(Caution, "update", lambda *_: 0.7 if car.t % 0.7 < 0.4 else math.inf)
    slowed = ["regain the path" in one.status for one in car.drive(pilot, 5).commands]
    assert [on for on, _ in itertools.groupby(slowed)] == [False, True]


@pytest.mark.parametrize(
    ("plant", "seed"),
    [("bicycle_full", 1_001_001), ("bicycle_full", 1_001_011), ("commonroad_st", 1_001_019)],
)
def test_a_rough_localiser_does_not_brake_a_healthy_car_out_of_its_band(plant, seed):
    record = run_scenario(case(plant, "rough", seed), "rpc", seed)
    c = record.columns()
    assert c["accel"][cruise_rows(c, record.scenario.speed_band)].min() > -3.0
    assert summarise(record)["time_out_of_band"] == 0


def test_rough_cars_are_steered_more_calmly_than_by_pure_pursuit():
    ours, theirs = (
        np.median(
            [rough_run(p, "rough", name, s)["steer_rate_rms"] for p in BICYCLES for s in range(6)]
        )
        for name in ("rpc", "pure_pursuit")
    )
    assert ours < theirs


@pytest.mark.parametrize(
    ("track", "pace"),
    # Monza has a long and gentle bend, in which the steering moves too little to show its actuator.
    # In Spielberg's fast bends, braking for the tyres' slip would make the car oversteer.
    [
        *(("Oschersleben", pace) for pace in racing.PACES),
        ("Monza", racing.PACES[1]),
        ("Spielberg", racing.PACES[2]),
    ],
)
def test_f1tenth_gym_s_car_laps_a_raceline_as_closely_as_pure_pursuit(outside_data, track, pace):
    pytest.importorskip("vehiclemodels")
    run = racing.race(str(outside_data / f"tracks/f1tenth/{track}_raceline.csv"), *pace)
    assert (run["reached_goal"], run["steering_faults"]) == (True, 0)
    assert run["rms_error"] <= run["pursuit"]
    assert run["max_error"] < 0.15


@pytest.mark.parametrize(
    ("rate", "safety", "timeout"),
    [(40, {}, 0.2), (5, {}, 0.5), (5, {"corridor": 2}, 0.5), (5, {"odom_timeout": 0.2}, 0.2)],
)
def test_the_timeout_follows_the_rate_unless_it_is_set(rate, safety, timeout):
    car = FieldCar(rate=rate)
    car.drive(pilot := car.pilot(safety=dataclasses.replace(rpc_ros.Safety(), **safety)), 3)
    assert pilot.odom_timeout == pytest.approx(timeout)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("twist", "masks"),
    [
        *itertools.product([True, False], [[(0, 30)], [(9, 5)], [(0, 3.1), (12, 120)]]),
        (True, [(8, 0.7), (14, 0.3)]),
    ],
)
def test_a_dead_man_switch_is_waited_out_with_no_lunge(kind, twist, masks):
    def mux(car, command):
        masked = any(0 <= car.t - start < length for start, length in masks)
        return rpc_ros.Command(0, 0, 0) if masked else command

    car = FieldCar(kind, mux=mux, report=lambda _, *state: state[: 3 + twist])
    car.drive(pilot := car.pilot(), 250)
    assert car.status == "goal_reached"
    assert [fault for fault in pilot.faults if fault.channel == "steer"] == []
    assert pilot.model.steer.gain == pytest.approx(1 / car.wheelbase, rel=0.15)
    assert car.fastest < 1.1 * car.band[1]
    speeds, half = np.array(car.log)[:, 2], car.rate // 2
    assert (speeds[half:] - speeds[:-half]).max() < 0.5 * 2.5  # m/s gained in half a second
    assert car.furthest < 0.15 * car.size


@pytest.mark.parametrize("seconds", [3, 12])
def test_a_joystick_is_waited_out_and_the_model_kept(seconds):
    def mux(car, command):
        if not 6 <= car.t < 6 + seconds:
            return command
        here, points = complex(car.x, car.y), car.path.xy @ (1, 1j)
        aim = (points[np.abs(points - here).argmin() + 20] - here) * cmath.exp(-1j * car.yaw)
        weave = 0.15 * math.sin(2 * car.t)
        steer = math.atan(2 * car.wheelbase * aim.imag / abs(aim) ** 2) + weave
        return rpc_ros.Command(0, steer, 0.6 if car.t < 5.5 + seconds else 0.0)

    car = FieldCar(mux=mux)
    car.drive(pilot := car.pilot(), 90)
    assert car.status == "goal_reached"
    assert pilot.model.steer.gain == pytest.approx(1 / car.wheelbase, rel=0.15)
    assert car.fastest < 1.1 * car.band[1]
