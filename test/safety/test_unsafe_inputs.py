"""Wrong odometry and late steering: the car stays safe, and the stop names the cause."""

import cmath
import math
import re

import numpy as np
import pytest
from field import KINDS, FieldCar

from rpc_ros import Command
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.standstill import Launch

DRIVERS = {"speed": {}, "acceleration": {"speed_lag": None}}
DRIVERS["reversing"] = {"speed_lag": None, "reverses": True}
TWISTS = {
    "zero": (lambda yaw, v: 0.0, "reads zero|disagrees"),
    "negated": (lambda yaw, v: -v, "runs against|disagrees"),
    "halved": (lambda yaw, v: 0.5 * v, "disagrees"),
    "doubled": (lambda yaw, v: 2.0 * v, "disagrees"),
    "fixed frame": (lambda yaw, v: v * math.cos(yaw), "disagrees"),
}
each_kind = pytest.mark.parametrize("kind", KINDS)
each_driver = pytest.mark.parametrize("driver", DRIVERS)


def assert_stopped_for(car, words):
    assert re.match(f"stopped: .*({words})", car.status), car.status
    assert "check" in car.status
    assert abs(car.v) < 0.05


@each_kind
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("delay", [0.5, 1.0])
def test_late_steering_never_leaves_the_corridor_and_is_named(kind, delay, seed):
    car = FieldCar(kind, seed, steer_delay=delay)
    car.drive(car.pilot(), 120)
    assert car.furthest < 1.0
    assert car.restarts <= 4
    if delay > 0.5 and "does not respond" in car.status:  # it stopped before any answer showed
        assert_stopped_for(car, "its delay")
    elif car.status != "goal_reached":
        assert_stopped_for(car, "late, too late to learn")
        assert float(car.status.split("about ")[1][:3]) == pytest.approx(delay + car.lag, abs=0.2)


@each_kind
@each_driver
@pytest.mark.parametrize("onset", [0.0, 4.0])
@pytest.mark.parametrize("name", TWISTS)
def test_a_wrong_twist_is_named_and_the_car_drives_on_by_the_poses(kind, driver, name, onset):
    twist, words = TWISTS[name]

    def report(car, x, y, yaw, v):
        return x, y, yaw, twist(yaw, v) if car.t >= onset else v

    car = FieldCar(kind, report=report, **DRIVERS[driver])
    car.drive(car.pilot())
    assert car.fastest <= 1.3 * car.band[1]
    assert (car.status, car.halts) == ("goal_reached", 0)
    assert car.furthest < 0.1 * car.size
    said = f"tracking: the twist ({words}).*, so the speed comes from the poses"
    assert any(re.match(said, command.status) for command in car.commands)


@each_kind
@each_driver
def test_odometry_that_runs_backwards_stops_within_a_metre(kind, driver):
    car = FieldCar(kind, report=lambda _, x, y, yaw, v: (-x, -y, yaw, -v), **DRIVERS[driver])
    car.drive(car.pilot(), 10)
    assert np.hypot(*np.array(car.log)[:, :2].T).max() < 1.0
    assert_stopped_for(car, "backwards.*sign")


@each_kind
@pytest.mark.parametrize("driver", ["speed", "acceleration"])
@pytest.mark.parametrize("degrees", [90, -90, 180, 60, -135])
def test_a_yaw_that_is_not_the_direction_of_travel_is_named(kind, driver, degrees):
    def report(_, x, y, yaw, v):
        return x, y, yaw + math.radians(degrees), v

    car = FieldCar(kind, report=report, **DRIVERS[driver])
    car.drive(car.pilot(), 15)
    assert car.furthest < 1.0
    if abs(degrees) > 120:  # it cannot be told from a path behind the car, so it never sets off
        assert car.status.startswith("waiting: the path lies behind the car")
        assert car.distance == 0
    else:
        assert_stopped_for(car, "the yaw is about")
    assert int(car.status.split("about ")[1].split("°")[0]) == pytest.approx(abs(degrees), abs=10)


def test_a_yaw_that_is_only_a_little_off_is_named_when_the_car_stops_for_it():
    car = FieldCar("tractor", report=lambda _, x, y, yaw, v: (x, y, yaw + 0.5, v))
    car.drive(car.pilot())
    assert_stopped_for(car, "the yaw is about (25|30|35)°")


@pytest.mark.parametrize("twist", [0.0, -1.0, 0.01])
def test_the_launch_stops_pushing_once_the_poses_move(twist, monkeypatch):
    car = FieldCar(report=lambda _, x, y, yaw, v: (x, y, yaw, twist * v), speed_lag=None)
    push, pushes = Launch.push, []

    def watched(*arguments):
        pushes.append((car.x, push(*arguments)))
        return pushes[-1][1]

    monkeypatch.setattr(Launch, "push", watched)
    car.drive(car.pilot(), 5)
    assert car.x > 2
    assert 0 < max(x for x, accel in pushes if accel > 0) < 0.2


@pytest.mark.parametrize("habits", [{"slope": 1.0}, {"slope": 1.7}, {"drag": 4.9}])
@pytest.mark.parametrize("band", [(0.4, 0.6), (0.8, 1.2)])
def test_a_slope_or_gravel_at_the_start_is_no_fault(habits, band):
    car = FieldCar(speed_lag=None, band=band, **habits)
    car.drive(car.pilot(), 8)
    assert {command.mode.value for command in car.commands} == {"tracking"}
    assert band[0] < car.v < band[1]


@pytest.mark.parametrize("linkage", [lambda wheel: 0.0, lambda wheel: 0.1 * wheel + 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_steering_that_breaks_is_not_called_late_nor_put_down_to_the_odometry(linkage, seed):
    car = FieldCar(seed=seed)
    pilot = car.pilot()
    car.drive(pilot, 3 + 2 * seed).linkage = linkage
    car.drive(pilot, 30)
    assert car.furthest < 1.0
    assert_stopped_for(car, "steering")
    assert not any(word in car.status for word in ("late,", "twist", "yaw"))


def snapping(car, x, y, yaw, v):
    error = np.random.default_rng(int(car.t / 0.4)).normal(size=2) * 0.04
    return x + error[0], y + error[1], yaw, v


def held_at_5_hz(car, x, y, yaw, v):
    if len(car.log) % 8 == 0:
        car.held = x, y, yaw
    return *car.held, v


def averaged(car, x, y, yaw, v):
    return x, y, yaw, np.mean([v, *(row[2] for row in car.log[-15:])])


@pytest.mark.parametrize(
    "habits",
    [
        {"report": snapping},
        {"report": held_at_5_hz},
        {"report": averaged},
        {"report": lambda _, x, y, yaw, v: (x, y, yaw, 0.9 * v)},
        {"report": lambda _, x, y, yaw, v: (x, y, yaw, 1.1 * v)},
        {"lever": 0.33},
        {"noise": 0.04},
    ],
)
def test_rough_but_honest_odometry_does_not_trouble_the_envelope(habits):
    car = FieldCar(**habits)
    envelope = Envelope(car.pilot().limits, car.band[1], car.pilot().safety)
    envelope.corridor.follow(car.path.curve, car.path.xy[-1])

    class Pursuit:
        def step(self, t, *state):
            envelope.observe(t, *state)
            assert envelope.check() is None
            here = complex(car.x, car.y)
            points = car.path.xy @ (1, 1j)
            aim = (points[np.abs(points - here).argmin() + 12] - here) * cmath.exp(-1j * car.yaw)
            steer, speed = math.atan(2 * car.wheelbase * aim.imag / abs(aim) ** 2), min(t, 1.0)
            return Command(envelope.limit(0.025, float(t < 1), steer, True), steer, speed)

    assert car.drive(Pursuit(), 24).distance > 22


@pytest.mark.parametrize("delay", [0.005, 0.15])
def test_a_twist_that_sticks_does_not_brake_a_car_on_into_reverse(delay):
    def report(car, x, y, yaw, v):
        return x, y, yaw, 1.0 if car.t > 5 else v

    car = FieldCar(report=report, delay=delay, **DRIVERS["reversing"])
    pilot = car.pilot()
    car.drive(pilot, 5.2)
    pilot.enable(False)
    car.drive(pilot, 8)
    assert abs(car.v) < 0.05
    assert car.furthest < 1.0


@pytest.mark.parametrize("seed", range(20))
def test_a_lifted_car_is_named_whichever_way_its_pose_noise_falls(seed):
    def lift(car, _):
        car.x = car.y = car.yaw = 0.0

    car = FieldCar(seed=seed)
    car.drive(car.pilot(), 4, lift)
    assert_stopped_for(car, "does not move")
