import math

import numpy as np
import pytest

from rpc_ros.params import from_mapping
from rpc_ros.sim.schema import Scenario
from rpc_ros.sim.world import World


def world(**sections):
    return World(from_mapping(Scenario, {"goal": [9, 0], "speed": 2, **sections}), 0)


def hold(running, seconds, accel=0.147, steer=0.2, speed=None):
    """Return the curvature and the acceleration over the last step."""
    for _ in range(round(seconds / running.odometer.period)):
        before = running.state
        running.command(accel, steer, speed)
        running.tick()
    after, dt = running.state, running.odometer.period
    return (after.yaw - before.yaw) / max(dt * after.v, 1e-9), (after.v - before.v) / dt


@pytest.mark.parametrize(
    ("fault", "pedal", "angle", "accel"),
    [
        ({"kind": "steer_gain", "value": 0.5}, 1, 0.15, 1),
        ({"kind": "steer_bias", "value": 0.05}, 1, 0.35, 1),
        ({"kind": "steer_reversed"}, 1, -0.3, 1),
        ({"kind": "steer_jam"}, 1, 0.2, 1),
        ({"kind": "drive_gain", "value": 0.5}, 1, 0.3, 0.5),
        ({"kind": "brake_gain", "value": 0.5}, -1, 0.3, -0.5),
        ({"kind": "slope", "value": 0.1}, 1, 0.3, 1 - 9.81 * math.sin(0.1)),
        ({"kind": "friction", "value": 0.2}, 5, 0.3, 0.2 * 9.81),
    ],
)
@pytest.mark.parametrize("trigger", [{"time": 0.5}, {"distance": 1}, {"place": [1.2, 0.1, 0.2]}])
def test_each_fault_does_what_it_says(fault, pedal, angle, accel, trigger):
    running = world(faults=[fault | trigger])
    assert hold(running, 0.4) == pytest.approx((math.tan(0.2), 0), abs=0.01)
    hold(running, 0.2)
    assert hold(running, 0.1, pedal, 0.3) == pytest.approx(
        (math.tan(angle), accel - 0.147), abs=0.01
    )


def test_delay_lag_and_rate_limit():
    running = world(vehicle={"delay": 0.12, "lag": 0.15})
    assert hold(running, 0.12)[0] == 0
    assert hold(running, 0.16)[0] == pytest.approx(0.2 * (1 - 1 / math.e), abs=0.004)
    assert hold(world(vehicle={"steer_rate": 0.4}), 0.26)[0] == pytest.approx(0.1, abs=0.004)


def test_odometry_has_its_noise_jitter_repeats_loss_and_dropouts():
    sensors = {
        "rate": 100,
        "jitter": 0.3,
        "repeats": 0.1,
        "loss": 0.05,
        "position_noise": 0.01,
        "dropouts": [[5, 1]],
    }
    running = world(sensors=sensors, speed=0)
    ticks = [(running.tick(), running.t) for _ in range(5000)]
    y = np.array([state.y for state, _ in ticks if state])
    assert (y.std(), np.mean(np.diff(y) == 0), len(y) / 5000) == pytest.approx(
        (0.01, 0.1, 0.93), rel=0.1
    )
    assert np.ptp(np.diff([t for _, t in ticks])) == pytest.approx(0.006, rel=0.02)
    assert not any(state for state, t in ticks if 5 <= t < 6)


@pytest.mark.parametrize(
    ("driver", "holds"),
    [("f1tenth", False), ("f1tenth_gym", True), ("ros2_control", False), ("gazebo", True)],
)
def test_drivers_take_the_speed_and_only_some_time_out(driver, holds):
    running = world(vehicle={"driver": driver})
    hold(running, 3, accel=6, speed=1.0)
    assert running.state.v == pytest.approx(1.0, abs=0.04)
    states = [running.tick() for _ in range(500)]
    assert (running.state.v > 0.9) == holds
    assert driver != "f1tenth_gym" or len(set(states)) == pytest.approx(200, abs=2)


def test_nothing_brakes_an_f1tenth_car_whose_commands_cease():
    running = world(vehicle={"driver": "f1tenth"})
    hold(running, 3, speed=2.0)
    speeds = [running.tick().v for _ in range(150)]
    assert speeds[48] == pytest.approx(2.0, abs=0.01)
    assert speeds[-1] == pytest.approx(2.0 - 2 * 0.147, abs=0.02)  # only resistance slows it


@pytest.mark.parametrize(
    ("model", "wheelbase", "package"),
    [
        ("mujoco", 0.33, "mujoco"),
        ("mujoco", 1.05, "mujoco"),
        ("commonroad_st", 2.58, "vehiclemodels"),
        ("commonroad_mb", 2.58, "vehiclemodels"),
    ],
)
def test_outside_plants_start_turn_and_stop(model, wheelbase, package):
    pytest.importorskip(package)
    running = world(vehicle={"model": model, "wheelbase": wheelbase}, speed=0)
    assert hold(running, 1, 2, 0)[1] == pytest.approx(1.85, rel=0.15)
    assert hold(running, 1.5)[0] == pytest.approx(math.tan(0.2) / wheelbase, rel=0.08)
    hold(running, 2, -4)
    assert abs(running.state.v) < 0.01


@pytest.mark.parametrize(
    "model", ["bicycle", "mujoco", "commonroad_st", "commonroad_mb", "f1tenth_gym"]
)
@pytest.mark.parametrize(("surface", "pedal"), [("asphalt", 2), ("asphalt", -1), ("gravel", 4)])
def test_the_true_drive_is_the_one_that_the_plant_shows(model, surface, pedal):
    if model != "bicycle":
        pytest.importorskip("mujoco" if model == "mujoco" else "vehiclemodels")
    running = world(vehicle={"model": model, "surface": surface}, speed=4)
    hold(running, 1, pedal, 0)
    before = running.truth()
    hold(running, 1, pedal, 0)
    expected = before.true_drive_drift + before.true_drive_gain * pedal
    assert running.state.v - before.v == pytest.approx(expected, rel=0.015)


def test_the_small_mujoco_car_slides_at_low_friction():
    pytest.importorskip("mujoco")
    running = world(vehicle={"model": "mujoco", "wheelbase": 0.33, "friction": 0.5}, speed=3.5)
    hold(running, 0.2, steer=0)
    assert hold(running, 0.4, steer=0.4)[0] < 0.7 * math.tan(0.4) / 0.33


@pytest.mark.parametrize(
    ("flaw", "angles"),
    [
        ({"play": 0.04}, (0.18, 0.12, -0.28)),
        ({"deadband": 0.05}, (0.15, 0.05, -0.25)),
        ({"steer_map": [[-0.2, -0.1], [0, 0], [0.4, 0.2]]}, (0.1, 0.05, -0.1)),
        ({"understeer": 0.05}, np.arctan(np.tan([0.2, 0.1, -0.3]) / 1.2)),
    ],
)
def test_each_flaw_of_the_steering_does_what_it_says(flaw, angles):
    running = world(vehicle=flaw)
    found = [math.atan(hold(running, 0.2, steer=steer)[0]) for steer in (0.2, 0.1, -0.3)]
    assert found == pytest.approx(angles, abs=0.002)


@pytest.mark.parametrize(
    ("flaw", "speed"),
    [({}, 0.3), ({"least_speed": 0.4}, 0), ({"masked": [[1, 10]]}, 0)],
)
def test_a_speed_command_that_is_too_low_or_masked_stops_the_car(flaw, speed):
    running = world(vehicle={"speed_lag": 0.1} | flaw)
    hold(running, 3, speed=0.3)
    assert running.state.v == pytest.approx(speed, abs=0.02)


def readings(**sensors):
    """Return the errors and the values of 20 s of odometry on a straight, at 2 m/s."""
    running, rows = world(sensors=sensors), []
    for _ in range(1000):
        running.command(0.147, 0, None)
        rows.append((running.tick(), running.state))
    measured, true = np.transpose(rows, (1, 0, 2))
    return measured - true, measured


@pytest.mark.parametrize("flaw", ["latency", "smoothing"])
def test_a_late_or_smoothed_pose_trails_the_car(flaw):
    assert readings(**{flaw: 0.2})[0][-1, 0] == pytest.approx(-0.4, abs=0.03)


@pytest.mark.parametrize(("snaps", "changes"), [(True, 80), (False, 999)])
def test_a_lasting_error_has_its_size_and_snaps_or_drifts(snaps, changes):
    errors, _ = readings(position_error=0.05, yaw_error=0.02, error_time=0.25, snaps=snaps)
    assert errors[:, 1:3].std(axis=0) == pytest.approx((0.05, 0.02), rel=0.25)
    assert np.count_nonzero(np.diff(errors[:, 1])) == pytest.approx(changes, abs=1)


def test_slow_sources_repeat_their_values_and_the_speed_is_scaled_and_rounded():
    flaws = {"pose_rate": 5, "speed_rate": 10, "speed_noise": 5, "speed_step": 0.04}
    _, measured = readings(**flaws)
    changes = np.count_nonzero(np.diff(measured[:, [0, 3]], axis=0), axis=0)
    assert changes == pytest.approx((100, 200), abs=3)
    assert measured[:, 3] / 0.04 == pytest.approx(np.round(measured[:, 3] / 0.04))
    speeds = readings(speed_scale=1.5, speed_noise=0.1, speed_average=16)[1][20:, 3]
    assert (speeds.mean(), speeds.std()) == pytest.approx((3, 1.5 * 0.1 / 4), abs=0.015)


def test_a_multi_body_car_that_spins_comes_to_rest():
    pytest.importorskip("vehiclemodels")
    running = world(vehicle={"model": "commonroad_mb"})
    running.chassis._x[5] = 10.0  # rad/s, so that the inner wheels would roll backwards
    hold(running, 0.1, accel=0)
    assert running.state.v == pytest.approx(0, abs=0.01)
