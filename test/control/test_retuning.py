"""The band, the lateral limit and the laps, changed under way."""

import numpy as np
import pytest
from cars import Car, circle, controller, errors, line, wave

from rpc_ros import InputError


def only_tracked(car):
    return {command.mode.value for command in car.commands} == {"tracking"}


@pytest.mark.parametrize("habits", [{}, {"speed_lag": 0.15}, {"delay": 8}])
@pytest.mark.parametrize(("before", "after"), [((3.5, 4), (0.4, 0.6)), ((0.4, 0.6), (3.5, 4))])
def test_a_new_band_is_reached_with_no_halt(habits, before, after):
    car, road = Car(drag=0.3, **habits), wave(150)
    ours = controller(road, before)
    car.drive(ours, 8)
    ours.retune(speed_band=after)
    states = car.drive(ours, 15)
    assert after[0] < states[-100:, 3].min() <= states[-100:, 3].max() < after[1]
    assert only_tracked(car)
    assert errors(road, states).max() < 0.08
    assert ours.speed_band == after


def test_the_paper_method_takes_a_new_band():
    car, ours = Car(v=2.5, noise=0, dt=0.015), controller(line(100), method="paper")
    car.drive(ours, 3)
    ours.retune(speed_band=(1.2, 1.8))
    assert car.drive(ours, 8)[-100:, 3] == pytest.approx(1.5, abs=0.3)


def test_the_envelope_holds_a_runaway_car_to_the_new_band():
    car, ours = Car(drag=0.3), controller(line(200), (3.5, 4))
    car.drive(ours, 6)
    ours.retune(speed_band=(0.8, 1))
    car.drive(ours, 12)
    car.joystick = lambda car: (1.0, 0.0)
    car.drive(ours, 5, until="stop")
    assert car.status.startswith("stop")
    assert car.v < 2


def test_a_lower_lateral_limit_slows_the_car_in_the_bend_that_it_is_in():
    car, ours = Car(drag=0.3), controller(circle(6), laps=0)
    car.drive(ours, 8)
    ours.retune(max_lateral_accel=0.5)
    states = car.drive(ours, 6)
    assert states[-50:, 3].max() ** 2 / 6 == pytest.approx(0.46, abs=0.04)
    assert errors(circle(6), states).max() < 0.05
    assert only_tracked(car)


@pytest.mark.parametrize(
    ("first", "at", "then", "driven"),
    [(1, 0.5, 2, 2), (0, 0.5, 1, 1), (0, 1.3, 1, 2), (3, 0.99, 1, 2)],
)
def test_laps_count_from_the_same_start_and_leave_room_to_stop(first, at, then, driven):
    car, ours = Car(drag=0.3), controller(circle(4), laps=first)
    while car.yaw < at * 2 * np.pi:
        car.drive(ours, 0.02)
    ours.retune(laps=then)
    car.drive(ours)
    assert car.status == "goal_reached"
    assert car.yaw / (2 * np.pi) == pytest.approx(driven, abs=0.02)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [({"laps": -1}, "laps"), ({"max_lateral_accel": 0}, "max_lateral_accel is 0")],
)
def test_one_bad_value_leaves_all_as_they_were(bad, cause):
    ours = controller(line(10))
    with pytest.raises(InputError, match=cause):
        ours.retune(speed_band=(1, 2), **bad)
    assert (ours.speed_band, ours.safety.max_lateral_accel) == ((2.2, 2.8), 4)
