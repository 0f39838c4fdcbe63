import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial import ConvexHull
from systems import System, witness

import rpc_ros
from rpc_ros.reach.intervals import SIGMAS_99, Affine
from rpc_ros.reach.montecarlo import monte_carlo_set
from rpc_ros.reach.positions import approximate_lookahead, full_set, growth_bound, underactuated_set
from rpc_ros.reach.sets import shifted_proxy

SEEDS = st.integers(0, 2**32 - 1)


def draw(rng, dimension):
    gain = rng.normal(size=(dimension, dimension + rng.integers(2)))
    gain += 2.0 * np.eye(*gain.shape)
    b = np.linalg.svd(gain, compute_uv=False)[-1]
    drift = rng.normal(size=dimension)
    drift *= rng.uniform(0.0, 1.3) * b / np.linalg.norm(drift)
    errors = rng.uniform(0.0, 0.1 * b, 2) * rng.integers(2)
    return drift, gain, *rng.uniform(0.0, 3.0, 2), *errors


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_witnesses_reach_the_ball_and_the_boundary(dimension):
    rng, balls, boundaries = np.random.default_rng(dimension), 0, 0
    for _ in range(400):
        drift, gain, lf, lg, da, dg = draw(rng, dimension)
        horizon = rng.uniform(0.02, 0.3)
        grs = rpc_ros.guaranteed_set(drift, gain, lf, lg, horizon, drift_error=da, gain_error=dg)
        system, proxy = System(rng, drift, gain, lf, lg, da, dg), grs.proxy
        trials = []
        if len(grs.boundary):
            i = rng.integers(len(grs.boundary))
            trials.append((grs.boundary[i], lambda x, u=grs.inputs[i], p=proxy: p.velocity(x, u)))
            boundaries += 1
        if grs.radius:
            way = rng.normal(size=dimension)
            way /= np.linalg.norm(way)
            speed = lambda x, p=proxy, w=way: (p.authority(x) - np.linalg.norm(p.a)) * w  # noqa: E731
            trials.append((grs.radius * way, speed))
            balls += 1
        for point, velocity in trials:
            end, largest = witness(system, velocity, horizon)
            assert largest <= 1.0 + 1e-9
            assert np.linalg.norm(end - point) <= 2e-3 * proxy.extent(horizon)
    assert min(balls, boundaries) >= 250


def test_the_witness_catches_a_set_that_is_too_large():
    rng, drift, gain = np.random.default_rng(2), np.zeros(2), np.eye(2)
    systems = (System(rng, drift, gain, 0.0, 3.0) for _ in range(20))
    system = next(system for system in systems if system.hostile)
    wrong = rpc_ros.guaranteed_set(drift, gain, 0.0, 1.0, 0.2)
    assert (
        max(
            witness(system, lambda x, u=u: wrong.proxy.velocity(x, u), 0.2)[1] for u in wrong.inputs
        )
        > 1.2
    )


@given(st.floats(0.1, 100), st.floats(0, 10), st.floats(0.01, 1), st.integers(1, 4))
def test_the_worst_system_meets_the_radius(b, c, horizon, dimension):
    grs = rpc_ros.guaranteed_set(np.zeros(dimension), b * np.eye(dimension), 0.0, c, horizon)
    furthest = solve_ivp(
        lambda _, x: b - c * abs(x), (0, horizon), [0.0], rtol=1e-10, atol=1e-12
    ).y[0, -1]
    assert grs.radius == pytest.approx(furthest, rel=1e-6)
    assert np.linalg.norm(grs.boundary, axis=1) == pytest.approx(furthest, rel=1e-5)


@given(SEEDS, st.integers(1, 4), st.floats(0.0, 1.0))
def test_more_doubt_never_gives_a_larger_ball(seed, dimension, more):
    drift, gain, lf, lg, _, _ = draw(np.random.default_rng(seed), dimension)
    sure = rpc_ros.guaranteed_set(drift, gain, lf, lg).radius
    assert rpc_ros.guaranteed_set(drift, gain, lf + more, lg).radius <= sure
    assert rpc_ros.guaranteed_set(drift, gain, lf, lg, gain_error=more).radius <= sure


def test_strong_drift_leaves_no_ball_and_says_so():
    grs = rpc_ros.guaranteed_set([0, 2], np.eye(2))
    assert grs.radius == 0
    assert "no ball" in grs.note
    assert len(rpc_ros.guaranteed_set([0, 2], np.eye(2), horizon=5.0).boundary) == 0


def test_fewer_inputs_than_states_guarantee_no_ball():
    assert rpc_ros.guaranteed_set([0, 0], [[1.0], [1.0]]).radius == 0


def test_a_change_of_units_fits_the_ball_to_each_axis():
    gain = np.diag([2.0, 0.1])
    ellipse = rpc_ros.guaranteed_set([0, 0], gain, 0, 0, scale=[2.0, 0.1])
    assert ellipse.semi_axes == pytest.approx([0.2, 0.01])
    assert np.linalg.norm(ellipse.boundary @ np.linalg.inv(gain), axis=1) == pytest.approx(0.1)
    assert rpc_ros.guaranteed_set([0, 0], gain, 0, 0).radius == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 0], np.eye(3)), "shape"),
        (([0, math.nan], np.eye(2)), "not finite"),
        (([0, 0], np.eye(2), -1.0), "lipschitz_f"),
        (([0, 0], np.eye(2), 0.0, 3.0, -0.1), "horizon"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        rpc_ros.guaranteed_set(*arguments)


def test_the_fan_covers_what_monte_carlo_finds():
    grs = rpc_ros.guaranteed_set([0.3, -0.2], np.diag([1.0, 2.0]))
    cloud = monte_carlo_set(grs.proxy, 0.1, 50_000, np.random.default_rng(0))
    fan = ConvexHull(grs.boundary)
    assert (cloud @ fan.equations[:, :2].T + fan.equations[:, 2]).max() < 0.01 * grs.proxy.extent(
        0.1
    )
    assert ConvexHull(cloud).volume > 0.93 * fan.volume


@given(SEEDS, st.integers(1, 4))
def test_shifted_input_sets_have_witnesses(seed, dimension):
    rng = np.random.default_rng(seed)
    drift, gain, lf, lg, _, _ = draw(rng, dimension)
    centre, radius = 2.0 * rng.normal(size=gain.shape[1]), rng.uniform(0.1, 2.0)
    proxy, system = (
        shifted_proxy(drift, gain, centre, radius, lf, lg),
        System(rng, drift, gain, lf, lg),
    )
    x, way = (v / np.linalg.norm(v) for v in rng.normal(size=(2, dimension)))
    x *= rng.uniform(0.0, 0.99) * proxy.b / proxy.c
    missing = proxy.velocity(x, way) - system.f(x) - system.g(x) @ centre
    assert np.linalg.norm(np.linalg.pinv(system.g(x)) @ missing) <= radius * (1 + 1e-9)


@given(SEEDS)
def test_a_consistent_car_reaches_each_state_of_the_full_set(seed):
    rng = np.random.default_rng(seed)
    drift, gain, lf, lg, _, _ = draw(rng, 2)
    grs, system = (
        rpc_ros.guaranteed_set(0.3 * drift, gain, lf, lg),
        System(rng, 0.3 * drift, gain, lf, lg),
    )
    pose, speed, i = tuple(rng.normal(size=3)), rng.uniform(0.5, 6.0), rng.integers(len(grs.inputs))

    def car(_, state):
        x = state[2:] - (pose[2], speed)
        u = np.linalg.pinv(system.g(x)) @ (grs.proxy.velocity(x, grs.inputs[i]) - system.f(x))
        assert np.linalg.norm(u) <= 1 + 1e-9
        return [
            state[3] * math.cos(state[2]),
            state[3] * math.sin(state[2]),
            *(system.f(x) + system.g(x) @ u),
        ]

    end = solve_ivp(car, (0, 0.1), [*pose, speed], rtol=1e-9, atol=1e-11).y[:, -1]
    assert full_set(grs, pose, speed)[i] == pytest.approx(end, abs=5e-4)


def test_the_lookahead_repeats_the_set():
    grs = rpc_ros.guaranteed_set([0, 0], np.eye(2), 0, 0)
    longer = rpc_ros.guaranteed_set([0, 0], np.eye(2), 0, 0, horizon=0.5)
    expected = full_set(longer, (1, 2, 3), 2.0)[:, :2]
    assert approximate_lookahead(grs, (1, 2, 3), 2.0, 5) == pytest.approx(expected, abs=1e-6)


@given(SEEDS, st.integers(1, 3), st.integers(1, 3))
def test_lemma_2_bounds_the_growth_of_the_least_norm_factor(seed, m, rest):
    rng = np.random.default_rng(seed)
    x0, step, slope = (
        rng.normal(size=m + rest),
        rng.normal(size=m + rest),
        rng.normal(size=(rest, m + rest)),
    )
    step *= rng.uniform(0.01, 0.9) * np.linalg.norm(x0[:m]) / np.linalg.norm(step)
    f0 = rng.normal(size=rest)

    def factor(x):
        return np.outer(f0 + slope @ (x - x0), x[:m]) / (x[:m] @ x[:m])

    sizes = [np.linalg.norm(v, 2) for v in (slope, f0, x0[:m], step[:m], step)]
    assert np.linalg.norm(factor(x0 + step) - factor(x0), 2) <= growth_bound(*sizes) * sizes[-1]


@given(SEEDS)
def test_underactuated_systems_arrive_within_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    grs = rpc_ros.guaranteed_set(0.2 * rng.normal(size=2), np.eye(2), 0.0, 1.0, 0.2)
    start, coupling, growth = (
        2.0 * rng.normal(size=2),
        rng.normal(size=(3, 2)),
        rng.uniform(0.1, 2.0),
    )
    arrival, i = underactuated_set(grs, start, coupling, growth), rng.integers(len(grs.inputs))
    way = coupling @ start
    worst = np.outer(way / np.linalg.norm(way), start / np.linalg.norm(start))

    def system(_, x):
        matrix = coupling + growth * np.linalg.norm(x) * worst
        return [*grs.proxy.velocity(x[:2], grs.inputs[i]), *(matrix @ (start + x[:2]))]

    end = solve_ivp(system, (0, 0.2), np.zeros(5), rtol=1e-9, atol=1e-11).y[2:, -1]
    assert (
        0.2 * arrival.tolerance[i]
        < np.linalg.norm(end - arrival.nominal[i])
        <= arrival.tolerance[i]
    )


@given(SEEDS)
def test_every_model_in_the_ellipse_can_hold_every_guaranteed_rate(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(2, 2)) * rng.uniform(0.0, 0.5)
    mean, covariance = rng.normal(size=2) * (1.0, 3.0), root @ root.T
    low, high = -rng.uniform(0.1, 6.0), rng.uniform(0.1, 6.0)
    belief = Affine(*mean, covariance[0, 0], covariance[1, 1], covariance[0, 1])
    rates = belief.guaranteed(low, high)
    angles = np.linspace(0, math.tau, 720)
    drift, gain = mean[:, None] + SIGMAS_99 * root @ [np.cos(angles), np.sin(angles)]
    ends = np.sort([drift + gain * low, drift + gain * high], axis=0)
    if rates.empty:
        assert ends[0].max() > ends[1].min() - 1e-3 or gain.min() < 0 < gain.max()
    else:  # sound, and no smaller than it has to be
        assert rates == pytest.approx((ends[0].max(), ends[1].min()), abs=1e-3)
        assert rates.low >= ends[0].max() - 1e-9
        assert rates.high <= ends[1].min() + 1e-9


@given(st.floats(-5, 5), st.floats(0.01, 1), st.floats(-2, 2))
def test_the_cautious_inverse_is_bounded_through_zero_gain(gain, doubt, rate):
    assert abs(Affine(0.0, gain, 0.0, doubt**2, 0.0).invert(rate)) <= abs(rate) / (2 * doubt) + 1e-9
