"""The paper's SLSQP problem, solved window by window along a seed.

The waypoints are the ends of arcs, and the unknowns are the arcs' curvatures and one common
stretch. So the start heading holds by construction and the turning radius is a simple bound.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from rpc_ros.arrays import Array, Pose
from rpc_ros.paths import arcs
from rpc_ros.planning.problem import Problem

_WINDOW = 22  # arcs solved at once
_STRIDE = 15  # arcs kept before the window moves on
_SAMPLES = 2  # checked points on each arc
_SMOOTHING = 0.6  # weight of squared steering changes beside the squared steps


def refine(problem: Problem, seed: Array) -> Array:
    """Return a shorter, smoother chain. A window whose result fails the check keeps its seed."""
    chain, start, first = seed.copy(), problem.start, 0
    while True:
        part = chain[first : first + _WINDOW]
        last = first + _WINDOW >= len(chain)
        if len(part) >= 3 and part[:, 0].any():
            before = chain[first - 1, 0] if first else 0.0
            part[:] = Window(problem, start, part, before, last).solve()
        if last:
            return chain
        start = arcs.end_of(start, part[:_STRIDE])
        first += _STRIDE


class Window:
    """The problem over a few arcs with fixed ends. Points are complex offsets from the start."""

    def __init__(
        self, problem: Problem, start: Pose, seed: Array, before: float, last: bool
    ) -> None:
        self._problem, self._start, self._seed, self._before = problem, start, seed.copy(), before
        self._unit = max(problem.left, problem.right)
        self._lengths = np.repeat(seed[:, 1] / _SAMPLES, _SAMPLES)
        self._owner = np.repeat(np.eye(len(seed)), _SAMPLES, axis=0)
        self._ends = 2 if last and problem.heading is None else 3
        self._trace, self._body, self._gaps = map(
            _latest, (self._tracing, self._arms, self._measure)
        )
        self.initial = np.append(seed[:, 0] / self._unit, 1.0)
        z, yaw, _, _ = self._trace(self.initial)
        self._target = np.array([z[-1].real, z[-1].imag, yaw[-1]])
        self._choose_points(self._body(self.initial)[0])

    def solve(self) -> Array:
        """Return the refined arcs if they pass the dense check, and otherwise the seed."""
        turning = (-self._problem.right / self._unit, self._problem.left / self._unit)
        constraints = [{"type": "eq", "fun": self.arrival, "jac": self.arrival_jacobian}]
        if len(self.margins(self.initial)):
            constraints.append({"type": "ineq", "fun": self.margins, "jac": self.margins_jacobian})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            w = minimize(
                self.cost,
                self.initial,
                jac=True,
                method="SLSQP",
                bounds=[turning] * len(self._seed) + [(0.6, 1.1)],
                constraints=constraints,
                options={"maxiter": 40, "ftol": 1e-5},
            ).x
        if not np.isfinite(w).all() or np.abs(self.arrival(w)).max() > 1e-3:
            return self._seed
        free = np.append((w[:-1] > turning[0] + 1e-3) & (w[:-1] < turning[1] - 1e-3), True)
        for _ in range(2):  # close the join fully, since later arcs turn with any error here
            w[free] -= np.linalg.lstsq(self.arrival_jacobian(w)[:, free], self.arrival(w), None)[0]
        chain = np.column_stack([np.clip(w[:-1], *turning) * self._unit, self._seed[:, 1] * w[-1]])
        better = self.cost(w)[0] < self.cost(self.initial)[0]
        joined = np.abs(self.arrival(w)).max() < 1e-7
        return (
            chain
            if better and joined and self._problem.is_clear(self._start, chain)
            else self._seed
        )

    def cost(self, w: Array) -> tuple[float, Array]:
        """Return the sum of squared steps, plus the smoothing term, and its gradient."""
        steps = float(np.sum(self._seed[:, 1] ** 2)) / self._problem.step**2
        change = np.diff(np.concatenate([[self._before / self._unit], w[:-1]]))
        slope = 2.0 * _SMOOTHING * (change - np.append(change[1:], 0.0))
        value = steps * w[-1] ** 2 + _SMOOTHING * float(change @ change)
        return value, np.append(slope, 2.0 * steps * w[-1])

    def arrival(self, w: Array) -> Array:
        """Return how far the window's end is from where the seed ends."""
        z, yaw, _, _ = self._trace(w)
        return (np.array([z[-1].real, z[-1].imag, yaw[-1]]) - self._target)[: self._ends]

    def arrival_jacobian(self, w: Array) -> Array:
        """Return the derivative of `arrival`."""
        _, _, dz, dyaw = self._trace(w)
        return np.array([dz[-1].real, dz[-1].imag, dyaw[-1]])[: self._ends]

    def margins(self, w: Array) -> Array:
        """Return the room left at each point near a shape, then at each nearby bound."""
        points = self._body(w)[0]
        walls = (points[self._wall_rows] * self._normals.conj()).real - self._walls
        return np.concatenate([self._gaps(w)[0] - self._needed, walls])

    def margins_jacobian(self, w: Array) -> Array:
        """Return the derivative of `margins`."""
        normals = np.concatenate([self._gaps(w)[1], self._normals])
        slopes = self._body(w)[1][np.concatenate([self._rows, self._wall_rows])]
        return np.ascontiguousarray((slopes * normals.conj()[:, None]).real)

    def _choose_points(self, points: Array) -> None:
        """Pick the points that could be moved into a shape or a bound."""
        problem, keep_out, (x, y, _) = self._problem, self._problem.keep_out, self._start
        reach = 3.0 * problem.step
        half, sag = problem.between(1.1 * float(np.abs(self._lengths).max()))
        self._rows, self._needed = np.zeros(0, int), np.zeros(0)
        if keep_out.shapes:
            self._field = keep_out.field(x, y, float(np.abs(points).max()) + reach)
            gaps = self._field(points)[0]
            keep = keep_out.clearance_at(np.column_stack([points.real + x, points.imag + y]), -half)
            # Enough more that the curve between two checked points keeps the clearance too.
            needed = np.hypot(keep, half) + sag + np.zeros(len(gaps))
            self._rows = np.flatnonzero(gaps < needed + reach)
            # Where the seed is already tighter than that, asking for more could be infeasible.
            self._needed = np.minimum(needed, gaps)[self._rows]
        normals, walls = np.zeros(0, complex), np.zeros(0)
        if problem.bounds is not None:
            normals = np.array([1.0, 1j, -1.0, -1j])
            walls = (np.array(problem.bounds) - [x, y, x, y]) * [1.0, 1.0, -1.0, -1.0] + sag
        room = (points[: len(self._lengths), None] * normals.conj()).real - walls
        self._wall_rows, which = np.nonzero(room < reach)
        self._normals = normals[which]
        self._walls = walls[which] + np.minimum(room[self._wall_rows, which], 0.0)

    def _measure(self, w: Array) -> tuple[Array, Array]:
        if not len(self._rows):
            return self._needed, self._needed
        return self._field(self._body(w)[0][self._rows])

    def _arms(self, w: Array) -> tuple[Array, Array]:
        """Return the pose points and the front points, with their derivatives."""
        z, yaw, dz, dyaw = self._trace(w)
        ahead = [offset * np.exp(1j * yaw) for offset in self._problem.offsets]
        slopes = [dz + 1j * arm[:, None] * dyaw for arm in ahead]
        return np.concatenate([z + arm for arm in ahead]), np.concatenate(slopes)

    def _tracing(self, w: Array) -> tuple[Array, Array, Array, Array]:
        """Return the position and yaw at each checked point, and their derivatives by `w`."""
        stretch = w[-1]
        by_curvature = self._owner * (self._unit * stretch * self._lengths)[:, None]
        turn = by_curvature @ w[:-1]
        dturn = np.column_stack([by_curvature, turn / stretch])
        yaw, dyaw = self._start[2] + np.cumsum(turn), np.cumsum(dturn, axis=0)
        chord = stretch * self._lengths * np.sinc(turn / math.tau) * np.exp(1j * (yaw - turn / 2))
        shrink = -turn / 12.0 - turn**3 / 720.0  # d ln(chord) / d turn
        dchord = chord[:, None] * (1j * (dyaw - 0.5 * dturn) + shrink[:, None] * dturn)
        dchord[:, -1] += chord / stretch
        return np.cumsum(chord), yaw, np.cumsum(dchord, axis=0), dyaw


def _latest(function: Callable[[Array], tuple[Array, ...]]) -> Callable[[Array], tuple[Array, ...]]:
    """Keep the last result, since SLSQP asks for several things at each point."""
    known: dict[bytes, tuple[Array, ...]] = {}

    def recall(w: Array) -> tuple[Array, ...]:
        if (key := w.tobytes()) not in known:
            known.clear()
            known[key] = function(w)
        return known[key]

    return recall
