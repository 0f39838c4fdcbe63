"""The way driven, from a twist and a localiser that strays."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpc_ros.learning.odometry.mileage import MOST_APART, Mileage
from rpc_ros.learning.odometry.position import PositionFilter
from rpc_ros.learning.odometry.speedometer import Speedometer

DT, WHITE, SNAP = 0.02, 0.01, 0.05
TIMES = np.arange(0.0, 24.0, DT)
SPEEDS = 0.5 - 0.5 * np.cos(TIMES * math.tau / 6.0)  # stop and go
WAY = np.cumsum(SPEEDS) * DT


def snaps(rng, steps):
    """Return a localiser's errors: a new one each 0.4 s, and white noise."""
    return np.repeat(rng.normal(0.0, SNAP, steps), 20)[:steps] + rng.normal(0.0, WHITE, steps)


def averaged(twists, places, lasting):
    mileage, place, found = Mileage(0.0, lasting), places[0], []
    for twist, measured in zip(twists, places, strict=True):
        place += mileage.move(DT, twist, 0.0, lasting)
        place += mileage.correct(DT, measured - place, WHITE**2, lasting)
        found.append(place)
    return np.array(found)


@pytest.mark.parametrize("late", [-0.2, 0.0, 0.2], ids=["late poses", "in step", "late twist"])
@pytest.mark.parametrize("scale", [0.95, 1.05])
def test_a_twist_that_is_mis_scaled_and_out_of_step_still_cuts_the_error(scale, late):
    twists, errors = scale * np.interp(TIMES - late, TIMES, SPEEDS), []
    for seed in range(8):
        places = WAY + snaps(np.random.default_rng(seed), len(WAY))
        errors.append((averaged(twists, places, SNAP**2) - WAY)[TIMES > 12.0])
    assert np.sqrt(np.mean(np.square(errors))) < 0.6 * SNAP


@given(st.lists(st.floats(-3, 3), min_size=50, max_size=50), st.floats(0.0, 0.01))
def test_wheels_that_slip_cannot_take_the_average_far_from_the_measured_place(twists, lasting):
    found = averaged(np.repeat(twists, 4), np.zeros(200), lasting)
    assert np.abs(found).max() <= MOST_APART + 1e-9


@pytest.mark.parametrize(("step", "kept"), [(0.08, True), (0.5, False)])
def test_the_average_outlasts_a_cusp_unless_the_car_is_plainly_elsewhere(step, kept):
    position = PositionFilter()
    position.use_twist(0.0)
    position.reseat(0j)
    position.turn_round()
    position.reseat(complex(step))
    assert position.place == (0.0 if kept else step)
    position.reseat(0.01j)
    assert position.place == 0.01j


@pytest.mark.parametrize("seed", range(3))
def test_snaps_of_a_parked_car_s_localiser_do_not_rescale_its_twist(seed):
    rng, speedometer = np.random.default_rng(seed), Speedometer()
    for _ in range(500):
        speedometer.update(DT, DT, 1.0)
    for step in np.diff(snaps(rng, 3000)):
        speedometer.update(DT, step, rng.normal(0.0, 0.02))
    assert speedometer.update(DT, DT, 1.0) == pytest.approx(1.0, abs=0.01)
