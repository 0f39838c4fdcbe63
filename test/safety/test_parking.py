"""A car that takes an acceleration has only its commands to keep it where it has stopped."""

from dataclasses import replace

import numpy as np
import pytest

from rpc_ros import Path, Safety
from rpc_ros.bench.cases import NOISE, PLANTS
from rpc_ros.sim.loop import first_path, make_controller
from rpc_ros.sim.schema import Fault, Track
from rpc_ros.sim.world import World

SLOW = replace(NOISE, pose_rate=6.0, speed_scale=0.0)
SNAPPING = replace(NOISE, position_error=0.05, yaw_error=0.02, error_time=0.3, snaps=True)


class Drive:
    """Ten metres of straight road, which tilts after two seconds."""

    def __init__(self, seed, sensors=NOISE, slope=0.0, **safety):
        base = PLANTS["bicycle_small"]
        scenario = replace(
            base,
            vehicle=replace(base.vehicle, delay=0.06, lag=0.06),
            path=Track(bends=((10.0, 0.0),), closed=False),
            sensors=sensors,
            faults=[Fault("slope", slope, time=2.0)],
            safety=Safety(**safety),
        )
        self.world = World(scenario, seed)
        self.pilot = make_controller(scenario, first_path(scenario))
        self.measured = self.world.read(0.0, self.world.state)

    def run(self, seconds, until=None, twist=None):
        """Return the true (x, v) and the drive command at each step."""
        world, rows, end = self.world, [], self.world.t + seconds
        while world.t < end and self.pilot.command.status != until:
            *pose, v = self.measured
            command = self.pilot.step(world.t, *pose, v if twist is None else twist)
            world.command(command.accel, command.steer, command.speed)
            self.measured = world.tick()
            rows.append((world.state.x, world.state.v, command.accel))
        return np.transpose(rows)


@pytest.mark.parametrize("seed", range(6))
def test_a_localiser_that_snaps_does_not_nudge_a_parked_car_along(seed):
    drive = Drive(seed, SNAPPING)
    drive.run(20, until="goal_reached")
    x, _, _ = drive.run(30)
    assert drive.pilot.command.status == "goal_reached"
    assert np.ptp(x) < 0.05


@pytest.mark.parametrize(
    ("sensors", "slope", "most"),
    [(NOISE, slope, 0.3) for slope in (0.2, -0.2)]
    + [(SLOW, slope, 1.5) for slope in (0.2, 0.08, -0.08)],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_car_that_arrives_on_a_hill_does_not_run_away(sensors, slope, most, seed):
    x, v, _ = Drive(seed, sensors, slope).run(25)
    assert np.abs(x[-500:] - 10.0).max() < most
    assert np.abs(v[-100:]).max() < 0.1


@pytest.mark.parametrize("seed", [3, 5, 7, 11, 17])
def test_a_late_speed_does_not_keep_a_parked_car_rocking_on_a_hill(seed):
    _, v, _ = Drive(seed, SLOW, 0.2).run(25)
    assert np.abs(v[-100:]).max() < 0.1


def test_a_twist_that_alone_runs_backwards_gets_no_drive():
    drive = Drive(0)
    drive.run(20, until="goal_reached")
    x, _, _ = drive.run(5, twist=-2.0)
    assert np.ptp(x) < 0.05


@pytest.mark.parametrize("slope", [0.2, -0.2])
@pytest.mark.parametrize("sensors", [SLOW, SNAPPING])
def test_a_holding_brake_keeps_any_stop_on_a_hill(sensors, slope):
    drive = Drive(0, sensors, slope, hold_brake=3.0)
    drive.run(3.5)
    drive.pilot.enable(False)
    drive.run(3)
    x, _, accel = drive.run(5)
    assert x[0] < 9.5
    assert np.ptp(x) < 1e-3
    assert accel.max() <= -3.0
    drive.pilot.enable(True)
    x, _, _ = drive.run(20)
    assert np.ptp(x[-250:]) < 1e-3
    assert drive.pilot.phase.value == "arrived"


def test_a_holding_brake_keeps_to_the_limit():
    drive = Drive(0, hold_brake=50.0)
    drive.pilot.enable(False)
    assert set(drive.run(1)[2]) == {-drive.pilot.limits.max_brake}


@pytest.mark.parametrize("seed", range(12))
def test_a_car_whose_speed_shows_late_does_not_lunge_when_it_is_sent_a_little_further(seed):
    drive = Drive(seed, replace(SNAPPING, pose_rate=6.0, speed_scale=0.0))
    drive.run(30, until="goal_reached")
    drive.run(2)
    drive.pilot.set_path(Path([(0, 0), (10.5, 0)]))
    x, v, _ = drive.run(6)
    assert x[-1] == pytest.approx(10.5, abs=Safety().goal_tolerance)
    assert v.max() < 1.2
