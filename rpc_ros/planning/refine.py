"""The paper's SLSQP problem, solved window by window along a seed.

The waypoints are the ends of arcs, and the unknowns are the arcs' curvatures and one common
stretch. So the start heading holds by construction and the turning radius is a simple bound.
"""

from __future__ import annotations

import math
import warnings

import numpy as np
from scipy.optimize import minimize

from rpc_ros.arrays import Array, Pose
from rpc_ros.paths import arcs
from rpc_ros.planning.problem import Problem

_WINDOW = 22  # arcs solved at once
_STRIDE = 15  # arcs kept before the window moves on
_SAMPLES = 2  # checked points on each arc
_SMOOTHING = 0.6  # weight of squared steering changes beside the squared steps
_MAX_PAIRS = 400  # point and obstacle pairs in one window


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
        self._cached: tuple[bytes, tuple[Array, Array, Array, Array]] | None = None
        self.initial = np.append(seed[:, 0] / self._unit, 1.0)
        z, yaw, _, _ = self._trace(self.initial)
        self._target = np.array([z[-1].real, z[-1].imag, yaw[-1]])
        self._choose_pairs(self._body(self.initial)[0])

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
        """Return the room left at each paired obstacle, then at each nearby bound."""
        points = self._body(w)[0]
        walls = (points[self._wall_rows] * self._normals.conj()).real - self._walls
        return np.concatenate([np.abs(points[self._rows] - self._centres) - self._radii, walls])

    def margins_jacobian(self, w: Array) -> Array:
        """Return the derivative of `margins`."""
        points, slopes = self._body(w)
        away = points[self._rows] - self._centres
        normals = np.concatenate([away / np.maximum(np.abs(away), 1e-12), self._normals])
        rows = np.concatenate([self._rows, self._wall_rows])
        return np.ascontiguousarray((slopes[rows] * normals.conj()[:, None]).real)

    def _choose_pairs(self, points: Array) -> None:
        """Pair each point with the obstacles and bounds that it could be moved into."""
        problem, (x, y, _) = self._problem, self._start
        reach, spacing = 3.0 * problem.step, float(self._lengths.max())
        discs = problem.keep_out.near(x, y, float(np.abs(points).max()) + reach)
        centres = discs[:, 0] - x + 1j * (discs[:, 1] - y)
        # Grown so that the curve between two checked points stays outside too.
        half = 0.55 * spacing * math.hypot(1.0, self._unit * problem.offsets[-1])
        sag = 0.5 * self._unit * half**2 + 1e-3
        radii = np.hypot(discs[:, 2], half) + sag
        distance = np.abs(points[:, None] - centres)
        gaps = distance - radii
        nearest = np.argsort(gaps, axis=None)[: min(_MAX_PAIRS, int((gaps < reach).sum()))]
        self._rows, which = np.unravel_index(nearest, gaps.shape)
        self._centres = centres[which]
        # Where the seed is already tighter than that, asking for more could be infeasible.
        self._radii = np.minimum(radii[which], distance[self._rows, which])
        normals, walls = np.zeros(0, complex), np.zeros(0)
        if problem.bounds is not None:
            normals = np.array([1.0, 1j, -1.0, -1j])
            walls = (np.array(problem.bounds) - [x, y, x, y]) * [1.0, 1.0, -1.0, -1.0] + sag
        room = (points[: len(self._lengths), None] * normals.conj()).real - walls
        self._wall_rows, which = np.nonzero(room < reach)
        self._normals = normals[which]
        self._walls = walls[which] + np.minimum(room[self._wall_rows, which], 0.0)

    def _body(self, w: Array) -> tuple[Array, Array]:
        """Return the pose points and the front points, with their derivatives."""
        z, yaw, dz, dyaw = self._trace(w)
        ahead = [offset * np.exp(1j * yaw) for offset in self._problem.offsets]
        slopes = [dz + 1j * arm[:, None] * dyaw for arm in ahead]
        return np.concatenate([z + arm for arm in ahead]), np.concatenate(slopes)

    def _trace(self, w: Array) -> tuple[Array, Array, Array, Array]:
        """Return the position and yaw at each checked point, and their derivatives by `w`."""
        if self._cached is None or self._cached[0] != w.tobytes():
            stretch = w[-1]
            by_curvature = self._owner * (self._unit * stretch * self._lengths)[:, None]
            turn = by_curvature @ w[:-1]
            dturn = np.column_stack([by_curvature, turn / stretch])
            yaw, dyaw = self._start[2] + np.cumsum(turn), np.cumsum(dturn, axis=0)
            chord = (
                stretch * self._lengths * np.sinc(turn / math.tau) * np.exp(1j * (yaw - turn / 2))
            )
            shrink = -turn / 12.0 - turn**3 / 720.0  # d ln(chord) / d turn
            dchord = chord[:, None] * (1j * (dyaw - 0.5 * dturn) + shrink[:, None] * dturn)
            dchord[:, -1] += chord / stretch
            self._cached = w.tobytes(), (np.cumsum(chord), yaw, np.cumsum(dchord, axis=0), dyaw)
        return self._cached[1]
