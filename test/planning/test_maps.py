"""Map files, the grid as a shape, and planning on it."""

import itertools
import math

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import rpc_ros
from rpc_ros.bench.places.maps import CLEARANCE, LENGTH, RADIUS, pairs, touches
from rpc_ros.planning.shapes import grid as grids
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.sim.scenario import load_scenario

KEYS = {"image": "map.png", "resolution": 0.5, "origin": [0, 0, 0], "negate": 0}
KEYS |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
SHADES = np.array([[0, 89, 90, 205, 206, 254]], np.uint8)


@pytest.fixture
def load(tmp_path):
    def load(pixels=SHADES, free=False, **keys):
        keys = {key: value for key, value in (KEYS | keys).items() if value is not None}
        if pixels is not None:
            Image.fromarray(pixels).save(tmp_path / keys["image"])
        (tmp_path / "map.yaml").write_text(yaml.safe_dump(keys))
        return rpc_ros.load_map(tmp_path / "map.yaml", unknown_is_free=free)

    return load


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({}, [100, 100, -1, -1, 0, 0]),
        ({"image": "map.pgm", "made_by": "another tool"}, [100, 100, -1, -1, 0, 0]),
        ({"negate": 1}, [0, -1, -1, 100, 100, 100]),
        ({"negate": True}, [0, -1, -1, 100, 100, 100]),
        ({"free_thresh": 0.25}, [100, 100, -1, 0, 0, 0]),
        ({"mode": "scale"}, [100, 100, 99, 0, 0, 0]),
        ({"mode": "raw"}, [0, 89, 90, -1, -1, -1]),
    ],
)
def test_shades_are_read_by_map_server_s_rules(load, keys, cells):
    assert load(**keys).cells.tolist() == [cells]


def test_colours_are_averaged_and_a_clear_pixel_is_unknown_in_scale_mode(load):
    colours = np.array([[(255, 0, 0, 255), (255, 255, 255, 255), (255, 255, 255, 9)]], np.uint8)
    assert load(colours[..., :3]).cells.tolist() == [[100, 0, 0]]
    assert load(colours, mode="scale").cells.tolist() == [[100, 0, -1]]


def test_the_image_s_last_row_is_at_the_origin_which_may_be_turned(load):
    pixels = np.full((4, 6), 254, np.uint8)
    pixels[-1, 4] = 0
    grid = load(pixels, origin=[10, 20, math.pi / 2])
    assert grid.covers(9.75, 22.25)
    assert not grid.covers(8.25, 22.25)
    assert not grid.covers(9.75, 21.75)


def test_unknown_cells_and_all_beyond_the_map_are_blocked_unless_asked(load):
    for x in (1.25, 50.0):
        assert load().covers(x, 0.25)
        assert not load(free=True).covers(x, 0.25)
    assert load(free=True).covers(0.25, 0.25)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"pixels": None}, "cannot read its image .*map.png: No such file"),
        ({"pixels": None, "image": "map.yaml"}, "cut off, or not an image"),
        ({"resolution": None}, "resolution"),
        ({"resolution": 0}, "resolution is 0"),
        ({"origin": [0, 0]}, "origin"),
        ({"free_thresh": 0.9}, "free_thresh must not be above"),
        ({"mode": "shades"}, "mode must be one of"),
        ({"modes": "raw"}, "did you mean 'mode'"),
    ],
)
def test_a_bad_map_gets_one_line(load, keys, cause):
    with pytest.raises(rpc_ros.InputError, match=f"^map file .*map.yaml: .*{cause}") as error:
        load(**keys)
    assert "\n" not in str(error.value)


def test_a_cut_off_image_is_named(load, tmp_path):
    load(np.random.default_rng(0).integers(0, 255, (99, 99), np.uint8))
    (tmp_path / "map.png").write_bytes((tmp_path / "map.png").read_bytes()[:2000])
    with pytest.raises(rpc_ros.InputError, match="cut off"):
        load(None)


@pytest.mark.parametrize("side", [7_100, 20_000])
def test_a_map_above_the_limit_is_refused_before_it_is_read(load, tmp_path, side):
    (tmp_path / "map.pgm").write_bytes(b"P5\n%d %d\n255\n" % (side, side))
    with pytest.raises(rpc_ros.InputError, match=f"the limit of {grids.MAX_CELLS:,}"):
        load(None, image="map.pgm")


def test_a_costmap_s_inflation_is_not_taken_for_wall():
    assert Grid([[0, 70, 99, 100, 99, 70, 0]], 1.0).blocked.sum() == 1
    assert Grid([[0, 70, 99, 100, 100, 70, 0]], 1.0).blocked.sum() == 5


def true_gaps(grid, points):
    """To the squares themselves."""
    z = (points @ (1, 1j) - complex(*grid.origin[:2])) * np.exp(-1j * grid.origin.yaw)
    j, i = np.nonzero(np.pad(grid.blocked, 8, constant_values=not grid.unknown_is_free))
    apart = z[:, None] / grid.resolution - (i - 7.5 + 1j * (j - 7.5))
    out = np.maximum(np.abs([apart.real, apart.imag]) - 0.5, 0)
    return np.hypot(*out).min(axis=1) * grid.resolution


@given(st.integers(0, 2**32 - 1), st.booleans())
def test_a_grid_never_overstates_a_gap_and_its_discs_cover_its_edges(seed, free):
    rng = np.random.default_rng(seed)
    cells = np.where(rng.random((14, 20)) < 0.03, 100, 0)
    cells[7, 9], side = 100, rng.uniform(0.02, 1)
    grid = Grid(cells, side, rng.uniform(-3, 3, 3), free)
    points = grid.origin.points(side * rng.uniform(-3, (23, 17), (100, 2)))
    truth, gaps = true_gaps(grid, points), grid.gaps(points)
    assert (gaps <= truth + 1e-6).all()
    assert free or (gaps >= truth - 1.5 * side).all()
    probe = grid.probe(side, 0.5 * side)
    for point, gap in zip(points, truth, strict=True):
        assert probe(*point) <= gap + 1e-6
        assert grid.covers(*point) == (gap == 0)
        if gap:
            discs = grid.near(*point, gap)
            assert (np.hypot(*(discs[:, :2] - point).T) - discs[:, 2]).min() <= gap + 1e-9


def solve(grid, count):
    for start, goal in itertools.islice(pairs(grid, 7), count):
        curve = rpc_ros.plan(start, goal, (), CLEARANCE, RADIUS, LENGTH, map=grid).curve
        assert not touches(grid, np.c_[curve.xy, curve.heading], rpc_ros.Footprint()).any()
        assert math.dist(curve.xy[-1], goal) < 0.03


def test_plans_on_the_shipped_map_touch_nothing():
    grid = rpc_ros.load_map(load_scenario("warehouse").map)
    assert touches(grid, np.array([[0.0, 3.0, 0.0]]), rpc_ros.Footprint()).all()
    solve(grid, 8)


def test_plans_on_the_public_maps_touch_nothing(outside_data):
    files = sorted((outside_data / "maps").glob("*/*.yaml"))
    assert files
    for file in files:
        solve(rpc_ros.load_map(file), 3)


def test_a_plan_keeps_clear_of_a_map_and_of_discs_together():
    cells = np.zeros((100, 200), int)
    cells[:70, 60:64] = 100
    grid = Grid(cells, 0.1)
    curve = rpc_ros.plan((2, 2, 0), (18, 2), [(12, 5, 1.5)], 0.5, 1.0, map=grid).curve
    assert true_gaps(grid, curve.xy[::10]).min() >= 0.5
    assert np.hypot(*(curve.xy - (12, 5)).T).min() >= 2 - 1e-3


@pytest.mark.parametrize(
    ("goal", "cause"),
    [((6.2, 2), "not in a free cell"), ((50, 2), "not in a free"), ((9, 2), "enclosed")],
)
def test_a_goal_that_the_map_rules_out_is_named(goal, cause):
    cells = np.zeros((100, 200), int)
    cells[:, 60:64] = -1
    with pytest.raises(rpc_ros.PlanningError, match=cause):
        rpc_ros.plan((2, 2, 0), goal, (), 0.5, 1.0, map=Grid(cells, 0.1))


def test_a_file_name_is_not_a_map():
    with pytest.raises(rpc_ros.InputError, match="load_map"):
        rpc_ros.plan((0, 0, 0), (9, 0), map="depot.yaml")
