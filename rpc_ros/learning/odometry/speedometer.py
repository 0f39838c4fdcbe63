"""The speed: from the twist while it agrees with the poses, and else from the poses alone."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip, larger, smaller
from rpc_ros.learning.odometry.noise import Noise

_RIPPLE = 0.035  # m/s of noise that a speed from the poses may have
_SLOWEST, _FASTEST = 5.0, 14.0  # rad/s of the filter
_MOVING = 0.1  # m/s
_MEMORY = 1.5  # s over which the twist's way and the poses' are compared
_APART = 0.15  # m by which they may differ, beyond the poses' own errors ...
_SHARE = 0.2  # ... and this share of the way
_FORGIVEN = 20.0  # s of agreement, on the move, after which the twist is used again
_SCALE = 0.15  # share by which the twist may be rescaled
_SCALE_MEMORY, _SCALE_PRIOR = 20.0, 4.0  # s, and m of agreement that are taken for granted


class Speedometer:
    """A twist that has never left zero is taken to be absent. `complaint` says what is wrong."""

    def __init__(self) -> None:
        self._noise, self._t, self._way = Noise(0.01, 0.001), 0.0, 0.0
        self.by_poses = self._behind = 0.0  # a critically damped filter of the way
        self._span = self._claimed = 0.0  # s and m since the last pose
        self._recent = self._long = 0j  # by the poses (real) and by the twist (imaginary), fading
        self._rough = self._suspended = self._lag = 0.0
        self.uses_twist, self.complaint = False, ""

    @property
    def lag(self) -> float:
        """The seconds by which the speed is known to be late."""
        return 0.0 if self.uses_twist else self._lag

    @property
    def notice(self) -> str:
        """What to tell the user."""
        return self.complaint and f"{self.complaint}, so the speed comes from the poses"

    def reseat(self, speed: float) -> None:
        """Start again from this speed, since the next pose does not follow on from the last."""
        self.by_poses, self._behind, self._span, self._claimed = speed, 0.0, 0.0, 0.0

    def update(self, dt: float, step: float | None, twist: float | None) -> float:
        """Return the speed. `step` is the way forwards to a new pose, if there is one."""
        self._span, self._claimed = self._span + dt, self._claimed + dt * (twist or 0.0)
        if step is not None:
            self._follow(self._span, step)
            if twist is not None:
                self._compare(self._span, complex(step, self._claimed))
            self._span = self._claimed = 0.0
        self.uses_twist = (
            twist is not None and self._suspended <= 0.0 and (self.uses_twist or twist != 0.0)
        )
        if not self.uses_twist:
            return self.by_poses
        self.complaint = ""
        scale = (self._long.real + _SCALE_PRIOR) / (self._long.imag + _SCALE_PRIOR)
        return clip(scale, 1.0 - _SCALE, 1.0 + _SCALE) * (twist or 0.0)

    def _follow(self, dt: float, step: float) -> None:
        self._t, self._way = self._t + dt, self._way + step
        self._noise.update(self._t, self._way)
        bandwidth = (4.0 * _RIPPLE**2 / (self._noise.variance * dt)) ** (1 / 3)
        bandwidth = clip(bandwidth, _SLOWEST, _FASTEST)
        fade, error = math.exp(-bandwidth * dt), self._behind + step - self.by_poses * dt
        self._lag = 2.0 / bandwidth
        self._behind = fade * fade * error
        self.by_poses += (1.0 - fade) ** 2 * error / dt
        self._rough += (abs(error) - self._rough) * larger(dt / self._t, smaller(1.0, dt / 5.0))

    def _compare(self, dt: float, ways: complex) -> None:
        self._recent = self._recent * math.exp(-dt / _MEMORY) + ways
        moved, claimed = self._recent.real, self._recent.imag
        allowed = _APART + 4.0 * self._rough + _SHARE * abs(claimed)
        # Poses that stand still or run backwards may be what is wrong, so they overrule nothing.
        if moved > _APART and abs(moved - claimed) > allowed:
            self._suspended, self._long = _FORGIVEN, 0j
            if self.uses_twist or not self.complaint:
                self.complaint = _complaint(claimed / moved)
        # At rest or at a crawl, the poses' speed alone would pick out their forward snaps.
        elif ways.imag > _MOVING * dt and (
            self.by_poses > _MOVING or moved > larger(_APART, 0.5 * claimed)
        ):
            self._suspended -= dt
            self._long = self._long * (1.0 - dt / _SCALE_MEMORY) + ways


def _complaint(ratio: float) -> str:
    if ratio == 0.0:
        return "the twist reads zero"
    return f"the twist {'runs against' if ratio < 0.0 else 'disagrees with'} the poses"
