"""Moving off and coming to rest, where the learned model does not hold."""

from __future__ import annotations

from rpc_ros.arrays import clip
from rpc_ros.control.model import Model
from rpc_ros.control.settings import Limits

_RAMP = 0.6  # of max_accel a second
_CEILING = 0.92  # of max_accel
_GIVE_UP = 0.7  # s at the ceiling without moving


class Launch:
    """Raises the drive command until the car moves, and gives up short of full power."""

    def __init__(self, limits: Limits) -> None:
        self._most = limits.max_accel
        self._elapsed = 0.0

    @property
    def blocked(self) -> bool:
        """Whether the car has failed to move."""
        return self._elapsed > _CEILING / _RAMP + _GIVE_UP

    def reset(self) -> None:
        """Start the next launch from nothing."""
        self._elapsed = 0.0

    def push(self, dt: float) -> float:
        """Return the drive command for a car that is still at rest."""
        self._elapsed += dt
        return self._most * min(_CEILING, 0.05 + _RAMP * self._elapsed)


class Brake:
    """Stops the car without ever driving it backwards, even where a negative command would."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._hold = 0.0
        self._blind: float | None = None

    def reset(self) -> None:
        """Forget the last stop."""
        self._hold, self._blind = 0.0, None

    def command(self, dt: float, v: float, rest: float, model: Model, hold: bool) -> float:
        """Brake by feedback. With `hold`, also lean against a slope that moves the stopped car.

        `rest` is the speed below which the car cannot be told from one at rest.
        """
        self._blind = None
        delay, lag, _ = model.driving
        gain, limits = max(model.drive.gain, 0.3), self._limits
        if v > rest:  # what the commands on their way will leave of the speed
            v = max(0.0, min(v, model.ahead.v + lag * (model.drive.drift + gain * model.pedal)))
            frequency = min(15.0, 0.5 / model.period)
        else:
            frequency = min(8.0, 0.5 / (delay + lag + model.period))
        if (
            hold
            and 0.5 * rest < abs(v) < 0.4
            and (v < 0.0 or model.drive.drift > 0.0 or self._hold)
        ):
            self._hold -= 0.3 * frequency * min(frequency, 8.0) * v * dt / gain
            self._hold = clip(self._hold, -0.5 * limits.max_brake, 0.5 * limits.max_accel)
        if v < 0.3 * rest and (not hold or v > -0.5 * rest) and not self._hold:
            return 0.0
        return self._hold - frequency * v / gain

    def blind(self, dt: float, v: float, model: Model) -> float:
        """Brake with no odometry, for as long as it takes to lose the last speed `v`."""
        most = self._limits.max_brake
        self._blind = max(v, 0.0) if self._blind is None else self._blind
        if self._blind <= 0.0:
            return self._hold
        deceleration = max(model.drive.gain, 0.3) * most
        share = min(1.0, self._blind / (deceleration * dt)) if dt > 0.0 else 1.0
        self._blind -= deceleration * dt
        return -most * share
