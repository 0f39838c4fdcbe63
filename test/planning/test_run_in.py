"""The straight on which a manoeuvre ends."""

import math

import numpy as np
import pytest

from rpc_ros.planning.replan import Planning, route
from rpc_ros.planning.shapes.discs import Discs

REVERSING = Planning(clearance=0.3, min_turn_radius=2.0, reverse=True)


def last_straight(path, goal):
    """Return how far the path runs along the goal's heading before it ends there."""
    x, y, yaw = goal
    local = ((path.xy - (x, y)) @ (1, 1j) * np.exp(-1j * yaw))[::-1]
    assert abs(local[0]) < 2e-3
    return abs(local[np.argmax(np.abs(local.imag) > 2e-3) - 1])


@pytest.mark.parametrize("goal", [(8, 4, 0.0), (-6, 2, 0.0), (0, 3, math.pi), (5, -5, -1.5)])
def test_a_manoeuvre_ends_on_a_straight_of_a_third_of_a_turning_radius_or_more(goal):
    assert last_straight(route(REVERSING, (0, 0, 0), goal, []), goal) > 2.0 / 3.0


def test_a_goal_with_no_room_for_a_straight_is_still_reached_and_the_clearance_kept():
    goal, post = (2.2, 2.2, math.pi / 2), (2.61, 1.5, 0.12)
    path = route(REVERSING, (0, 0, 0), goal, [Discs.checked([post])])
    assert last_straight(path, goal) < 0.6
    assert np.hypot(*(path.xy - post[:2]).T).min() >= post[2] + REVERSING.clearance - 1e-3


def test_a_car_just_short_of_its_goal_is_not_sent_away_to_make_a_run_in():
    path = route(REVERSING, (0, 0, 0), (0.7, 0.02, 0.05), [])
    assert len(path.legs) == 1
    assert path.length < 0.8
