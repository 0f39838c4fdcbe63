"""The learner alone: its filter's mathematics, and what it says of drives that it only watches."""

import math

import numpy as np
import pytest
from cars import line
from drives import drive
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.bench.real import recorded
from rpc_ros.learning.accuracy import WINDOW, Accuracy
from rpc_ros.learning.actuators import DELAYS, Signal
from rpc_ros.learning.faults import Watch
from rpc_ros.learning.kalman import ARRAYS, Belief
from rpc_ros.logs.events import Measured
from rpc_ros.logs.table import TableLog
from rpc_ros.paths.progress import Progress
from rpc_ros.reach.intervals import Affine
from rpc_ros.safety.diagnosis import WRONG_YAW
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.guard import Guard

UNIT = st.floats(-1, 1)
GAINS = {"penn/gentle": 3.10, "penn/brisk": 2.50, "dart/slow": 6.70, "dart/fast": 4.41}


def matrix(belief):
    upper = np.zeros((4, 4))
    upper[np.triu_indices(4)] = belief[4:]
    return upper + np.triu(upper, 1).T


@given(st.integers(0, 10**6), UNIT, UNIT, UNIT, st.floats(-3, 3))
def test_the_filter_is_the_textbook_kalman_filter(seed, span, area, shift, deviations):
    rng = np.random.default_rng(seed)
    root, mean = rng.normal(size=(4, 4)) * 0.02, np.r_[rng.normal(size=3), 0.5]
    covariance, walk, noise = root @ root.T, tuple(rng.random(3) * 1e-4), 1e-4
    belief = Belief(*mean, *covariance[np.triu_indices(4)]).predicted(span, area, shift, walk)
    step = np.eye(4)
    step[0, 1:3], step[2, 3] = (span, area), shift
    mean, covariance = step @ mean, step @ covariance @ step.T + np.diag([*walk, 0])
    error = deviations * math.sqrt(covariance[0, 0] + noise)
    gain = covariance[0] / (covariance[0, 0] + noise)
    after, innovation, _ = belief.corrected(mean[0] + error, noise)
    assert after[:4] == pytest.approx(mean + gain * error)
    assert matrix(after) == pytest.approx(covariance - np.outer(gain, covariance[0]), abs=1e-12)
    assert innovation == pytest.approx(deviations, abs=1e-9)
    many = Belief(*np.array([belief, belief]).T).corrected(mean[0] + error, noise, ARRAYS)[0]
    assert np.array(many)[:, 1] == pytest.approx(after)


@given(st.integers(0, 10**6), st.floats(0, 1), UNIT, st.floats(-3, 3))
def test_a_gain_that_is_held_back_costs_the_present_rate_nothing(seed, teach, acting, deviations):
    rng = np.random.default_rng(seed)
    root, rate, noise = rng.normal(size=(4, 4)) * 0.02, np.array([0, 1, acting, 0]), 1e-4
    before = Belief(*rng.normal(size=3), 0.5, *(root @ root.T)[np.triu_indices(4)])
    measured = before.state + deviations * math.sqrt(before.xx + noise)
    free = before.corrected(measured, noise)[0]
    held = before.corrected(measured, noise, teach=teach, acting=acting)[0]
    assert held.gain - before.gain == pytest.approx(teach * (free.gain - before.gain), abs=1e-12)
    assert rate @ held[:4] == pytest.approx(rate @ free[:4], abs=1e-12)
    assert rate @ matrix(held) @ rate == pytest.approx(rate @ matrix(free) @ rate, abs=1e-12)
    assert np.linalg.eigvalsh(matrix(held) - matrix(free)).min() > -1e-12


@given(st.floats(1, 1e6))
def test_a_jump_moves_the_state_and_hardly_the_gain(jump):
    belief = Belief(0, 0, 1, xx=1e-4, gg=0.01, xg=5e-4).corrected(jump, 1e-4)[0]
    assert belief.state == pytest.approx(jump, rel=0.01)
    assert belief.gain == pytest.approx(1, abs=0.01)


@given(st.lists(st.tuples(st.floats(0.001, 0.3), UNIT), min_size=1, max_size=40))
def test_a_signal_s_means_are_those_of_its_steps(changes):
    signal, (gaps, values) = Signal(), np.transpose(changes)
    times = np.cumsum(gaps)
    for t, value in zip(times, values, strict=True):
        signal.set(t, value)
    end = times[-1] + 0.05
    for delay, mean in zip(DELAYS, signal.means(end - 0.1, end), strict=True):
        spans = np.diff(np.clip(np.r_[times, np.inf], end - 0.1 - delay, end - delay))
        assert mean == pytest.approx(spans @ values / 0.1, abs=1e-6)
        assert signal.mean(end - 0.1 - delay, end - delay) == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize("scale", [0.001, 0.01, 0.1])
@pytest.mark.parametrize("tails", [3, 50])
def test_the_bounds_find_the_errors_size_and_hold_99_in_100(scale, tails):
    accuracy, held, bounds = Accuracy(0.004, 0.025), [], []
    errors = scale * np.random.default_rng(0).standard_t(tails, 4000)
    for error in errors:
        bounds.append(accuracy.bound(0, 0))
        held.append(abs(error) <= bounds[-1])
        accuracy.update(WINDOW, error, 0, 0)
    assert np.mean(held) >= 0.97
    assert np.median(bounds) <= 1.5 * np.percentile(np.abs(errors), 99)


@pytest.mark.parametrize(("commands", "poses"), [(1, 1), (10, 1), (1, 10), (7, 3)])
@pytest.mark.parametrize("twist", [True, False])
def test_commands_and_measurements_come_at_their_own_rates(commands, poses, twist):
    estimator = rpc_ros.Estimator(rpc_ros.Limits(max_steer=0.3))
    for i, (t, x, y, yaw, v, steer, speed) in enumerate(drive(every=commands)):
        if i % poses == 0:
            estimator.measure(t, x, y, yaw, v if twist else None)
        if i % commands == 0:
            estimator.command(t, steer, speed=speed)
    model, lock = estimator.model, math.tan(0.3) / 0.33
    assert model.steer.gain == pytest.approx(1 / 0.33, rel=0.07)
    assert model.steering.delay + model.steering.lag == pytest.approx(0.15, abs=0.05)
    assert 0.6 * lock < estimator.reach.curvature.high <= lock
    assert -lock <= estimator.reach.curvature.low < -0.6 * lock
    assert estimator.faults == []


def test_a_rewind_takes_back_an_actuator_that_was_learned_meanwhile():
    estimator, rows = rpc_ros.Estimator(rpc_ros.Limits(max_steer=0.3)), drive(40)

    def replay(start, end, early):
        for i in range(start, end):
            estimator.measure(*rows[i][:5])
            estimator.command(rows[i][0], rows[i + early][5], speed=rows[i][6])
        return estimator.model.steering

    before = replay(0, 1500, 0)
    estimator.learner.keep()
    assert replay(1500, 1950, 30).delay > before.delay + 0.15
    estimator.learner.rewind()
    assert replay(1950, 1951, 0) == before


@pytest.mark.parametrize(
    ("seconds", "kinds"), [(0.1, ["weakened"]), (5, ["weakened"]), (10, ["weakened"]), (120, [])]
)
def test_a_halved_gain_is_a_fault_even_if_it_is_learned_by_degrees_and_wear_is_none(seconds, kinds):
    watch, gains = Watch(0.039, 0.5), np.interp(np.arange(0, 150, 0.1), [5, 5 + seconds], [3, 1.5])
    found = [watch.update(0.1, Affine(0, gain, 0, 0.12**2, 0), 0.25, True) for gain in gains]
    assert [kind for kind in found if kind] == kinds


def test_nothing_is_claimed_or_learned_without_commands():
    estimator = rpc_ros.Estimator(rpc_ros.Limits())
    for row in drive(10):
        estimator.measure(*row[:5])
    assert estimator.reach.curvature.empty
    assert not estimator.model.settled


def test_a_bad_command_is_refused_and_a_bad_measurement_left_out():
    estimator = rpc_ros.Estimator(rpc_ros.Limits())
    with pytest.raises(rpc_ros.InputError, match="steer must be a finite number"):
        estimator.command(0.0, math.nan)
    for i, (t, x, y, yaw, v, steer, speed) in enumerate(drive()):
        estimator.measure(t, math.nan if i % 100 == 50 else x, y, yaw, v)
        estimator.command(t, steer, speed=speed)
    assert estimator.model.steer.gain == pytest.approx(1 / 0.33, rel=0.07)


def test_the_bounds_and_the_guarantee_hold_on_real_logs(outside_data):
    runs = {name: recorded.log_run(outside_data / f"logs/{name}.csv") for name in GAINS}
    for name, run in runs.items():
        assert run["steer_gain"] == pytest.approx(GAINS[name], rel=0.15)
        assert run["delay"] + run["lag"] == pytest.approx(0.19, abs=0.08)
        assert run["set_empty_share"] < 0.05
        assert run["coverage"] >= 0.97
        assert run["bound_median"] <= 1.5 * run["error_p99"]
    short, tested = (
        sum(run[f"windows_{n}"] for run in runs.values()) for n in ("short", "at_lock")
    )
    assert short <= 0.02 * tested
    faults = [fault for run in runs.values() for fault in run["faults"]]
    assert sum(fault["channel"] == "steer" for fault in faults) <= 1


@pytest.mark.parametrize("name", GAINS)
def test_no_rule_that_needs_no_path_stops_a_real_car_that_goes_forwards(outside_data, name):
    limits, safety, estimator = rpc_ros.Limits(), rpc_ros.Safety(), rpc_ros.Estimator()
    envelope, guard = Envelope(limits, 6.0, safety), Guard(limits, safety, rpc_ros.Footprint())
    nowhere, before = Progress(line(10).curve), math.inf
    nowhere.update(0, 0, 0)
    for event in TableLog(outside_data / f"logs/{name}.csv").events():
        if not isinstance(event, Measured):
            estimator.command(*event)
            continue
        estimator.measure(*event)
        dt, before = max(event.t - before, 0.0), event.t
        state, model = estimator.state, estimator.model
        envelope.observe(*event)
        envelope.limit(dt, 0.0, 0.0, True)
        if state.v < -0.05:  # the driver backs up
            envelope.reset()
        assert envelope.check().reason.startswith("the path is more than")  # and nothing graver
        assert guard.check(dt, state, model, estimator.reach, nowhere, 6.0, 1e9).top_speed > 0
        assert abs(model.crab) < WRONG_YAW
        assert not estimator.intake.fault


@pytest.mark.parametrize(("splice", "share"), [("negated", 0.9), ("doubled", 0.8)])
def test_a_fault_that_is_spliced_into_a_real_log_is_declared(outside_data, splice, share):
    files = [outside_data / f"logs/{name}.csv" for name in GAINS]
    runs = [recorded.splice_run(file, splice, seed) for file in files for seed in range(5)]
    assert np.mean([run["in_time"] for run in runs]) >= share
