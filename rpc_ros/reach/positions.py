"""The unactuated states that go with a guaranteed set (Theorems 3 and 4 corrected, Lemma 2)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import Array, Pose, finite_array
from rpc_ros.errors import InputError
from rpc_ros.params import checked
from rpc_ros.reach.sets import GuaranteedSet


def full_set(grs: GuaranteedSet, pose: Pose, speed: float) -> Array:
    """Return (N, 4) guaranteed states (x, y, yaw, v) for a set over (yaw, v).

    Every consistent vehicle can follow a proxy trajectory exactly, so without side slip it also
    reaches that trajectory's position. A position is guaranteed only with its own yaw and speed.
    """
    states = grs.trajectories + np.array([pose[2], speed])
    return np.column_stack([_travel(states, grs.times) + pose[:2], states[-1]])


def approximate_lookahead(grs: GuaranteedSet, pose: Pose, speed: float, horizons: int) -> Array:
    """Return (N, 2) positions after repeating each trajectory `horizons` times (Remark 1).

    Approximate, not guaranteed: it assumes the same set at the start of every horizon.
    """
    starts = np.arange(horizons)[:, None, None] * grs.boundary + np.array([pose[2], speed])
    return _travel(grs.trajectories[:, None] + starts, grs.times).sum(axis=0) + pose[:2]


def _travel(states: Array, times: Array) -> Array:
    """Integrate (v cos yaw, v sin yaw) along the first axis of `states`."""
    middle = 0.5 * (states[1:] + states[:-1])
    moved = (_velocity(states[1:]) + 4.0 * _velocity(middle) + _velocity(states[:-1])).sum(axis=0)
    moved *= (times[1] - times[0]) / 6.0
    return np.stack([moved.real, moved.imag], axis=-1)


def _velocity(states: Array) -> Array:
    return states[..., 1] * np.exp(1j * states[..., 0])


def growth_bound(
    lipschitz_f: float, rate: float, actuated: float, radius: float, distance: float
) -> float:
    """Return Lemma 2's L_F, for which |F(x) - F(x0)| <= L_F |x - x0|.

    The lemma's F is the least-norm factor f(x) x~^T / |x~|^2 of the unactuated dynamics f.

    Args:
        lipschitz_f: growth bound of f.
        rate: |f(x0)|.
        actuated: the norm of the actuated state x~ at the start.
        radius: how far x~ moves from there; must be below `actuated`.
        distance: |x - x0|.
    """
    low, high = actuated - checked(radius, "radius"), actuated + radius
    if low <= 0:
        raise InputError("Lemma 2 needs the actuated state to stay away from zero")
    constant = lipschitz_f * low * high + rate * (1.0 + 2.0 * high)
    return (constant + lipschitz_f * (low + 2.0 * high) * distance) / low**3


@dataclass(frozen=True, eq=False)
class Arrival:
    """Every consistent system can end within `tolerance[i]` of the offset `nominal[i]`."""

    nominal: Array
    tolerance: Array


def underactuated_set(
    grs: GuaranteedSet,
    actuated: ArrayLike,
    coupling: ArrayLike,
    growth: float | Callable[[float], float],
) -> Arrival:
    """Bound the states with y' = F(x) x~, knowing only F(x0) and how fast F can grow.

    The tolerance e bounds the integral of L_F |x - x0| |x~|. Since x - x0 includes the unknown
    part of y, e feeds back into its own rate; each step takes an upper bound on that rate.

    Args:
        grs: the guaranteed set of the actuated states x~.
        actuated: x~ at the start, shape (m,).
        coupling: F(x0), shape (n - m, m).
        growth: L_F, as a number or a non-decreasing function of |x - x0| (see `growth_bound`).
    """
    matrix = np.atleast_2d(finite_array(coupling, "coupling"))
    start = finite_array(actuated, "actuated")
    if start.shape != grs.scale.shape or matrix.shape[1:] != start.shape:
        raise InputError(f"actuated and each row of coupling must hold {len(grs.scale)} numbers")
    bound = np.vectorize(growth if callable(growth) else lambda _: growth, otypes=[float])
    dt = float(grs.times[1] - grs.times[0])
    offsets = grs.trajectories
    moves = (start + 0.5 * (offsets[1:] + offsets[:-1])) @ matrix.T * dt
    nominal = np.concatenate([np.zeros_like(moves[:1]), np.cumsum(moves, axis=0)])
    away = np.linalg.norm(np.concatenate([offsets, nominal], axis=-1), axis=-1)
    size = np.linalg.norm(start + offsets, axis=-1)
    tolerance = np.zeros(offsets.shape[1])
    for k in range(len(moves)):
        known, speed = away[k : k + 2].max(axis=0), size[k : k + 2].max(axis=0)
        tolerance = _grow(tolerance, known, speed * dt, bound)
    return Arrival(nominal[-1], tolerance)


def _grow(before: Array, known: Array, travel: Array, bound: Callable[[Array], Array]) -> Array:
    """Solve e = before + L_F(known + e) (known + e) travel; infinite where nothing bounds it."""
    error = previous = before
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(200):
            previous, error = error, before + bound(known + error) * (known + error) * travel
            if np.allclose(error, previous, rtol=1e-9, atol=0.0):
                break
    return np.where(np.isclose(error, previous, rtol=1e-9, atol=0.0), error, math.inf)
