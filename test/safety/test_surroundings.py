"""The guard with a map and a laser."""

import math

import numpy as np
import pytest
from field import FieldCar
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.bench.places.tight import draw, tight_run
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.planning.shapes.scans import SKIN, Scan, Sightings, off_the_body, read_ranges
from rpc_ros.sim.lidar import Lidar
from rpc_ros.sim.schema import Laser

OUTLINE = rpc_ros.Footprint()
WALL = np.c_[np.full(81, 8.0), np.linspace(-2, 2, 81)]


def on_a_straight(**changes):
    car = FieldCar(**changes)
    car.path = rpc_ros.Path([(0, 0), (12, 0)])
    return car, car.pilot()


def hall(half_width=2.0, wall=0):
    cells = np.zeros((round(40 * half_width), 320), int)
    cells[:, 200:204] = wall  # at x = 8
    return Grid(cells, 0.05, (-2, -half_width, 0))


@pytest.mark.parametrize("band", [(0.8, 1.2), (3.0, 3.5)])
@pytest.mark.parametrize("seen", ["scan", "wall", "unknown"])
def test_the_car_stops_short_and_goes_on_when_the_way_is_clear(seen, band):
    car, pilot = on_a_straight(band=band)
    if seen == "scan":
        pilot.set_scan(WALL)
    else:
        pilot.set_map(hall(wall=100 if seen == "wall" else -1))
    car.drive(pilot, 12)
    assert car.status.startswith("stopped: an obstacle")
    assert 5 < car.x + OUTLINE.front < 8 - rpc_ros.Safety().obstacle_margin
    assert pilot.replan_curvatures is not None
    pilot.set_scan(None)
    pilot.set_map(hall())
    assert car.drive(pilot).status == "goal_reached"


@pytest.mark.parametrize("band", [(0.8, 1.2), (3.0, 3.5)])
def test_what_appears_just_beyond_the_stopping_distance_is_not_touched(band):
    car, pilot = on_a_straight(band=band)
    gap = 0.3 * band[1] + band[1] ** 2 / 8 + OUTLINE.front
    car.drive(pilot, 12, lambda car, pilot: pilot.set_scan(WALL if car.x > 8 - gap else []))
    assert car.fastest > band[0]
    assert car.status.startswith("stopped: an obstacle")
    assert car.x + OUTLINE.front < 8


@given(st.floats(-3, 3), st.floats(-1, 1), st.floats(-3, 3), st.sampled_from([0, 1]))
def test_a_return_from_the_body_s_corner_is_dropped_at_either_pose(x, y, yaw, which):
    poses = [(5.0, 5.0, 1.0), (5.0 + x, 5.0 + y, yaw)]
    corner = complex(OUTLINE.front + 0.99 * SKIN, 0.5 * OUTLINE.width + 0.99 * SKIN)
    own = complex(*poses[which][:2]) + corner * np.exp(1j * poses[which][2])
    points = np.array([(own.real, own.imag), (20.0, 20.0)])
    assert off_the_body(points, poses, OUTLINE).tolist() == [[20.0, 20.0]]


def test_the_car_s_own_body_and_empty_returns_are_ignored():
    def look(car, pilot):
        own = complex(car.x, car.y) + np.exp(1j * car.yaw) * np.array([0.3, 0.1j, -0.05])
        pilot.set_scan([*np.c_[own.real, own.imag], (math.nan, 0), (math.inf, 0)])

    car, pilot = on_a_straight()
    car.drive(pilot, each=look)
    assert (car.status, car.halts) == ("goal_reached", 0)


def test_a_laser_that_goes_silent_stops_the_car_until_it_is_back():
    car, pilot = on_a_straight()
    car.drive(pilot, 4, lambda _, pilot: pilot.set_scan([]))
    x = car.x
    assert car.drive(pilot, 4).status.startswith("stopped: the laser has gone silent")
    assert car.x - x < 1.2 * (rpc_ros.Safety().scan_timeout + 0.4)
    assert car.drive(pilot, each=lambda _, pilot: pilot.set_scan([])).status == "goal_reached"


def test_a_car_outside_the_free_cells_does_not_set_off():
    car, pilot = on_a_straight()
    pilot.set_map(Grid(np.zeros((10, 10)), 1.0, (50, 50, 0)))
    assert "not in a free cell of the map" in car.drive(pilot, 3).status
    assert car.distance < 0.01


@pytest.mark.parametrize("least", [0.0, 0.4])
def test_a_narrow_aisle_is_driven_slowly_with_no_halt_even_by_a_drive_that_cannot_crawl(least):
    def mux(_, command):
        return command if command.speed >= least else rpc_ros.Command(0, command.steer)

    car, pilot = on_a_straight(mux=mux)
    pilot.set_map(hall(0.4))
    car.drive(pilot)
    assert (car.status, car.halts) == ("goal_reached", 0)
    assert any(command.reason == "slowed by an obstacle nearby" for command in car.commands)
    assert car.furthest + 0.5 * OUTLINE.width < 0.4


@pytest.mark.parametrize("points", [[1, 2, 3], [[1, 2, 3]], "scan"])
def test_a_bad_scan_is_refused(points):
    with pytest.raises(rpc_ros.InputError, match="a scan must be"):
        on_a_straight()[1].set_scan(points)


def test_ranges_mean_what_rep_117_and_drivers_mean():
    ranges = np.array([2.0, math.inf, -math.inf, math.nan, 0.0, 0.01, 10.0, 65.5])
    wanted = [2.0, math.inf, 0.1, math.nan, math.nan, math.nan, math.inf, math.inf]
    np.testing.assert_array_equal(read_ranges(ranges, 0.1, 10.0), wanted)
    assert math.isnan(read_ranges(np.zeros(1), 0.0, 10.0)[0])


def test_a_sighting_is_kept_until_a_beam_passes_through_it():
    bearings, sightings = np.linspace(-1, 1, 201), Sightings()
    box = Scan(0, 0, bearings, np.where(np.abs(bearings) < 0.05, 3.0, math.inf))
    sightings.add(0, box, [Discs.checked([(3.5, 0, 0.5)])])
    assert len(sightings.shape) == 0
    sightings.add(0, box, [])
    for unseen in (box._replace(bearings=bearings + 3), box._replace(ranges=bearings * math.nan)):
        sightings.add(1, unseen, [])
        assert sightings.shape.gaps(np.array([[3.0, 0.0]]))[0] < 0.1
    sightings.add(2, box._replace(bearings=4 * bearings, ranges=np.full(201, math.inf)), [])
    assert len(sightings.shape) == 0


@given(st.integers(0, 2**32 - 1))
def test_the_simulated_laser_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    discs, yaw = rng.uniform((-6, -6, 0.05), (6, 6, 1), (12, 3)), rng.uniform(-9, 9)
    discs = discs[np.hypot(*discs[:, :2].T) > discs[:, 2] + 0.2]
    lidar = Lidar(Laser(beams=90, view=math.tau, noise=0.0), [Discs.checked(discs)], rng)
    seen = (discs[:, :2] @ (1, 1j)) * np.exp(-1j * (yaw + lidar.angles))[:, None]
    depth = discs[:, 2] ** 2 - seen.imag**2
    hits = np.where((depth >= 0) & (seen.real > 0), seen.real - np.sqrt(np.abs(depth)), math.inf)
    assert lidar.sweep((0, 0, yaw)) == pytest.approx(hits.min(axis=1))


@pytest.mark.parametrize("seed", range(6))
def test_hurt_rough_cars_in_tight_places_hit_nothing_that_they_could_avoid(seed):
    assert not tight_run(seed)["avoidable"]


def test_a_healthy_rough_car_gets_round_what_only_the_laser_sees():
    seed = next(seed for seed in range(99) if draw(seed).hidden_obstacles)
    run = tight_run(seed, healthy=True)
    assert run["replans"]
    assert run["reached_goal"]
    assert not run["collisions"]
