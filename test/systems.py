"""Random systems that are consistent with given bounds, and the witness input that steers them."""

import numpy as np


def scaled(matrix, norm):
    return matrix * norm / np.linalg.norm(matrix, 2)


class System:
    """f and G move away from their values at 0 as fast as the bounds allow, in one of two ways."""

    def __init__(self, rng, drift, gain, lipschitz_f, lipschitz_g, drift_error=0.0, gain_error=0.0):
        self.f0 = drift + scaled(rng.normal(size=drift.shape), drift_error)
        self.hostile = rng.random() < 0.5
        left, _, right = np.linalg.svd(gain, full_matrices=False)
        weakest = -np.outer(left[:, -1], right[-1])
        self.bend = weakest if self.hostile else scaled(rng.normal(size=gain.shape), 1.0)
        self.g0 = gain + gain_error * self.bend
        self.swirl = (
            -np.eye(len(drift)) if self.hostile else scaled(rng.normal(size=(len(drift),) * 2), 1.0)
        )
        self.lipschitz_f, self.lipschitz_g = lipschitz_f, lipschitz_g

    def f(self, x):
        return self.f0 + self.lipschitz_f * self.swirl @ (x if self.hostile else np.sin(x))

    def g(self, x):
        size = np.linalg.norm(x)
        return self.g0 + self.lipschitz_g * self.bend * (size if self.hostile else np.sin(size))


def witness(system, velocity, horizon, steps=40):
    """Drive `system` with u = G⁺(velocity(x) - f). Return where it ends, and the largest |u|."""
    largest = 0.0

    def rate(x):
        nonlocal largest
        u = np.linalg.pinv(system.g(x)) @ (velocity(x) - system.f(x))
        largest = max(largest, np.linalg.norm(u))
        return system.f(x) + system.g(x) @ (u / max(1.0, np.linalg.norm(u)))

    x, h = np.zeros(len(system.f0)), horizon / steps
    for _ in range(steps):
        x = x + h * rate(x + 0.5 * h * rate(x))
    return x, largest
