"""The paper's Monte Carlo method: the reference that the fan is tested and timed against."""

from __future__ import annotations

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.reach.sets import Proxy, runge_kutta


def monte_carlo_set(
    proxy: Proxy, horizon: float, samples: int, rng: np.random.Generator, pieces: int = 4
) -> Array:
    """Return the endpoints of `samples` runs, each under `pieces` random unit inputs in turn.

    It uses the fan's vectorised integrator and step size, so timing compares the methods alone.
    """
    x = np.zeros((samples, len(proxy.a)))
    valid = np.full(samples, proxy.b >= 0.0)
    steps = -(-proxy.steps(horizon) // pieces)
    u = np.empty_like(x)

    def rate(_: float, at: Array) -> Array:
        return proxy.velocity(at, u)

    for _ in range(pieces):
        u[:] = rng.normal(size=x.shape)
        u /= np.sqrt(np.einsum("ij,ij->i", u, u))[:, None]
        for _ in range(steps):
            x = runge_kutta(rate, 0.0, x, horizon / (pieces * steps))
            valid &= proxy.authority(x) >= 0.0
    return x[valid]
