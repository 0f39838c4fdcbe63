"""A car that has slowed to a crawl, where a localiser's yaw can wander as fast as it turns."""

import math

import numpy as np
import pytest

import rpc_ros

STEP, SLOWS_AT, STRIKES_AT, WHEELBASE = 0.025, 10.0, 12.0, 0.33


def crawl(seed, stray=0.0, wander=0.0, factor=1.0):
    """Weave at 1 m/s, then crawl round a bend. Return the faults, and the last model.

    The position has a lasting error of about `stray`. In the bend the yaw goes wrong by `wander`
    within a second, and the steering is multiplied by `factor`.
    """
    rng, estimator = np.random.default_rng(seed), rpc_ros.Estimator()
    x = y = yaw = v = wheel = 0.0
    error, kept = np.zeros(2), math.exp(-STEP)
    for t in np.arange(0.0, STRIKES_AT + 3.0, STEP):
        steer, speed = (0.25 * math.sin(1.5 * t), 1.0) if t < SLOWS_AT else (0.25, 0.15)
        error = kept * error + math.sqrt(1 - kept**2) * stray * rng.normal(size=2)
        seen = x + error[0], y + error[1], yaw + wander * np.clip(t - STRIKES_AT, 0, 1), v
        estimator.measure(t, *rng.normal(seen, (0.01, 0.01, 0.005, 0.02)))
        estimator.command(t, steer, speed=speed)
        wheel += (steer * (factor if t > STRIKES_AT else 1) - wheel) * STEP / 0.05
        v += (speed - v) * STEP / 0.2
        yaw += STEP * v * math.tan(wheel) / WHEELBASE
        x, y = x + STEP * v * math.cos(yaw), y + STEP * v * math.sin(yaw)
    return estimator.faults, estimator.model.steer


def test_a_stray_localiser_s_yaw_seldom_passes_for_a_change_of_the_steering():
    runs = [crawl(seed, 0.04, wander) for seed in range(6) for wander in (-0.1, 0.1)]
    assert sum(bool(faults) or abs(model.gain * WHEELBASE - 1) > 0.15 for faults, model in runs) < 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("stray", [0, 0.04])
def test_a_reversal_is_declared_within_a_wheelbase(seed, stray):
    faults, _ = crawl(seed, stray, factor=-1)
    assert (faults[0].channel, faults[0].kind) == ("steer", "reversed")
    assert 0 < 0.15 * (faults[0].t - STRIKES_AT) < WHEELBASE


@pytest.mark.parametrize("seed", range(4))
def test_with_a_sound_localiser_a_turn_that_is_lost_is_known_to_be(seed):
    _, model = crawl(seed, factor=0)
    assert model.drift + model.gain * math.tan(0.25) == pytest.approx(0, abs=0.15)
