"""When a change is taken to have begun."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rpc_ros.bench.real.rough import rough_run
from rpc_ros.learning.alarms import Alarms


@given(st.integers(0, 60), st.floats(0.0, 1.9), st.integers(0, 5), st.sampled_from([-1, 1]))
def test_a_gross_change_is_dated_rightly_however_long_a_slight_error_has_lasted(
    before, slight, held, side
):
    alarms = Alarms()
    for _ in range(before):
        alarms.onsets(side * slight)
    since = [side * 4.0, *[None] * held, side * 4.0]
    assert len(since) in [alarms.onsets(innovation) for innovation in since][-1]


@pytest.mark.parametrize("stray", [-4.0, 4.0])
def test_one_stray_sample_raises_no_alarm(stray):
    alarms = Alarms()
    assert not any(alarms.onsets(innovation) for innovation in [stray, *np.zeros(9)])
    assert alarms.calm


def test_a_reversal_in_a_bend_that_the_model_fits_badly_is_found_at_once():
    run = rough_run("mujoco_kart", "rough_reversed", "rpc", 1_000_003)
    assert run["reached_goal"]
    assert run["max_error"] < 0.3
