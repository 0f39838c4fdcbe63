"""What the learner allows for in a car that has not yet shown it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.learning.actuators import Actuator
from rpc_ros.learning.kalman import FLOATS
from rpc_ros.learning.odometry.position import PositionFilter

DT = 0.02


def drive_a_slow_servo(seed, seconds, steering, fault=(math.inf, 1.0, 1.0)):
    """Steer a large car whose servo makes 0.4 rad/s, and return what was made of that.

    The `fault` is a time, and the gains ahead of the servo and behind it from then on.
    """
    rng, estimator = np.random.default_rng(seed), rpc_ros.Estimator(rpc_ros.Limits(0.6))
    place, yaw, wheel, v = 0j, 0.0, 0.0, 5.0
    for t in np.arange(0.0, seconds, DT).tolist():
        dx, dy, dyaw = rng.normal(0.0, (0.01, 0.01, 0.005))
        estimator.measure(t, place.real + dx, place.imag + dy, yaw + dyaw, v)
        estimator.command(t, steering(t), speed=v)
        ahead, behind = fault[1:] if t > fault[0] else (1.0, 1.0)
        wheel += np.clip(ahead * steering(t) - wheel, -0.4 * DT, 0.4 * DT)
        turn = v * DT * math.tan(behind * wheel) / 2.6
        place, yaw = place + v * DT * np.exp(1j * (yaw + 0.5 * turn)), yaw + turn
    return estimator


@pytest.mark.parametrize("seed", range(4))
def test_a_rate_limit_that_is_met_late_is_learned_and_passes_for_no_change(seed):
    def steering(t):
        return 0.08 * math.sin(2.0 * t) if t < 11.0 else 0.25 * math.sin(4.0 * (t - 11.0))

    estimator = drive_a_slow_servo(seed, 13.0, steering)
    assert estimator.learner.since_change == math.inf
    assert estimator.model.steering.rate == 0.4
    assert estimator.model.steer.gain == pytest.approx(1 / 2.6, rel=0.05)


@given(st.floats(0.25, 3.2), st.floats(0.0, 0.2), st.floats(0.01, 0.1), st.floats(-0.3, 0.3))
def test_a_rate_limit_leaves_no_mark_on_a_move_well_within_it(rate, lag, dt, share):
    move = share * rate * dt
    limited = Actuator(0.0, lag, rate).follow(0.0, 0.0, move, dt, FLOATS)
    free = Actuator(0.0, lag).follow(0.0, 0.0, move, dt, FLOATS)
    assert limited == pytest.approx(free, rel=0.01)


@given(st.floats(0.5, 10), st.floats(0.3, 6))
def test_tyres_are_expected_to_slip_before_the_first_bend(v, gain):
    position = PositionFilter()
    position.fit_to(gain)
    position.move(DT, v, 0.0, 0.0, 0.0, 0.0)
    assert position.lever == pytest.approx(-0.003 * v * v)


def weave(v, gain, yaw_rates, levers, noises):
    """Return the lever that is learned from a step for each yaw rate, true lever and error."""
    position, place, yaw = PositionFilter(), 0j, 0.0
    position.fit_to(gain)
    for i, (turn, lever, noise) in enumerate(np.broadcast(DT * yaw_rates, levers, noises)):
        position.move(DT, v, yaw + 0.5 * turn, turn, 0.0, 0.0)
        place += complex(v * DT, lever * turn) * np.exp(1j * (yaw + 0.5 * turn))
        yaw += turn
        position.correct(complex(place + noise), yaw, i % 4 == 0)
    return position.lever


def test_a_car_that_does_not_slip_is_soon_taken_as_it_is():
    lever = weave(5.0, 0.4, 0.3 * np.sin(2.0 * DT * np.arange(500)), 0.0, 0.0)
    assert lever == pytest.approx(0.0, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("slips", [(0.0, 0.0), (0.003, 0.015)], ids=["none", "grows"])
def test_a_small_car_s_slip_is_learned_through_noise_and_followed_when_it_changes(slips, seed):
    t, rng = DT * np.arange(1500), np.random.default_rng(seed)
    levers = -(2.5**2) * np.where(t < 20.0, *slips)
    noises = rng.normal(0.0, 0.01, (len(t), 2)) @ (1.0, 1j)
    lever = weave(2.5, 3.0, 0.9 * np.sin(0.8 * t), levers, noises)
    assert lever == pytest.approx(levers[-1], abs=0.01)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("ahead", "behind"), [(0.5, 1.0), (1.0, 0.5)])
def test_a_halved_gain_is_learned_on_either_side_of_a_slow_servo(ahead, behind, seed):
    def steering(t):
        return (0.15, -0.1, 0.2, 0.0, -0.2)[int(t / 1.2) % 5]

    model = drive_a_slow_servo(seed, 22.0, steering, (12.8, ahead, behind)).model
    assert 0.4 <= model.steering.rate <= 0.4 / ahead
    assert (model.steering.rate > 0.4) == (ahead < 1.0)
    assert model.steer.gain == pytest.approx(0.5 / 2.6, rel=0.1)


def lasting_error(seed, size):
    """Return the error found after 3 s, of a localiser that snaps by this under 1 cm of noise."""
    rng, position, snap = np.random.default_rng(seed), PositionFilter(), 0.0
    for i in range(120):
        snap = rng.normal(0.0, size) if i % 10 == 0 else snap
        position.move(0.025, 1.0, 0.0, 0.0, 0.0, 0.0)
        position.correct(complex(0.025 * (i + 1), snap + rng.normal(0.0, 0.01)), 0.0, i % 3 == 0)
    return math.sqrt(position.lasting)


def test_white_noise_hides_neither_a_lasting_error_nor_its_absence():
    assert np.percentile([lasting_error(seed, 0.02) for seed in range(40)], 25) > 0.01
    assert np.percentile([lasting_error(seed, 0.0) for seed in range(40)], 75) < 0.005
