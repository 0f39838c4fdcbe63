"""Guaranteed reachable sets of x' = f(x) + G(x) u with |u| <= 1 (Theorems 1 and 2, Lemma 1).

A system is *consistent* when f(x0) and G(x0) are within the stated errors of the given drift and
gain, and f and G grow no faster than their Lipschitz bounds. Every point is an offset from x0.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.arrays import Array, finite_array
from rpc_ros.errors import InputError
from rpc_ros.params import checked

_MAX_STEPS = 20_000


@dataclass(frozen=True, eq=False)
class Proxy:
    """The proxy system x' = a + (b - c |x|) u, valid while b - c |x| >= 0."""

    a: Array
    b: float
    c: float

    def authority(self, x: Array) -> Array:
        """Return b - c |x| for each row of `x`."""
        return self.b - self.c * np.sqrt(np.einsum("...i,...i", x, x))

    def velocity(self, x: Array, u: Array) -> Array:
        """Return the velocity of each row of `x` under the same row of `u`."""
        return self.a + self.authority(x)[..., None] * u

    def fan(self, inputs: Array, times: Array) -> Array:
        """Return the (K, N, m) trajectories under N constant unit inputs.

        Each is x = a t + u s(t), so only one number s for each input needs integrating.
        """
        along, drift = 2.0 * (inputs @ self.a), float(self.a @ self.a)

        def rate(t: float, s: Array) -> Array:
            return self.b - self.c * np.sqrt(np.abs(s * (s + t * along) + drift * t * t))

        s, dt = np.zeros((len(times), len(inputs))), float(times[1] - times[0])
        for k, t in enumerate(times[:-1].tolist()):
            s[k + 1] = runge_kutta(rate, t, s[k], dt)
        return times[:, None, None] * self.a + s[:, :, None] * inputs

    def steps(self, horizon: float) -> int:
        """Return a step count that keeps the integration error near a millionth of the set."""
        steps = max(4, math.ceil(12.0 * self.c * horizon))
        if steps > _MAX_STEPS:
            raise InputError("the horizon is too long for these Lipschitz bounds; shorten it")
        return steps

    def radius(self, horizon: float) -> float:
        """Return the radius of Lemma 1's ball: 0 where the drift is at least the authority."""
        return max(0.0, self.b - float(np.linalg.norm(self.a))) * self._gain(horizon)

    def extent(self, horizon: float) -> float:
        """Return the largest |x| that any input reaches: Algorithm 1's r."""
        return max(0.0, self.b + float(np.linalg.norm(self.a))) * self._gain(horizon)

    def _gain(self, horizon: float) -> float:
        exponent = self.c * horizon
        return -math.expm1(-exponent) / self.c if exponent > 1e-12 else horizon


@dataclass(frozen=True, eq=False)
class GuaranteedSet:
    """Offsets from x0 that every consistent system can reach at the horizon.

    Attributes:
        radius: Lemma 1's ball, in units of `scale`; 0 where no ball is guaranteed.
        trajectories: (K, N, m) proxy trajectories at `times`, one for each row of `inputs`.
            Those that leave the proxy's domain prove nothing and are left out, so N may be 0.
    """

    radius: float
    trajectories: Array
    times: Array
    inputs: Array
    proxy: Proxy
    scale: Array

    @property
    def boundary(self) -> Array:
        """The (N, m) offsets that the drift proxy reaches."""
        return self.trajectories[-1]

    @property
    def semi_axes(self) -> Array:
        """The ball as an ellipse in the state's own units."""
        return self.radius * self.scale

    @property
    def note(self) -> str:
        """Why no ball is guaranteed; empty where one is."""
        drift = float(np.linalg.norm(self.proxy.a))
        if drift < self.proxy.b:
            return ""
        return f"no ball is guaranteed: drift {drift:.3g} >= authority {self.proxy.b:.3g}"


def guaranteed_set(
    drift: ArrayLike,
    gain: ArrayLike,
    lipschitz_f: float = 0.0,
    lipschitz_g: float = 3.0,
    horizon: float = 0.1,
    *,
    drift_error: float = 0.0,
    gain_error: float = 0.0,
    scale: ArrayLike | None = None,
    directions: int = 32,
) -> GuaranteedSet:
    """Compute Lemma 1's ball and Theorem 1's drift proxy.

    Args:
        drift: f(x0), shape (m,).
        gain: G(x0) per unit-ball input, shape (m, p).
        lipschitz_f, lipschitz_g: growth bounds of f and G (spectral norm).
        horizon: T, in seconds.
        drift_error, gain_error: norm bounds on the errors of a learned drift and gain.
        scale: one unit for each axis. The sets are computed for x / scale, so the ball becomes
            an ellipse; the Lipschitz bounds and the errors must then be those of x / scale.
        directions: how many unit inputs the fan holds.

    >>> round(guaranteed_set([0, 0], [[1, 0], [0, 2]]).radius, 4)
    0.0864
    """
    a, g = local_model(drift, gain)
    units = np.ones(len(a)) if scale is None else finite_array(scale, "scale")
    if units.shape != a.shape or (units <= 0).any():
        raise InputError(f"scale must hold {len(a)} positive numbers")
    errors = checked(drift_error, "drift_error") + checked(gain_error, "gain_error")
    growth = checked(lipschitz_f, "lipschitz_f") + checked(lipschitz_g, "lipschitz_g")
    proxy = Proxy(a / units, smallest_gain(g / units[:, None]) - errors, growth)
    horizon = checked(horizon, "horizon")
    inputs = unit_fan(len(a), int(checked(directions, "directions", 2, 100_000)))
    steps = proxy.steps(horizon)
    times = np.arange(steps + 1) * (horizon / steps)
    x = proxy.fan(inputs, times)
    valid = (proxy.authority(x) >= -1e-12 * abs(proxy.b)).all(axis=0)
    return GuaranteedSet(
        proxy.radius(horizon), x[:, valid] * units, times, inputs[valid], proxy, units
    )


def shifted_proxy(
    drift: ArrayLike,
    gain: ArrayLike,
    centre: ArrayLike,
    radius: float,
    lipschitz_f: float,
    lipschitz_g: float,
) -> Proxy:
    """Return the proxy for inputs in the ball B(centre; radius): Theorem 2, corrected.

    At offset x, every velocity within `authority(x)` of `a` is guaranteed.
    """
    a, g = local_model(drift, gain)
    middle = finite_array(centre, "centre")
    if middle.shape != g.shape[1:]:
        raise InputError(f"centre must hold {g.shape[1]} numbers, one for each input")
    radius = checked(radius, "radius")
    largest_input = radius + float(np.linalg.norm(middle))
    growth = checked(lipschitz_f, "lipschitz_f")
    growth += checked(lipschitz_g, "lipschitz_g") * largest_input
    return Proxy(a + g @ middle, radius * smallest_gain(g), growth)


def runge_kutta(rate: Callable[[float, Array], Array], t: float, x: Array, dt: float) -> Array:
    """Take one fixed step for all rows at once; scipy's solvers cost more to set up than to run."""
    k1 = rate(t, x)
    k2 = rate(t + 0.5 * dt, x + 0.5 * dt * k1)
    k3 = rate(t + 0.5 * dt, x + 0.5 * dt * k2)
    k4 = rate(t + dt, x + dt * k3)
    return x + dt / 6.0 * (k1 + 2.0 * (k2 + k3) + k4)


def local_model(drift: ArrayLike, gain: ArrayLike) -> tuple[Array, Array]:
    """Return the drift as a vector and the gain as a matrix that fits it."""
    a = np.atleast_1d(finite_array(drift, "drift"))
    g = np.atleast_2d(finite_array(gain, "gain"))
    if a.ndim != 1 or g.ndim != 2 or len(g) != len(a) or g.size == 0:
        raise InputError(f"drift must have shape (m,) and gain (m, p), got {a.shape} and {g.shape}")
    return a, g


def smallest_gain(gain: Array) -> float:
    """Return the speed available in every direction: 0 with fewer inputs than states."""
    if gain.shape[1] < gain.shape[0]:
        return 0.0
    return float(np.linalg.svd(gain, compute_uv=False)[-1])


@functools.lru_cache(maxsize=16)
def unit_fan(dimension: int, count: int) -> Array:
    """Return unit vectors spread over the sphere; in the plane, in order of angle."""
    if dimension == 2:
        angles = np.arange(count) * math.tau / count
        fan = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        extra = 0 if dimension == 1 else max(0, count // 2 - dimension)
        half = np.vstack(
            [np.eye(dimension), np.random.default_rng(0).normal(size=(extra, dimension))]
        )
        half /= np.linalg.norm(half, axis=1, keepdims=True)
        fan = np.vstack([half, -half])
    fan.setflags(write=False)
    return fan
