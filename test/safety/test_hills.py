"""A car that takes an acceleration stops on a hill, for any cause, and sets off again."""

import math

import numpy as np
import pytest
from field import FieldCar

import rpc_ros
from rpc_ros.bench.real.hills import hill_run
from rpc_ros.learning.model import Model
from rpc_ros.reach.intervals import Affine
from rpc_ros.safety.envelope import ASTRAY, Envelope
from rpc_ros.safety.hill import Hill
from rpc_ros.safety.standstill import Brake
from rpc_ros.state import State

ROAD = rpc_ros.Path([(0, 0), (16, 0)])
LIMITS = rpc_ros.Limits(0.42, 6.0, 6.0)


def climbing(slope, report=None, **habits):
    """Return a car that has driven for five seconds, the last three uphill, and its controller."""
    car = FieldCar(speed_lag=None, **habits)
    car.path, car.report = ROAD, report or car.report
    pilot = car.pilot()
    car.drive(pilot, 2).slope = slope
    return car.drive(pilot, 3), pilot


def lost_ground(car):
    x = np.array(car.log)[:, 0]
    return (np.maximum.accumulate(x) - x).max()


def wait_for_an_obstacle(car, pilot):
    pilot.set_obstacles([(car.x + 2.0, 0.0, 0.4)])
    car.drive(pilot, 10)
    pilot.set_obstacles([])


def wait_for_a_path(car, pilot):
    pilot.set_path(None)
    car.drive(pilot, 10)
    pilot.set_path(ROAD)


def lose_the_odometry(car, pilot):
    sound, car.report = car.report, lambda *_: (math.nan,) * 4
    car.drive(pilot, 0.8).report = sound


@pytest.mark.parametrize("stop", [wait_for_an_obstacle, wait_for_a_path, lose_the_odometry])
@pytest.mark.parametrize("reverses", [False, True])
@pytest.mark.parametrize("twist", [True, False])
def test_a_car_that_stops_on_a_hill_keeps_its_ground_and_drives_on(stop, reverses, twist):
    report = None if twist else lambda _, x, y, yaw, v: (x, y, yaw, None)
    car, pilot = climbing(1.5, report, reverses=reverses)
    stop(car, pilot)
    car.drive(pilot, 20)
    assert pilot.phase.value == "arrived"
    assert lost_ground(car) < 1.5
    assert car.fastest < 1.3 * car.band[1]


@pytest.mark.parametrize("reverses", [False, True])
def test_a_car_that_gives_up_restarting_on_a_hill_stays_there(reverses):
    car, pilot = climbing(1.5, reverses=reverses)
    for _ in range(5):
        lose_the_odometry(car, pilot)
        car.drive(pilot, 3)
    assert "gave up" in car.status
    x = car.x
    assert car.drive(pilot, 15).x == pytest.approx(x, abs=0.5)


def test_a_car_that_has_strayed_on_a_hill_stays_there():
    car, pilot = climbing(1.0)
    car.report = lambda _, x, y, yaw, v: (x, y + 3.0, yaw, v)
    car.drive(pilot, 15)
    assert pilot.phase.value == "strayed"
    assert lost_ground(car) < 0.5


def test_a_speed_driver_that_coasts_at_zero_is_sent_a_speed_while_it_rolls_back():
    car, pilot = climbing(1.0)
    car.mux = lambda car, sent: rpc_ros.Command(6 * (sent.speed - car.v) * bool(sent.speed), 0)
    pilot.set_path(None)
    car.drive(pilot, 2)
    assert car.v < -0.5
    pilot.set_path(ROAD)
    assert car.drive(pilot, 3).v > 0.5


def test_a_disabled_car_is_never_driven():
    car, pilot = climbing(1.0)
    pilot.enable(False)
    car.drive(pilot, 6).commands.clear()
    car.drive(pilot, 2)
    assert car.v < -0.5
    assert max(command.accel for command in car.commands) <= 0.0


def test_a_car_that_has_never_driven_is_not_held_with_drive():
    car = FieldCar(speed_lag=None, slope=-1.0)
    car.report = lambda _, x, y, yaw, v: (x, y, yaw + math.pi, -v)
    pilot = car.pilot()
    pilot.set_path(None)
    car.drive(pilot, 2)
    assert car.v > 0.5
    assert max(command.accel for command in car.commands) <= 0.0


def test_a_yaw_that_flips_in_a_stop_is_not_taken_for_a_hill():
    car, pilot = climbing(-0.5, lambda _, x, y, yaw, v: (x, y, yaw, None))
    pilot.set_path(None)
    car.drive(pilot, 2).report = lambda _, x, y, yaw, v: (x, y, yaw + math.pi, None)
    car.commands.clear()
    car.drive(pilot, 4)
    assert max(command.accel for command in car.commands) <= 0.0


@pytest.mark.parametrize("drag", [0.1, 2.0])
def test_a_gear_that_sticks_in_reverse_is_not_taken_for_a_hill(drag):
    car, pilot = climbing(0.0, drag=drag, reverses=True)
    wait_for_a_path(car, pilot)
    car.mux = lambda _, sent: rpc_ros.Command(-sent.accel, sent.steer)
    car.drive(pilot, 6)
    assert "pose and speed run backwards" in car.status
    assert lost_ground(car) < 1.5


@pytest.mark.parametrize("drag", [0.1, 2.0])
@pytest.mark.parametrize("twist", [True, False])
def test_a_gear_that_slips_into_reverse_under_way_is_not_driven_on_as_if_uphill(drag, twist):
    report = None if twist else lambda _, x, y, yaw, v: (x, y, yaw, None)
    car, pilot = climbing(0.0, report, drag=drag, reverses=True)

    def in_reverse(car, sent):
        brakes = sent.accel < 0.0 < car.v  # they work as before, whichever way it goes
        return rpc_ros.Command(sent.accel if brakes else -sent.accel, sent.steer)

    car.mux = in_reverse
    car.drive(pilot, 8)
    assert "pose and speed run backwards" in car.status
    assert lost_ground(car) < 3.5
    assert car.fastest < 3.5


@pytest.mark.parametrize("before", [0.05, 0.2, 0.4])
def test_a_yaw_that_flips_just_before_a_stop_is_not_taken_for_a_hill(before):
    car, pilot = climbing(0.0, lambda _, x, y, yaw, v: (x, y, yaw, None))
    car.report = lambda _, x, y, yaw, v: (x, y, yaw + math.pi, None)
    car.drive(pilot, before).commands.clear()
    pilot.set_path(None)
    car.drive(pilot, 4)
    assert max(command.accel for command in car.commands) <= 0.0


def test_drive_that_does_not_stop_the_roll_is_given_up():
    car, pilot = climbing(1.0)
    pilot.set_path(None)
    car.drive(pilot, 4)
    car.mux = lambda car, _: rpc_ros.Command(max(0.0, -4 * car.v - 3.0), 0)
    assert car.drive(pilot, 3).commands[-1].accel > 0.0
    assert car.drive(pilot, 6).commands[-1].accel <= 0.0


def test_drive_that_is_slowing_a_long_roll_is_not_given_up(monkeypatch):
    monkeypatch.setattr("rpc_ros.bench.real.hills.SLOPE", 0.2)  # steep enough to lose 5 m
    run = hill_run("no path", 0.0, 10102)
    assert 5.0 < run["lost"] < 7.0
    assert run["arrived"]


@pytest.mark.parametrize(
    ("stop", "seed"), [("arrival", 1000466), ("obstacle", 1000355), ("no odometry", 1000355)]
)
def test_a_roll_that_a_late_speed_hides_is_caught_before_it_counts_as_a_fault(stop, seed):
    run = hill_run(stop, 0.0, seed)
    assert run["arrived"]
    assert run["lost"] < 3.0


def test_one_long_step_back_shows_a_roll_before_it_can_be_a_fault():
    envelope, seen = Envelope(rpc_ros.Limits(), 1.2, rpc_ros.Safety()), []
    for i, x in enumerate([0.0, -0.18, -0.56, -0.95]):
        envelope.observe(0.24 * i, x, 0.0, 0.0, math.nan)
        seen.append((envelope.check() == ASTRAY, envelope.backing))
        envelope.limit(0.24, 1.0, 0.0, driving=True)
    assert seen[1:] == [(False, False), (False, True), (True, True)]


def test_a_stall_at_the_foot_of_a_hill_does_not_hide_the_roll_that_follows():
    run = hill_run("arrival", 0.0, 1000399)
    assert run["arrived"]
    assert run["lost"] < 1.5


def test_a_roll_that_began_in_a_gap_of_the_poses_is_no_fault():
    assert hill_run("no odometry", 0.0, 1001683)["lost"] < 3.0


def told(hill, model, speeds, driving, backing=False):
    """Tell a hill of a car that has each of these speeds for 0.02 s, by twist and by poses."""
    envelope = Envelope(LIMITS, 1.2, rpc_ros.Safety())
    envelope._sums[2] = float(backing)
    for speed in speeds:
        envelope.filter.speed, envelope.velocity = speed, complex(speed)
        hill.update(0.02, State(0.0, 0.0, 0.0, speed), model, envelope, driving)


def pushing(gain):
    """Return the model of a drive with this gain, and under a steady command."""
    steer, drive = Affine(0.0, 3.0, 0.0, 0.0, 0.0), Affine(0.0, gain, 0.0, 0.0, 0.0)
    return Model(steer, drive, State(0.0, 0.0, 0.0, 0.0), 0.0, 1.0, 0.02)


@pytest.mark.parametrize(("calm", "rolls"), [(2, True), (25, False)], ids=["snap", "real rest"])
def test_a_snap_as_the_car_sets_off_does_not_hide_that_it_began_to_roll_by_itself(calm, rolls):
    hill, model = Hill(LIMITS), pushing(1.0)
    told(hill, model, [1.0] * 50, driving=True)
    told(hill, model, [-0.4] * 5 + [-0.1] * calm, driving=False)
    told(hill, model, [-0.5], driving=True, backing=True)
    assert hill.rolling == rolls


@pytest.mark.parametrize("gain", [1.0, 2.3])
def test_a_drive_that_seems_too_strong_does_not_cut_the_hold_short(gain):
    hill, model = Hill(LIMITS), pushing(gain)
    told(hill, model, [1.0] * 50, driving=True)
    told(hill, model, [-0.4] * 5, driving=False)
    told(hill, model, [-1.5] * 150, driving=True, backing=True)
    rolling = State(0.0, 0.0, 0.0, -1.5)
    accel = Brake(LIMITS, hill).command(0.02, rolling, 0.06, model, hold=True)
    assert accel == pytest.approx(0.5 * LIMITS.max_accel)


def test_a_car_that_its_own_hold_pushes_uphill_does_not_pass_for_taken_over():
    assert hill_run("obstacle", 0.0, 3000083)["lost"] < 1.5


def test_a_car_that_rocks_at_its_goal_on_a_snapping_localiser_is_not_let_go():
    assert hill_run("obstacle", 0.0, 3000099)["lost"] < 1.5


def test_a_car_that_rolls_back_under_its_launch_gets_more_drive_for_each_metre_lost():
    run = hill_run("arrival", 2.5, 10304)
    assert run["lost"] < 5.5
    assert run["arrived"]


@pytest.mark.parametrize(("stop", "seed"), [("obstacle", 10078), ("no odometry", 10147)])
def test_a_car_that_rolls_back_is_not_steered_out_of_its_corridor(stop, seed):
    assert hill_run(stop, 0.0, seed)["arrived"]


def test_a_hill_that_begins_where_the_car_stops_is_found_by_rolling_back():
    car, pilot = climbing(-0.2)
    pilot.set_path(None)
    car.drive(pilot, 1).slope = 1.5
    car.drive(pilot, 15)
    assert lost_ground(car) < 3.0
    assert abs(car.v) < 0.1


@pytest.mark.parametrize("seed", [10016, 10064, 10115, 10176, 10247])
def test_a_car_with_no_twist_does_not_blame_the_foot_of_a_hill_on_its_snapping_localiser(seed):
    run = hill_run("arrival", 0.0, seed)
    assert run["arrived"]
    assert run["lost"] < 1.5


@pytest.mark.parametrize("seed", range(10))
def test_a_car_with_no_twist_regains_its_speed_on_a_hill_that_comes_before_its_drive_is_known(seed):
    car, _ = climbing(1.5, lambda _, x, y, yaw, v: (x, y, yaw, None), seed=seed)
    assert car.v > 0.6


def test_the_wheels_follow_the_path_before_a_stopping_car_can_roll_back():
    car, pilot = climbing(0.16)
    pilot.set_path(rpc_ros.Path([(0, 0.3), (16, 0.3)]))
    pilot.set_obstacles([(car.x + 0.9, 0.3, 0.3)])
    steering = []
    while car.v > 0.0:
        car.drive(pilot, 0.025)
        steering.append(pilot.command.steer)
    assert np.abs(steering).max() > 0.2
    assert steering[-1] == pytest.approx(0.0, abs=0.03)
