"""The sufficient condition for Algorithm 1 to converge, with every term of Appendix I."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rpc_ros.reach.sets import Proxy, local_model, smallest_gain
from rpc_ros.reach.synthesis import Tuning


@dataclass(frozen=True)
class Convergence:
    """The paper's constants and error terms, under its own names."""

    m0: float
    c: float
    c0: float
    c1: float
    c2: float
    c3: float
    c4: float
    l_d: float
    r: float
    e_r: float
    e_n: float
    e_lambda: float
    e_mu: float
    left: float
    right: float

    @property
    def margin(self) -> float:
        """Right side less left side. Below zero nothing is proved, but it may still converge."""
        return self.right - self.left


def convergence(
    drift: ArrayLike,
    gain: ArrayLike,
    tuning: Tuning,
    *,
    offset: float = 0.0,
    m0: float | None = None,
    c4: float | None = None,
    l_d: float | None = None,
) -> Convergence:
    """Evaluate the condition at a state `offset` away from the start.

    Args:
        m0: bound on |f| and |G|; by default their largest possible value on the proxy's domain.
        c4, l_d: the paper uses these without defining them. By default C_4 is C_3, and L_d is 2r,
            the Lipschitz constant of the squared distance to a waypoint r away.
    """
    a, g = local_model(drift, gain)
    m, dt, epsilon = g.shape[1], tuning.dt, tuning.epsilon
    proxy = Proxy(a, smallest_gain(g), tuning.lipschitz_f + tuning.lipschitz_g)
    drift_norm, gain_norm = float(np.linalg.norm(a)), float(np.linalg.norm(g, 2))
    if m0 is None:
        domain = proxy.b / proxy.c if proxy.c else 0.0
        m0 = max(drift_norm + tuning.lipschitz_f * domain, gain_norm + tuning.lipschitz_g * domain)
    lipschitz = max(tuning.lipschitz_f, tuning.lipschitz_g)
    c0, c1 = m0 * (m + 1), m0 * (m + 1) ** 2
    c2, c3 = 2.0 * lipschitz * c1, lipschitz * c1 * (m + 1)
    r = proxy.extent(tuning.k * (m + 1) * dt)
    c4 = c3 if c4 is None else c4
    l_d = 2.0 * r if l_d is None else l_d
    e_r = c2 * dt + epsilon * m0
    e_n = 2.0 * m0 * c1 * dt + c1 * e_r
    per_c3 = 2.0 * (4.0 * m**1.5 + epsilon) / epsilon * dt  # keeps C_4 / C_3 defined at C_3 = 0
    e_mu = 0.5 * l_d * (3.0 * c4 * per_c3 + c0 * dt)
    right = r * (proxy.b - proxy.c * offset - drift_norm - e_r + epsilon * m0)
    condition = gain_norm / proxy.b if proxy.b else float("inf")
    terms = (r, e_r, e_n, per_c3 * c3, e_mu, e_n + e_mu, right)
    return Convergence(m0, condition, c0, c1, c2, c3, c4, l_d, *terms)
