"""Paths as users have them: waypoints, grid plans, recorded drives, and a path behind the car."""

import math

import numpy as np
import pytest
from field import FieldCar, course
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree

import rpc_ros
from rpc_ros.paths.tidy import tidied

WAYPOINTS = np.array([(0, 0), (10, 0), (10, 10), (0, 10)], float)
REVERSING = rpc_ros.Limits(0.42, max_reverse_speed=0.5)


def legs(spacing, corners=WAYPOINTS):
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    s = np.union1d(np.arange(0, along[-1], spacing).round(9), along)
    return np.column_stack([np.interp(s, along, corners[:, i]) for i in (0, 1)])


def off(points, line):
    return cKDTree(line).query(np.asarray(points)[:, :2])[0].max()


def snapped(xy, cell):
    return np.round(xy / cell) * cell


@pytest.mark.parametrize("spacing", [10.0, 1.0, 0.3, 0.1])
def test_right_angled_legs_are_driven_straight_with_rounded_corners(spacing):
    car = FieldCar()
    car.path = rpc_ros.Path(legs(spacing))
    log = np.array(car.drive(car.pilot()).log)
    assert (car.status, car.halts) == ("goal_reached", 0)
    assert off(log, legs(0.005)) < 0.35
    to_corner = cKDTree(WAYPOINTS).query(log[:, :2])[0]
    assert off(log[to_corner > 3], legs(0.005)) < 0.03


def test_a_fast_car_slows_for_each_corner():
    car = FieldCar(band=(2.5, 3.0))
    car.path = rpc_ros.Path(WAYPOINTS)
    log = np.array(car.drive(car.pilot()).log)
    assert (car.status, car.halts) == ("goal_reached", 0)
    assert log[cKDTree(WAYPOINTS[1:3]).query(log[:, :2])[0] < 0.5, 2].max() < 2 < 2.5 < car.fastest


@pytest.mark.parametrize("cell", [0.05, 0.25])
def test_a_course_on_a_grid_is_followed_within_a_cell(cell):
    car = FieldCar()
    true, car.path = car.path, rpc_ros.Path(snapped(car.path.xy, cell))
    car.drive(car.pilot())
    assert (car.status, car.halts) == ("goal_reached", 0)
    assert off(car.log, true.curve.xy) < max(cell, 0.1)


def test_a_grid_path_renewed_every_second_drives_as_smoothly_as_one_sent_once():
    def renew(car, pilot):
        row = np.hypot(*(true - (car.x, car.y)).T).argmin()
        if len(car.log) % car.rate == 0 and row < len(true) - 20:
            pilot.set_path(
                rpc_ros.Path(np.vstack([(car.x, car.y), snapped(true[row + 2 :], 0.05)]))
            )

    true, activity = course(1.0).xy, []
    for each in (None, renew):
        car = FieldCar()
        car.path = rpc_ros.Path(snapped(true, 0.05))
        car.drive(car.pilot(), each=each)
        assert (car.status, car.halts) == ("goal_reached", 0)
        assert off(car.log, course(1.0).curve.xy) < 0.1
        activity.append(np.diff([command.steer for command in car.commands]).std())
    assert activity[1] < 1.2 * activity[0]


def test_three_points_in_reverse_order_are_cut_out_of_a_recorded_drive(tmp_path):
    turn = np.arange(600) * 0.17 / 40
    clean = 40 * np.column_stack([np.sin(turn), 1 - np.cos(turn)])
    xy = clean.copy()
    xy[300:303] = clean[302:299:-1]
    np.savetxt(tmp_path / "drive.csv", xy, delimiter=",", header="x,y")
    path = rpc_ros.load_path(tmp_path / "drive.csv")
    assert len(path.legs) == 1
    assert len(path.xy) >= 597
    assert off(path.xy, clean) < 1e-9
    assert np.abs(path.curve.curvature).max() < 1.1 / 40


def test_roughness_is_judged_where_it_is():
    clean = course(3.0).xy
    xy = clean.copy()
    xy[20:70] += np.random.default_rng(0).normal(0, 0.02, (50, 2))
    path = tidied(rpc_ros.Path(xy))
    assert np.abs(path.curve.curvature).max() < 0.2
    assert np.array_equal(path.xy[-300:], clean[-300:])


@pytest.mark.parametrize("every", [1, 10, 20])
def test_samples_of_a_curve_keep_their_spline(every):
    xy = course(1.0).xy[::every]
    path = tidied(rpc_ros.Path(xy))
    assert path.rounding is None
    assert np.array_equal(path.curve.xy, rpc_ros.Path(xy, corners="spline").curve.xy)


def test_the_user_may_say_what_the_points_are():
    assert off(rpc_ros.Path(WAYPOINTS, corners="spline").curve.xy, legs(0.01)) > 2
    gentle = np.array([(0, 0), (5, 0), (10, 1), (15, 3), (20, 6)], float)
    curve = rpc_ros.Path(gentle, corners="straight").curve
    assert off(0.5 * (gentle[1:] + gentle[:-1]), curve.xy) < 0.015
    with pytest.raises(rpc_ros.InputError, match="did you mean 'straight'"):
        rpc_ros.Path(WAYPOINTS, corners="stright")


@given(
    st.lists(st.tuples(st.floats(6, 20), st.floats(-2, 2)), min_size=2, max_size=6),
    st.floats(0.3, 1.5),
)
def test_rounded_corners_keep_the_ends_and_the_radius_and_state_their_cut(turns, radius):
    lengths, angles = np.array(turns).T
    z = np.r_[0, np.cumsum(lengths * np.exp(1j * np.cumsum(angles)))]
    xy = np.column_stack([z.real, z.imag])
    path = rpc_ros.Path(xy, corners="straight")
    if (corners := path.rounding) is None:
        assert np.abs(angles[1:]).max() < 0.1
        return
    curve = corners.curve(corners.widths(radius))
    assert curve.xy[[0, -1]] == pytest.approx(xy[[0, -1]], abs=0.06)
    assert np.abs(curve.curvature).max() <= 1.05 / radius
    assert (cKDTree(legs(0.005, xy)).query(curve.xy)[0] <= curve.cut + 0.02).all()


def test_a_corner_that_is_too_sharp_is_named_before_the_car_gets_there():
    car = FieldCar("tractor")
    car.path = rpc_ros.Path([(0, 0), (40, 0), (25, 26)])
    car.drive(car.pilot(), 35)
    named = ["corner at (40.00, 0.00) cannot be rounded" in each.reason for each in car.commands]
    assert car.log[named.index(True)][0] < 20
    assert named[-1]
    assert car.status.startswith("stopped")
    assert car.x < 40
    assert abs(car.y) < 0.3


def test_a_path_behind_the_car_is_reversed_along_if_that_is_allowed():
    car = FieldCar()
    car.drive(rpc_ros.Controller(rpc_ros.Path([(0, 0), (-3, 0)]), REVERSING, car.band))
    assert (car.status, car.halts) == ("goal_reached", 0)
    assert math.dist((car.x, car.y), (-3, 0)) < 0.1
    assert abs(car.yaw) < 0.1
    assert -0.5 <= min(command.speed for command in car.commands) < -0.3


def test_a_path_behind_the_car_is_otherwise_refused_with_the_cause():
    car = FieldCar()
    car.path = rpc_ros.Path([(0, 0), (-3, 0)])
    car.drive(car.pilot(), 5)
    assert "behind the car, which needs reversing, but limits.max_reverse_speed is 0" in car.status
    assert car.distance == 0


def test_speeds_cap_the_band_and_never_raise_it():
    car, x = FieldCar(), np.arange(0, 20.0, 0.5)
    car.path = rpc_ros.Path(np.c_[x, 0 * x], speeds=np.where((x > 7) & (x < 11), 0.5, 9))
    x, _, v = np.array(car.drive(car.pilot()).log).T
    assert car.status == "goal_reached"
    assert 0.4 < v[(x > 7.5) & (x < 10.5)].min() < v[(x > 7.5) & (x < 10.5)].max() < 0.53
    assert 0.8 < v[x > 14].max() <= v.max() < 1.2


@pytest.mark.parametrize("speeds", [[1], [1, -1], [1, math.nan], "fast"])
def test_bad_speeds_are_refused(speeds):
    with pytest.raises(rpc_ros.InputError, match="speeds"):
        rpc_ros.Path([(0, 0), (1, 0)], speeds=speeds)
