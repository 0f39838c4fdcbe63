"""Algorithm 1: steer an unknown system along a straight line by probing it. Any dimension."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import Array, finite_array
from rpc_ros.errors import InputError, SetupError
from rpc_ros.params import Checked, param
from rpc_ros.reach.sets import Proxy, local_model, smallest_gain


@dataclass(frozen=True)
class Tuning(Checked):
    """The constants of Algorithms 1 and 2. The defaults are the paper's."""

    dt: float = param(0.015, "How long each input is held (δt)", "s", 1e-6, 1.0)
    epsilon: float = param(0.1, "Probe size within the unit input ball (ε)", "", 1e-4, 0.5)
    k: int = param(5, "Learning cycles that define the look-ahead r", "", 1, 1000)
    horizon: float = param(0.1, "Horizon of the guaranteed sets (T)", "s", 1e-3, 5.0)
    horizons: int = param(5, "Horizons in the approximate look-ahead (ñ)", "", 1, 50)
    lipschitz_f: float = param(0.0, "Growth bound of the drift (L_f)", "1/s", 0.0, 100.0)
    lipschitz_g: float = param(3.0, "Growth bound of the gain (L_G)", "1/s", 0.0, 100.0)
    solver: str = param("vertex", "Solver of the linear program", choices=("vertex", "cvxpy"))


def best_weights(costs: Array, solver: str = "vertex") -> Array:
    """Minimise costs . weights over the simplex. The optimum is a vertex, so `argmin` is exact."""
    if solver == "vertex":
        return np.eye(len(costs))[int(np.argmin(costs))]
    problem, parameter, weights = _linear_program(len(costs))
    # Shifting and scaling keep the optimum, and lift the costs above the solver's tolerance.
    parameter.value = (costs - costs.min()) / (np.ptp(costs) or 1.0)
    problem.solve()
    solution = np.maximum(weights.value, 0.0)
    return solution / solution.sum()


@functools.lru_cache(maxsize=8)
def _linear_program(size: int) -> tuple[Any, Any, Any]:
    try:
        import cvxpy as cp
    except ImportError as error:
        raise SetupError("solver 'cvxpy' needs the cvxpy package: pip install cvxpy") from error
    costs, weights = cp.Parameter(size), cp.Variable(size, nonneg=True)
    return cp.Problem(cp.Minimize(costs @ weights), [cp.sum(weights) == 1]), costs, weights


def probe_inputs(base: Array, epsilon: float, rng: np.random.Generator) -> Array:
    """Return one cycle's m + 1 inputs: `base`, then `base` moved by ±epsilon along each axis."""
    signs = rng.choice([-epsilon, epsilon], size=len(base))
    return np.vstack([base, base + np.diag(signs)])


def identify(inputs: Array, rates: Array) -> tuple[Array, Array]:
    """Return the drift and gain that explain the rates measured under one cycle's inputs."""
    gain = np.linalg.solve(inputs[1:] - inputs[0], rates[1:] - rates[0]).T
    return rates[0] - gain @ inputs[0], gain


class Synthesis:
    """One run of Algorithm 1 toward `target`. All states are offsets from the run's start.

    Hold each row of `inputs` for δt, then pass the outcome to `finish_cycle`, until `done`.
    """

    def __init__(
        self,
        drift: ArrayLike,
        gain: ArrayLike,
        target: ArrayLike,
        tuning: Tuning,
        rng: np.random.Generator,
        effort: float = 1.0,
    ) -> None:
        """`effort` below 1 scales the first input, for a target inside the set."""
        a, g = local_model(drift, gain)
        self.target = finite_array(target, "target")
        if self.target.shape != a.shape:
            raise InputError(f"target must hold {len(a)} numbers")
        self._tuning, self._rng = tuning, rng
        self.proxy = Proxy(a, smallest_gain(g), tuning.lipschitz_f + tuning.lipschitz_g)
        self.r = self.proxy.extent(tuning.k * (g.shape[1] + 1) * tuning.dt)
        self.progress = 0.0  # the paper's θ_n: the waypoint z_n is progress * target
        self.misses = 0
        self.done = False
        self._length = float(np.linalg.norm(self.target))
        self._direction = self.target / (self._length or 1.0)
        first = effort * self.proxy.b * np.linalg.pinv(g) @ self._direction
        self.inputs = probe_inputs((1.0 - tuning.epsilon) * first, tuning.epsilon, rng)

    def finish_cycle(self, state: Array, rates: Array) -> None:
        """Move the waypoint on and choose the next inputs, given the rate under each input."""
        along = float(state @ self._direction)
        room = self.r**2 - (float(state @ state) - along**2)
        if room < 0.0:  # the circle misses the line, so take the nearest point ahead
            self.misses += 1
        reach = along + math.sqrt(max(room, 0.0))
        self.progress = max(self.progress, min(1.0, reach / self._length) if self._length else 1.0)
        waypoint = self.progress * self.target
        self.done = (1.0 - self.progress) * self._length <= self.r
        weights = best_weights(rates @ (2.0 * (state - waypoint)), self._tuning.solver)
        base = (1.0 - self._tuning.epsilon) * weights @ self.inputs
        self.inputs = probe_inputs(base, self._tuning.epsilon, self._rng)


def synthesise(
    synthesis: Synthesis, hold: Callable[[Array], Array], dt: float, max_cycles: int = 10_000
) -> Array:
    """Run Algorithm 1 to its end and return the offsets visited, one row for each hold.

    `hold(u)` applies `u` to the unknown system for `dt` and returns its offset from the start.
    Check `synthesis.done` to tell success from running out of cycles.
    """
    states = [np.zeros_like(synthesis.target)]
    for _ in range(max_cycles):
        states += [np.array(hold(u), dtype=float) for u in synthesis.inputs]
        rates = np.diff(states[-len(synthesis.inputs) - 1 :], axis=0) / dt
        synthesis.finish_cycle(states[-1], rates)
        if synthesis.done:
            break
    return np.array(states)
