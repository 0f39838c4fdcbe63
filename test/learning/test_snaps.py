"""Which steps of the yaw count as the localiser's."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpc_ros.learning.odometry.snaps import Snaps

VARIANCE, LEEWAY = 0.005**2, 0.01


def snaps_of(steps, turn=0.02):
    """Return what is found in a yaw that turns as the model says, and by these steps more."""
    snaps, yaw, found = Snaps(), 0.0, []
    snaps.take(yaw, VARIANCE)
    for step in steps:
        snaps.moved(turn, LEEWAY)
        yaw += turn + step
        found.append(snaps.take(yaw, VARIANCE))
    return found


@given(st.lists(st.floats(-LEEWAY, LEEWAY)), st.floats(-0.2, 0.2))
def test_no_turn_that_the_steering_could_make_is_a_snap(steps, turn):
    assert not any(snaps_of(steps, turn))


@given(st.floats(0.05, math.pi), st.sampled_from([-1, 1]), st.floats(-0.2, 0.2))
def test_a_snap_is_found_whole_and_once(size, sign, turn):
    assert snaps_of([0, sign * size, 0], turn) == pytest.approx([0, sign * size, 0])


def test_steps_that_go_on_are_motion():
    assert snaps_of([0.1, 0.1, 0.1]) == pytest.approx([0.1, 0, 0])


def test_the_leeway_adds_up_between_slow_poses():
    snaps = Snaps()
    snaps.take(0.0, VARIANCE)
    for _ in range(10):
        snaps.moved(0.0, LEEWAY)
    assert snaps.take(0.1, VARIANCE) == 0


def test_nothing_is_compared_across_an_interruption():
    snaps = Snaps()
    snaps.take(0.0, VARIANCE)
    snaps.interrupt()
    assert snaps.take(1.0, VARIANCE) == 0
