"""What `Controller` does with bad signals, awkward paths and bad arguments."""

import math

import numpy as np
import pytest
from cars import Car, circle, controller, errors, line, rms, wave
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.learning.odometry.intake import Intake


def cruising(path=None, **habits):
    car, pilot = Car(**habits), controller(path or wave(100))
    car.drive(pilot, 8)
    return car, pilot


def assert_unharmed(car, pilot):
    states = car.drive(pilot, 10)
    assert car.status == "tracking"
    assert pilot.model.steer.gain == pytest.approx(1.0, abs=0.15)
    assert pilot.model.steering.delay <= 0.02
    assert errors(pilot.path, states[-150:]).max() < 0.03


WILD = st.floats() | st.floats(-5, 5)


@pytest.mark.parametrize("method", ["rpc", "paper"])
@given(
    samples=st.lists(
        st.tuples(st.floats(-0.1, 0.3) | st.floats(), WILD, WILD, WILD, WILD), max_size=40
    )
)
def test_no_input_gives_a_command_outside_the_limits(method, samples):
    pilot, t = controller(line(20), method=method, obstacles=[(4, 1, 0.5)]), 0.0
    for dt, *state in samples:
        command = pilot.step(t + dt, *state)
        t += dt if abs(dt) < 1e9 else 0.0
        assert -6 <= command.accel <= 6
        assert abs(command.steer) <= 0.42
        assert 0 <= command.speed <= 2.8
        assert "failed" not in command.status


@pytest.mark.parametrize("field", range(5))
def test_values_that_are_not_finite_brake_the_car_without_reversing_it(field):
    car, pilot = cruising()
    for _ in range(150):
        sample = list(car.measure())
        sample[field] = math.nan
        car.apply(pilot.step(*sample))
    assert "not finite" in car.status
    assert -0.1 < car.v < 0.2
    car.v = 0.0
    assert_unharmed(car, pilot)


@pytest.mark.parametrize("speed_too", [True, False])
def test_frozen_odometry_stops_the_car(speed_too):
    car, pilot = cruising()
    frozen = car.measure()[1:]
    for step in range(100):
        car.apply(pilot.step(car.t, *frozen[:3], frozen[3] if speed_too else car.measure()[4]))
        assert ("frozen" in car.status) == (step > 10) or step in (10, 11)
    assert abs(car.v) < 0.3
    assert car.commands[-1].speed == 0


def test_a_pose_that_froze_while_moving_keeps_the_car_stopped():
    car, pilot = cruising()
    frozen = car.measure()[1:4]
    for _ in range(300):
        car.apply(pilot.step(car.t, *frozen, car.measure()[4]))
    assert all(command.speed == 0 for command in car.commands[-280:])


@pytest.mark.parametrize("averaged", [True, False])
def test_a_twist_may_outlast_a_short_creep_but_not_for_long(averaged):
    speeds = np.r_[np.zeros(20), 0.2, 0.4, 0.5, 0.4, 0.2, np.zeros(30)]
    twists = np.convolve(speeds, np.full(10, 0.1))[: len(speeds)]
    twists = twists if averaged else np.maximum.accumulate(twists)
    intake, faults = Intake(0.3), []
    for step, (x, v) in enumerate(zip(0.1 * np.cumsum(speeds), twists, strict=True)):
        intake.take(0.1 * step, x, 0.0, 0.0, v)
        faults.append("frozen" in intake.fault)
    assert not any(faults) if averaged else all(faults[42:])


def test_exact_odometry_at_rest_is_not_frozen():
    car, pilot = Car(noise=0, drag=4.9), controller(line(10))
    car.drive(pilot)
    assert car.status == "goal_reached"


def test_a_path_that_comes_while_an_exact_pose_stands_still_is_joined_at_once():
    pilot = rpc_ros.Controller(None)
    pilot.step(0.0, 0, 0, 0, 0)
    pilot.set_path(line(10))
    assert pilot.step(0.05, 0, 0, 0, 0).status == "tracking"


def test_a_blocked_car_gives_up_short_of_full_power_and_then_only_nudges():
    car, pilot = Car(blocked=True), controller(wave(100))
    car.drive(pilot, 60)
    assert "blocked" in car.status
    accels = np.array([command.accel for command in car.commands])
    assert accels.max() < 0.95 * 6
    assert (accels > 1.5).sum() * car.dt < 2.5
    assert (accels > 0).mean() < 0.45
    car.blocked = False
    assert_unharmed(car, pilot)


def test_a_car_that_runs_into_a_wall_gives_up_too():
    car, pilot = cruising()
    car.blocked = True
    car.drive(pilot, 5)
    assert "blocked" in car.status
    assert sum(command.accel > 0.95 * 6 for command in car.commands) == 0


def test_a_lifted_car_stops():
    car, pilot = Car(), controller(wave())
    for _ in range(300):
        car.x = car.y = car.yaw = 0.0
        car.apply(pilot.step(*car.measure()))
    assert "does not move" in car.status
    assert abs(car.v) < 0.1


def test_an_exception_in_the_step_stops_the_car_until_it_is_enabled(monkeypatch):
    car, pilot = cruising()
    with monkeypatch.context() as patch:
        patch.setattr(pilot.method, "act", lambda *_: 1 / 0)
        car.drive(pilot, 0.1)
    car.drive(pilot, 3)
    assert car.status.startswith("stopped: the control step failed: ZeroDivisionError")
    pilot.enable()
    assert_unharmed(car, pilot)


def test_disabling_stops_the_car_without_reversing_it():
    car, pilot = cruising(delay=4)
    pilot.enable(False)
    assert car.drive(pilot, 5)[:, 3].min() > -0.05
    assert (car.status, abs(car.v) < 0.05) == ("disabled", True)


@pytest.mark.parametrize(
    "jump", [(0, 0.1, 0), (0.5, -0.6, 0), (0, 0, 0.08), (0, 0.3, 0.2), (-8, 0, 0)]
)
def test_a_localisation_jump_does_not_poison_the_model(jump):
    car, pilot = cruising(line(100))
    car.x, car.y, car.yaw = np.add((car.x, car.y, car.yaw), jump)
    for _ in range(25):
        car.drive(pilot, car.dt)
        assert pilot.model.steer.gain == pytest.approx(1.0, abs=0.2)
    assert_unharmed(car, pilot)


def test_a_jump_out_of_the_corridor_stops_the_car_and_leaves_the_model_whole():
    car, pilot = cruising(line(100))
    car.y, car.yaw = car.y + 2, car.yaw + 0.4
    for _ in range(150):
        car.drive(pilot, car.dt)
        assert pilot.model.steer.gain == pytest.approx(1.0, abs=0.2)
    assert car.status.startswith("stopped: the pose jumped")
    pilot.enable()
    assert_unharmed(car, pilot)


@pytest.mark.parametrize("jump", [-1000.0, -0.5, -0.05, 0.1, 0.19, 0.5, 1e6])
def test_a_clock_jump_or_a_pause_does_not_poison_the_model(jump):
    car, pilot = cruising()
    car.t += jump
    states = car.drive(pilot, 2)
    assert errors(pilot.path, states).max() < 0.05
    assert 2.2 < states[:, 3].min() < states[:, 3].max() < 2.8
    assert_unharmed(car, pilot)


def test_a_clock_that_stands_still_while_the_car_moves_stops_it():
    car, pilot = cruising()
    stuck = car.t
    for _ in range(100):
        car.apply(pilot.step(stuck, *car.measure()[1:]))
    assert "stamp" in car.status
    assert abs(car.v) < 0.3


def after_a_joystick(seconds, end_speed, disabled, seed):
    car, pilot = cruising(line(150), seed=seed)
    start = car.t

    def joystick(car):
        wanted = end_speed if car.t > start + 0.8 * seconds else 1.5
        return 3 * (wanted - car.v), 0.15 * math.cos(3 * (car.t - start)) - 0.5 * car.yaw

    car.joystick = joystick
    pilot.enable(not disabled)
    car.drive(pilot, seconds)
    car.joystick = None
    if disabled:
        pilot.enable()
    car.drive(pilot, 5)
    return car, pilot


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("seconds", "end_speed"), [(0.5, 2.5), (2, 2.0), (6, 1.0), (10, 0.0)])
@pytest.mark.parametrize("disabled", [True, False])
def test_a_joystick_that_took_over_does_not_poison_the_model(seconds, end_speed, disabled, seed):
    assert_unharmed(*after_a_joystick(seconds, end_speed, disabled, seed))


@pytest.mark.parametrize("seed", [1000003, 1000030, 1000044, 1000099])
def test_another_actuator_brings_back_no_gain_from_a_change_that_has_passed(seed):
    assert_unharmed(*after_a_joystick(0.5, 2.5, False, seed))


def eight():
    angle = np.linspace(0, math.tau, 600, endpoint=False)
    return rpc_ros.Path(np.column_stack([14 * np.sin(angle), 7 * np.sin(2 * angle)]), closed=True)


def distance(states):
    return np.hypot(*np.diff(states[:, :2], axis=0).T).sum()


@pytest.mark.parametrize("laps", [1, 2])
def test_a_figure_of_eight_is_driven_whole(laps):
    path, car = eight(), Car((0, 0, math.pi / 4))
    states = car.drive(controller(path, laps=laps))
    assert distance(states) == pytest.approx(laps * path.length, abs=0.3)
    assert errors(path, states).max() < 0.05


def test_a_start_in_the_middle_drives_only_the_rest():
    car = Car((25, 0, 0))
    assert distance(car.drive(controller(wave()))) == pytest.approx(25.8, abs=0.3)


def test_a_path_that_passes_over_its_own_end_is_driven_whole():
    path, car = rpc_ros.Path(np.vstack([circle().xy, circle().xy[:60]])), Car()
    assert distance(car.drive(controller(path))) == pytest.approx(path.length, abs=0.3)


def test_a_missed_goal_ends_in_a_stop_and_not_in_circles():
    car, pilot = Car((9, 0.8, 0), v=1.0), controller(line(10))
    states = car.drive(pilot, 20)
    assert car.status == "stopped: missed the end of the path"
    assert distance(states) < 2


def test_two_points_heading_across_pi():
    path, car = rpc_ros.Path([(0, 0), (-20, 0)]), Car((0, 0, math.pi))
    assert rms(errors(path, car.drive(controller(path)))) < 0.01
    assert car.status == "goal_reached"


def test_coordinates_of_utm_size():
    path, car = rpc_ros.Path(wave().xy + np.array([5e5, 6e6])), Car((5e5, 6e6, 0))
    assert rms(errors(path, car.drive(controller(path)))) < 0.015


def test_the_same_path_again_keeps_the_lap_count():
    car, pilot = Car(), controller(circle())
    first = car.drive(pilot, 10)
    pilot.set_path(circle())
    pilot.set_path(None)
    pilot.set_path(circle())
    assert distance(first) + distance(car.drive(pilot)) == pytest.approx(circle().length, abs=0.3)


def test_a_path_far_away_is_not_driven_to():
    car = Car((0, 30, 0))
    assert distance(car.drive(controller(line(20)), 3)) < 0.05
    assert "more than 5 m away" in car.status


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: controller(line(5), band=(3, 2)), "low < high"),
        (lambda: controller(line(5), method="mpc"), "unknown method 'mpc'"),
        (lambda: controller([(0, 0), (1, 0)]), "rpc_ros.Path"),
        (lambda: controller(line(5), obstacles=[(1, 2)]), "x, y, radius"),
        (lambda: controller(rpc_ros.Path([(0, 0), (5, 0), (1, 0.1)])), "needs reversing"),
        (lambda: rpc_ros.Limits(max_steer=24), "max_steer is 24"),
        (lambda: rpc_ros.Path([(1, 1), (1, 1)]), "2 different points"),
    ],
)
def test_bad_arguments_name_the_cause(build, cause):
    with pytest.raises(rpc_ros.InputError, match=cause):
        build()
