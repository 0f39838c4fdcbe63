"""A speed that owes nothing to the twist or the learner."""

from __future__ import annotations

import collections
import functools
import math

from rpc_ros.arrays import clip

_DOWNHILL = 1.0  # m/s² of pull at most, so that braking which goes unheeded is not taken for a hill
_SPEED_NOISE = 0.035  # of the band's top that pose noise may put into the speed
_SLOWEST, _FASTEST = 2.5, 9.0  # rad/s of bandwidth


@functools.lru_cache(maxsize=1)  # several filters take each pose
def _gains(dt: float, clarity: float) -> tuple[float, float, float]:
    """Return gains as quick as noise allows: the speed's variance is noise² dt bandwidth³ / 2."""
    fade = math.exp(-dt * clip((2.0 * clarity * clarity / dt) ** (1 / 3), _SLOWEST, _FASTEST))
    return fade**3, 1.5 * (1.0 - fade) ** 2 * (1.0 + fade) / dt, (1.0 - fade) ** 3 / dt**2


class SpeedFilter:
    """The speed from poses and drive commands: v' = command(t - delay) - resistance.

    It is a critically damped g-h-k filter, so a command moves it at once and pose noise slowly.
    """

    def __init__(self, top: float, delay: float) -> None:
        self.delay = delay
        self.speed = self._resistance = self._travel = self._unseen = 0.0
        self.top = top
        self._on_the_way: collections.deque[tuple[float, float]] = collections.deque()
        self._seconds = self._impulse = 0.0  # their total duration, and the speed that they add

    def committed(self) -> float:
        """Return the speed that the commands already sent lead to."""
        return self.speed + self._impulse - self._resistance * self._seconds

    def most_accel(self, ceiling: float, dt: float) -> float:
        """Return the drive that keeps `committed` below `ceiling`. It never asks for braking."""
        within = 1.5 * dt
        most = self._resistance + (ceiling - self.committed()) / (0.05 if within < 0.05 else within)
        return 0.0 if most < 0.0 else most

    def predict(self, dt: float, accel: float) -> None:
        """Move on by `dt`, during which `accel` was commanded."""
        queue, speed = self._on_the_way, self.speed
        queue.append((dt, accel))
        due, arrived = self._seconds + dt - self.delay, 0.0
        while due > 1e-9 and queue:
            part, command = queue[0]
            if due < part:
                queue[0], due, arrived = (part - due, command), 0.0, arrived + due * command
                break
            del queue[0]
            due, arrived = due - part, arrived + part * command
        self._seconds, self._impulse = due + self.delay, self._impulse + dt * accel - arrived
        if arrived < 0.0:  # brakes only stop
            arrived = max(arrived, -speed) if speed > 0.0 else 0.0
        change = arrived - self._resistance * dt
        self._travel += (speed + 0.5 * change) * dt
        self.speed, self._unseen = speed + change, self._unseen + dt

    def correct(self, mean_speed: float, noise: float) -> None:
        """Take the poses' mean speed since the last correction, and the noise of a step (m)."""
        if (dt := self._unseen) > 0.0:
            left, to_speed, to_resistance = _gains(dt, _SPEED_NOISE * self.top / (noise + 1e-6))
            error = mean_speed * dt - self._travel
            self._travel, self._unseen = -left * error, 0.0
            self.speed += to_speed * error
            resistance = self._resistance - to_resistance * error
            self._resistance = -_DOWNHILL if resistance < -_DOWNHILL else resistance

    def reseat(self, speed: float) -> None:
        """Start again from this speed."""
        self.speed, self._travel, self._unseen = speed, 0.0, 0.0
