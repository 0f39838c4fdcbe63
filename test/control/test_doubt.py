"""What the controller does in the moments when it cannot tell what has changed."""

import math

import pytest
from cars import Car, controller, line, wave
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.bench.cases import case
from rpc_ros.bench.runner import run_scenario
from rpc_ros.control.speed import Caution
from rpc_ros.learning.actuators import Actuator
from rpc_ros.learning.changes import Changes
from rpc_ros.learning.hypotheses import Hypothesis, Step, Tracker
from rpc_ros.learning.kalman import Belief
from rpc_ros.learning.traits import STEERING
from rpc_ros.safety.envelope import LEAVING, Envelope
from rpc_ros.safety.supervisor import Phase
from rpc_ros.sim.results.metrics import halts, summarise

LOCK = 0.45
SLOW_SERVO = Actuator(rate=0.4)
GAIN = st.floats(0.2, 5) | st.floats(-5, -0.2)
RIVAL = st.tuples(st.floats(-1, 1), GAIN, st.floats(-12, 1.5))


def curvature(one):
    return one.belief.drift + one.belief.gain * math.tan(one.output)


def tracker(drift, gain, rivals):
    found = Tracker(Belief(0.0, drift, gain), angular=True)
    ranked = sorted(rivals, key=lambda rival: -rival[2])
    found.rivals = [("gain", Hypothesis(Belief(0.0, d, g), score=score)) for d, g, score in ranked]
    return found


@given(st.floats(-3, 3), st.floats(-1, 1), GAIN, st.lists(RIVAL, max_size=6))
def test_the_input_lies_among_those_that_the_hypotheses_choose(rate, drift, gain, rivals):
    choices = [(rate - d) / g for d, g, _ in [(drift, gain, 0), *rivals]]
    choices += [min(max(choice, -LOCK), LOCK) for choice in choices]
    assert (
        min(choices) - 1e-6
        <= tracker(drift, gain, rivals).invert(rate, LOCK)
        <= max(choices) + 1e-6
    )


@given(st.floats(-3, 3), GAIN)
def test_even_odds_of_a_reversal_leave_the_wheels_straight(rate, gain):
    assert tracker(0, gain, [(0, -gain, 0)]).invert(rate, LOCK) == pytest.approx(0, abs=1e-9)


@given(st.floats(-3, 3), GAIN)
def test_a_far_fetched_rival_has_no_say(rate, gain):
    assert tracker(0, gain, [(0, -gain, -7)]).invert(rate, LOCK) == pytest.approx(rate / gain)


def test_a_moment_s_alarm_slows_the_car_for_no_more_than_a_moment():
    car, pilot = Car(), controller(line(100))
    car.drive(pilot, 8)
    caution, envelope = Caution(2.8), Envelope(rpc_ros.Limits(), 2.8, rpc_ros.Safety())
    envelope.corridor.follow(line(100).curve, (100, 0))
    envelope.observe(*car.measure())

    def after_an_alarm(steps):
        on_the_path = 0.02, pilot.model, envelope, 0.0
        assert {caution.update(*on_the_path, 0.5) for _ in range(steps)} == {0.5}
        return caution.update(*on_the_path, math.inf)

    assert after_an_alarm(2) > car.v - 0.2
    assert after_an_alarm(50) < 0.6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("knock", "brakes"), [(0.12, True), (-0.12, True), (0.03, False)])
def test_a_car_that_is_knocked_well_askew_brakes_before_its_poses_stray(seed, knock, brakes):
    car, pilot = Car(seed=seed, drag=0.1, noise=3), controller(line(200), (5.5, 6.5))
    car.drive(pilot, 14)
    car.yaw += knock
    car.drive(pilot, 3 * car.dt)
    assert (min(command.accel for command in car.commands[-3:]) < -2.0) == brakes
    assert abs(car.y) < 0.06


def test_a_fast_car_that_jams_gets_all_of_its_brakes_at_once():
    car, pilot = Car(drag=0.1), controller(wave(120, 2.0, 30), (5.5, 6.5))
    car.drive(pilot, 5)
    car.jam = 0.1
    car.drive(pilot, 0.16)
    assert car.status.startswith("tracking")
    assert car.commands[-1].accel == -6 < pilot.reach.accel.low
    assert not pilot.method.waypoint.guaranteed


def test_a_car_that_the_envelope_brakes_at_the_corridor_is_still_steered():
    car, pilot = Car(drag=0.1), controller(wave(120, 2.0, 30), (5.5, 6.5))
    car.drive(pilot, 5)
    car.jam, steered = 0.1, []
    for _ in range(50):
        car.drive(pilot, car.dt)
        if pilot.phase is Phase.PAUSED and car.commands[-1].reason == LEAVING.reason:
            steered.append(car.commands[-1].steer)
    assert len(set(steered)) > 5


@pytest.mark.parametrize("seed", range(4))
def test_a_fast_car_brakes_in_the_very_step_that_shows_a_jam(seed):
    car, pilot = Car(seed=seed, drag=0.1), controller(line(120), (5.5, 6.5))
    car.drive(pilot, 8)
    car.jam = 0.1
    for _ in range(25):
        car.drive(pilot, car.dt)
        if pilot.method.learner.since_change == 0.0:
            break
    assert pilot.method.learner.since_change == 0.0
    assert car.commands[-1].accel < -2.0


def test_the_rivals_of_a_false_alarm_are_dropped_once_it_has_passed():
    one, counts = Tracker(Belief(0.0, 0.0, 1.0), angular=True), []
    for measured in [0.0] * 10 + [0.03] * 2 + [0.0] * 25:
        step = Step(0.02, 1.0, measured, 0.01**2)
        one.advance(step, 0.0, Actuator(), lambda old: {"offset": old.changed(0.1, 0.0, 0.0, -6.0)})
        counts.append(len(one.rivals))
    assert max(counts) > 0
    assert (counts[-1], one.kind) == (0, "")


@given(st.floats(-0.6, 0.6), st.floats(-0.3, 0.3), st.floats(-1, 1), GAIN)
def test_an_offset_ahead_of_the_servo_begins_unseen_and_ends_in_full(command, offset, drift, gain):
    before = Hypothesis(Belief(0.0, drift, gain), command, command)
    shifted = drift + gain * (math.tan(command) - math.tan(command - offset))
    after = before.ahead(Belief(0.0, shifted, gain), 1.0)
    assert curvature(after) == pytest.approx(curvature(before), abs=1e-9)
    assert command - after.servo == pytest.approx(offset, abs=1e-12)  # the way that it has to go


@given(st.floats(-0.2, 0.2), st.floats(-0.1, 0.1), GAIN, st.sampled_from([1.0, 0.5, 0.25, -1.0]))
def test_a_change_ahead_of_the_servo_begins_unseen_and_ends_in_full(command, offset, gain, share):
    before = Hypothesis(Belief(0.0, 0.0, gain), command, command)
    after = before.ahead(Belief(0.0, gain * offset, share * gain), abs(share))
    assert curvature(after) == pytest.approx(curvature(before), abs=1e-9)
    for _ in range(200):
        last, after = after, after.after(Step(0.02, 1.0, None, 0.0), command, SLOW_SERVO, True)
        if abs(last.output) < 0.3:  # where the angle and its tangent agree
            assert abs(curvature(after) - curvature(last)) < 1.15 * abs(gain) * 0.4 * 0.02
    assert curvature(after) == pytest.approx(gain * (share * math.tan(command) + offset), abs=1e-6)


@pytest.mark.parametrize("seed", [1000011, 1000016, 1000029])
def test_a_signal_that_weakens_ahead_of_a_slow_servo_on_the_way_into_a_bend_is_ridden_out(seed):
    record = run_scenario(case("commonroad_st", "damaged", seed), "rpc", seed)
    summary = summarise(record)
    assert (summary["reached_goal"], halts(record)) == (True, 0)
    assert summary["max_error"] < 0.3


@pytest.mark.parametrize("seed", [10001, 10002, 10003])
def test_a_slow_servo_that_swings_back_to_a_weakened_signal_is_not_taken_for_reversed(seed):
    record = run_scenario(case("commonroad_st", "damaged", seed, drawn=True), "rpc", seed)
    summary = summarise(record)
    assert (summary["reached_goal"], halts(record)) == (True, 0)
    assert summary["max_error"] < 0.3


# On the last three, a rate limit is wrongly supposed, and must be given up with its rival.
@pytest.mark.parametrize("seed", [10002, 10021, 10022, 1000002, 1000021, 1000022])
def test_a_large_car_with_a_quick_servo_recovers_from_a_reversal_at_once(seed):
    record = run_scenario(case("bicycle_full", "reversed", seed, drawn=True), "rpc", seed)
    summary = summarise(record)
    assert (summary["reached_goal"], halts(record)) == (True, 0)
    assert summary["max_error"] < 0.1


@pytest.mark.parametrize("seed", [1000003, 1000004, 1000007])
def test_a_reversal_that_meets_an_unshown_rate_limit_is_not_taken_for_dead_steering(seed):
    record = run_scenario(case("commonroad_st", "reversed", seed, drawn=True), "rpc", seed)
    assert (summarise(record)["reached_goal"], halts(record)) == (True, 0)
    assert record.columns()["steer_gain"][-1] == pytest.approx(-1 / 2.58, rel=0.15)


@given(st.floats(0.1, 3), st.floats(0.1, 3) | st.just(math.inf), st.floats(0.25, 1))
def test_a_hypothesis_steers_at_the_lower_of_two_limits_until_its_own_is_lifted(own, rate, signal):
    tracker, step = Tracker(Belief(0.0, 0.0, 1.0), True), Step(0.02, 1.0, None, 0.0)
    tracker.restart(tracker.best._replace(limit=own, signal=signal))
    for most in (min(own, rate), rate):
        before = tracker.best.servo
        tracker.advance(step, 2.0, Actuator(rate=rate), lambda _: {})
        move = min(most * step.dt / signal, 2.0 - before)
        assert tracker.best.servo - before == pytest.approx(move)
        tracker.lift_limits()


@pytest.mark.parametrize("seed", range(3))
def test_a_car_that_has_just_found_its_steering_reversed_keeps_to_the_lateral_limit(seed):
    car, pilot = Car(wheelbase=0.33, seed=seed, delay=2), controller(wave(height=1.0, period=10.0))
    car.drive(pilot, 7.0, until=None)
    car.gain, lateral = -1.0, []
    for _ in range(50):
        car.drive(pilot, car.dt, until=None)
        if pilot.model.steer.gain < 0.0:
            lateral.append(car.v**2 * abs(math.tan(pilot.command.steer)) / car.wheelbase)
    assert len(lateral) > 30
    assert max(lateral) < 1.15 * rpc_ros.Safety().max_lateral_accel


@pytest.mark.parametrize("seed", [1000078, 1000092])
def test_a_reversal_on_slippery_ground_does_not_end_in_a_slide_and_a_wrong_model(seed):
    record = run_scenario(case("mujoco_slippery", "reversed", seed), "rpc", seed)
    assert (summarise(record)["reached_goal"], halts(record)) == (True, 0)
    assert record.columns()["steer_gain"][-1] == pytest.approx(-1 / 0.33, rel=0.15)


@pytest.mark.parametrize("signal", [1.0, 0.5, 0.25])
def test_a_misjudged_share_of_the_signal_can_be_put_right_however_small_it_was(signal):
    usual = Hypothesis(Belief(0.0, 0.0, 0.4))
    believed = usual.ahead(usual.belief.scaled(signal), signal)
    slowness = signal / SLOW_SERVO.rate  # as the candidates give it: for each unit of the command
    changes = Changes(STEERING, SLOW_SERVO, 0.4, 5.0, slowness, 0.0, usual, lambda: math.inf)
    assert changes.since(believed)["0.5 +1 ahead"].belief.gain == pytest.approx(0.2)
