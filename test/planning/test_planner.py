import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

import rpc_ros
from rpc_ros.bench.places.planning import TRAP, field_problems, large_field, ring, violations
from rpc_ros.paths import arcs
from rpc_ros.planning import planner, refine
from rpc_ros.planning.keep_out import KeepOut
from rpc_ros.planning.problem import Problem
from rpc_ros.planning.replan import Planning, has_left, route
from rpc_ros.planning.shapes.discs import Discs

SEEDS = st.integers(0, 2**32 - 1)


def solved(start, goal, obstacles=(), **options):
    path = rpc_ros.plan(start, goal, obstacles, **options)
    assert violations(path, start, goal, obstacles, **options) == []
    return path


def test_the_independent_check_finds_each_kind_of_violation():
    corner = rpc_ros.Path([(0, 0), (1, 0), (2, 0), (2, 1), (2, 2)])
    assert violations(corner, (0, 0, 1), (9, 9), [(0.5, 1.05, 0.1)]) == [
        "ends",
        "heading",
        "clearance",
        "curvature",
    ]


@settings(max_examples=40)
@given(SEEDS)
def test_every_path_returned_passes_the_dense_check(seed):
    rng = np.random.default_rng(seed)
    obstacles = np.column_stack(
        [rng.uniform(5, 25, 10), rng.uniform(-12, 12, 10), rng.uniform(0, 1.5, 10)]
    )
    options = {
        "clearance": rng.uniform(0, 1),
        "min_turn_radius": tuple(rng.uniform(0.7, 4, 2)),
        "vehicle_length": rng.choice([0, 2]),
        "goal_heading": rng.uniform(-3, 3) if rng.random() < 0.5 else None,
        "bounds": (-12, -20, 45, 20) if rng.random() < 0.5 else None,
    }
    assert solved((-5, 0, rng.uniform(-3, 3)), (34, 0), obstacles, **options).length < 100


@pytest.mark.parametrize(
    ("start", "goal", "obstacles"),
    [
        ((0, 0, 0), (30, 0), TRAP),
        ((12, 0, 0), (30, 0), TRAP),
        ((0, 0, 0), (-5, 0), ()),
        ((0, 0, 0), (0, 1), ()),
    ],
)
def test_traps_and_goals_behind_the_car(start, goal, obstacles):
    assert solved(start, goal, obstacles).length < 65


def test_a_large_field():
    assert solved((0, 0, 0), (500, 0), large_field()).length < 550


def test_a_narrow_gate_and_a_start_on_the_clearance():
    wall = [(10, side * (2.08 + i), 1) for side in (1, -1) for i in range(12)]
    assert solved((0, 3, 0), (20, -3), wall, bounds=(-5, -12, 25, 12)).length < 25
    solved((0, 0, 0), (20, 0), [(0, 2, 1)])


def test_the_public_fields(outside_data):
    count = 0
    for problem in field_problems(outside_data / "obstacle_fields"):
        try:
            solved(*problem)
            count += 1
        except rpc_ros.PlanningError:
            pass
    assert count >= 97


def test_with_reversing_every_public_field_is_solved(outside_data):
    paths = [
        solved(*each, reverse=True) for each in field_problems(outside_data / "obstacle_fields")
    ]
    assert len(paths) == 100


@settings(max_examples=20)
@given(st.floats(-3, 3), st.floats(-1, 1), st.floats(-3, 3))
def test_with_reversing_a_car_turns_in_a_street_that_is_too_narrow_for_a_loop(x, y, heading):
    options = {"goal_heading": heading, "bounds": (-9, -2, 9, 2), "reverse": True}
    assert solved((-5, 0, 0), (x, y), min_turn_radius=(2.5, 3.0), **options).length < 40


def test_a_hurt_car_backs_up_only_if_it_may_and_has_no_way_forwards():
    settings, hurt = Planning(bounds=(-9, -2, 20, 2)), {"motion": (0, 0), "curvatures": (0.2, 0.2)}
    assert len(route(settings, (0, 0, 0), (15, 1), [], can_reverse=True, **hurt).legs) == 1
    assert route(settings, (0, 0, 0), (-5, 1), [], can_reverse=True, **hurt).xy[1, 0] < 0
    with pytest.raises(rpc_ros.PlanningError, match="no forward path"):
        route(settings, (0, 0, 0), (-5, 1), [], **hurt)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (((0, 0, 0), (30, 0), ring(30, 0)), {}, "the goal is enclosed"),
        (((0, 0, 0), (30, 0), ring(0, 0)), {"clearance": 0}, "the start is enclosed"),
        (((0, 0, 0), (30, 0), [(0, 0.5, 1)]), {}, r"the start \(0, 0\) is inside an obstacle$"),
        (((0, 0, 0), (30, 0), [(30, 0, 1)]), {}, r"the goal \(30, 0\) is inside an obstacle$"),
        (((0, 0, 0), (30, 0), [(30, 1.5, 1)]), {}, "goal.*clearance of 1 m"),
        (((0, 0, 0), (30, 0), [(3, 0, 1)]), {"vehicle_length": 3}, "front at the start"),
        (((0, 0, 0), (30, 0), [(15, 0, 5)]), {"bounds": (-5, -4, 35, 4)}, "enclosed"),
        (((0, 0, 0), (30, 0)), {"bounds": (-5, -4, 25, 4)}, "goal.*outside the map"),
        (((0, 0, 0), (-3, 0)), {"bounds": (-5, -2, 25, 2)}, "no forward path"),
        (((0, 0, 0), (0, 0)), {}, "already"),
    ],
)
def test_the_error_says_what_is_wrong(arguments, options, cause):
    with pytest.raises(rpc_ros.PlanningError, match=cause):
        rpc_ros.plan(*arguments, **options)


@pytest.mark.parametrize(
    "options",
    [{"start": (0, 0)}, {"goal": (math.nan, 0)}, {"clearance": -1}, {"min_turn_radius": 0}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(rpc_ros.InputError, match=next(iter(options))):
        rpc_ros.plan(**{"start": (0, 0, 0), "goal": (9, 0), **options})


def test_refinement_shortens_the_seed_and_is_not_taken_on_trust(monkeypatch):
    problem = (0, 0, 0), (30, 0), [(10, 0.5, 2), (20, -1, 2)]
    refined, real = solved(*problem), refine.minimize

    def wrong(*arguments, **options):
        result = real(*arguments, **{**options, "constraints": options["constraints"][:1]})
        assert result.success
        return result

    monkeypatch.setattr(refine, "minimize", wrong)  # now it reports success through the obstacles
    solved(*problem)
    monkeypatch.setattr(planner, "refine", lambda _, seed: 0.5 * seed)
    assert solved(*problem).length > refined.length + 0.05


@given(SEEDS)
def test_the_jacobians_are_right(seed):
    rng = np.random.default_rng(seed)
    problem = Problem(
        (1, 2, 0.3),
        (9, 9),
        0.0,
        KeepOut([Discs.checked([(4, 5, 1), (6, 1, 1)])], 0.0),
        0.5,
        0.3,
        (0, 1),
        (-1, -1, 9, 9),
    )
    chain = np.column_stack([rng.uniform(-0.3, 0.5, 8), rng.uniform(0.3, 1, 8)])
    window = refine.Window(problem, problem.start, chain, 0.1, last=True)
    w = window.initial + rng.normal(0, 0.05, 9)
    assert window.cost(w)[1] == pytest.approx(
        approx_fprime(w, lambda v: window.cost(v)[0], 1e-7), abs=1e-4
    )
    for function, jacobian in (
        (window.arrival, window.arrival_jacobian),
        (window.margins, window.margins_jacobian),
    ):
        numeric = [(function(w + step) - function(w - step)) / 2e-6 for step in 1e-6 * np.eye(9)]
        assert jacobian(w) == pytest.approx(np.transpose(numeric), abs=1e-5)


@given(SEEDS)
def test_every_connection_ends_at_the_goal(seed):
    rng = np.random.default_rng(seed)
    start, (x, y, yaw) = tuple(rng.normal(0, 5, 3)), rng.normal(0, 5, 3)
    for heading in (None, yaw):
        for chain in arcs.connections(start, (x, y), heading, *rng.uniform(0.1, 1, 2)):
            end = arcs.end_of(start, chain)
            assert end[:2] == pytest.approx((x, y), abs=1e-6)
            assert heading is None or math.remainder(end[2] - yaw, math.tau) == pytest.approx(
                0, abs=1e-6
            )


@given(SEEDS)
def test_gaps_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    discs, points = (
        rng.uniform(0, 1, (30, 3)) ** (1, 1, 4) * (20, 20, 8),
        rng.uniform(0, 20, (50, 2)),
    )
    expected = (np.linalg.norm(points[:, None] - discs[:, :2], axis=2) - discs[:, 2]).min(axis=1)
    assert Discs.checked(discs).gaps(points) == pytest.approx(expected)


def test_a_new_path_begins_on_the_arc_that_a_moving_car_is_on():
    curve = route(Planning(), (0, 0, 1), (20, -10), [], motion=(3.0, 0.2)).curve
    assert curve.pose_at(0) == pytest.approx((0, 0, 1), abs=2e-3)
    assert curve.curvature_at(0.2, 0.3) == pytest.approx(0.2, abs=0.02)
    assert np.abs(curve.curvature).max() < 0.45


def test_a_car_has_left_a_path_whose_start_it_missed_even_where_a_loop_passes_it():
    path = rpc_ros.Path(arcs.sample((0, 0, 0), [(0.25, 6 * math.pi), (0, 30)], 0.1)[:, :2])
    assert not has_left(path, (0, 0, 0))
    assert not has_left(path, (4, 4, 1.57))  # it went the same way
    assert not has_left(path, (2, 0, 0))  # half a metre off
    assert has_left(path, (4, 0, 0))
    assert has_left(path, (-4, -2, 0))  # where the path goes by 25 m later


def test_only_a_moving_car_settles_for_less_clearance():
    beside = [Discs.checked([[0, 1.8, 1]])]
    assert route(Planning(), (0, 0, 0), (20, 0), beside, motion=(2.0, 0.0)).length == pytest.approx(
        20
    )
    with pytest.raises(rpc_ros.PlanningError):
        route(Planning(), (0, 0, 0), (20, 0), beside)
