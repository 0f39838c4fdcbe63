"""A 1:10 car that is driven by hand, as rows of a log."""

import collections
import math

import numpy as np

STEP = 0.01


def drive(seconds=25.0, every=1, echo=False, halved_at=math.inf):
    """Return (t, x, y, yaw, v, steer, speed) at 100 Hz. The commands change at `every` row.

    With `echo` the yaw is computed from the command, as a VESC's is.
    """
    rng, rows, late = np.random.default_rng(0), [], collections.deque([0.0] * 10)
    x = y = yaw = v = wheel = 0.0
    for i in range(round(seconds / STEP)):
        t = i * STEP
        if i % every == 0:
            steer = 0.3 * min(1, max(-1, 1.2 * math.sin(0.9 * t) + 0.5 * math.sin(3.1 * t)))
            speed = (1.5 + 0.5 * math.sin(0.7 * t)) * (t > 0.5)
        noise = rng.normal(size=4) * (0.003, 0.003, 0.002, 0.02) * (not echo)
        seen = np.add((x, y, math.remainder(yaw, math.tau), v), noise).tolist()
        rows.append((100 + t, *seen, steer, speed))
        late.append(steer)
        wheel = steer if echo else wheel + (late.popleft() - wheel) * STEP / 0.05
        v += (speed - v) * STEP / 0.2
        yaw += STEP * v * math.tan(wheel) / 0.33 * (0.5 if t > halved_at else 1)
        x, y = x + STEP * v * math.cos(yaw), y + STEP * v * math.sin(yaw)
    return rows
