"""Moving off and coming to rest, where the learned model does not hold."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip, larger
from rpc_ros.learning.model import WEAKEST_DRIVE, Model
from rpc_ros.safety.hill import Hill
from rpc_ros.safety.supervisor import Event, Finding
from rpc_ros.settings import Limits
from rpc_ros.state import State

BLOCKED = Finding(
    Event.NO_EFFECT,
    "the vehicle is blocked, or its commands are masked: check its way, its motor and the dead-man",
)
STUCK = Finding(Event.FAULT, "the pose never changes under power: check localisation and motor")

_START = 0.05  # of max_accel
_SHORT = 0.2  # of max_accel that may be withheld while the ramp goes on rising
_RAMP = 0.6  # of max_accel a second
_CEILING = 0.92  # of max_accel
_SLACK = 0.015  # m that a stopped car may seem to move ...
_DOUBTED = 4.0  # ... and deviations of the localiser's error that it may seem to roll back
_PUSHED = 0.5  # m or m/s beyond which it is not just creeping
_EASED = 0.8  # of the drive that is kept when it has pushed a car up a known hill
_PAUSE, _NUDGE = 1.5, 1.0  # s between further tries, and that each lasts
_NUDGE_ACCEL, _NUDGE_SPEED = 1.5, 0.6  # m/s² beyond what last held the speed, and m/s
_HOLD_MEMORY = 5.0  # s; long beside the time in which a mask spoils the model
_DWELL = 1.5  # times the drive's lateness for which the ramp rests at a push that should be enough
_GIVE_UP = 0.78  # s at the ceiling without moving


class Launch:
    """Raises the drive command until the car moves, and gives up short of full power.

    Masked commands look just the same as a blocked car. So after that it goes on nudging the car,
    briefly and gently enough for a stalled motor and for a mask that lets go at any moment.
    """

    def __init__(self, limits: Limits, hill: Hill) -> None:
        self._most, self._hill = limits.max_accel, hill
        self._hold = self._late = 0.0  # the command that held the speed, and s until one shows
        self.reset()

    @property
    def top_speed(self) -> float:
        """The highest speed command for now."""
        return _NUDGE_SPEED if self.blocked else math.inf

    def reset(self) -> None:
        """Start the next launch from nothing, with its full force."""
        self.blocked, self.pause = False, 0.0  # `pause`: s until the next nudge
        self.wait(0.0)

    def wait(self, dt: float) -> None:
        """Note that the car is not being driven."""
        self._level, self._straining = _START * self._most, 0.0
        self.pause, self._dwell = max(0.0, self.pause - dt), _DWELL * self._late

    def ease(self, dt: float, model: Model) -> None:
        """Note that the car rolls, and the command that would hold its speed.

        If it stalls, the ramp resumes near its level and does not dwell: the ground has changed.
        """
        self._level = larger(self._level - _RAMP * self._most * dt, _START * self._most)
        self._straining, self._dwell, self.blocked = 0.0, 0.0, False
        self._late = model.driving.lateness
        hold = -model.drive.drift / larger(model.drive.gain, WEAKEST_DRIVE)
        self._hold += (clip(hold, 0.0, self._most) - self._hold) * dt / _HOLD_MEMORY

    def push(self, dt: float, velocity: complex, sent: float, gain: float) -> float:
        """Return the drive command for a car that its twist says is at rest.

        `velocity` is what the poses say. If they move, the ramp has done its work. It only keeps
        its level against a car that goes back, and on a known hill starts from what that takes. It
        also waits for as long as the command that was `sent` falls short of it, so only real
        pushing counts as being blocked.
        """
        hill, ceiling, gain = self._hill, _CEILING * self._most, max(gain, WEAKEST_DRIVE)
        rise = hill.rise if hill.rolling else 0.0  # the ramp may be above the pull, and too low
        self._level = min(max(self._level + rise / gain, hill.pull / gain), ceiling)
        if hill.rolling:
            return min(self._level + hill.catch / gain, ceiling)
        if velocity.real > -abs(velocity.imag):
            return hill.pull / gain
        if self.blocked:
            self._level = min(self._hold + _NUDGE_ACCEL, ceiling)
            self._straining += dt
        elif self._dwell > 0.0 and self._enough(gain):
            self._dwell -= dt
        elif not velocity and max(sent, 0.0) > self._level - _SHORT * self._most:
            self._level = min(self._level + _RAMP * self._most * dt, ceiling)
            self._straining += dt * (self._level == ceiling)
        if self._straining > (_NUDGE if self.blocked else _GIVE_UP):
            self.blocked, self.pause = True, _PAUSE
        return self._level

    def _enough(self, gain: float) -> bool:
        """Tell whether a car that is as it was gets to a nudge's speed before that can show."""
        surplus = gain * self._level - max(gain * self._hold, self._hill.pull)
        return surplus * self._late > _NUDGE_SPEED


class Brake:
    """Stops the car without ever driving it backwards, even where a negative command would."""

    def __init__(self, limits: Limits, hill: Hill) -> None:
        self._limits, self._hill = limits, hill
        self._spot: State | None = None  # where the car came to rest
        self._lean = 0.0
        self._blind: float | None = None

    def reset(self) -> None:
        """Forget the last stop."""
        self._spot, self._lean, self._blind = None, 0.0, None

    def command(self, dt: float, state: State, rest: float, model: Model, hold: bool) -> float:
        """Brake by feedback. With `hold`, also keep the stopped car on its spot, as on a slope.

        `rest` is the speed below which the car cannot be told from one at rest.
        """
        self._blind = None
        v, hill, gain = state.v, self._hill, max(model.drive.gain, WEAKEST_DRIVE)
        downhill = -max(model.drive.drift, 0.0)  # a pull must be cancelled; resistance is welcome
        if hold and (hill.rolling or v < -_PUSHED):
            self._spot, self._lean = None, max(self._lean, hill.pull)
            return min(self._lean + hill.catch, hill.most(model)) / gain
        # On a hill it is the hold that has pushed it. To let go would start the next roll.
        if not hold or (v > _PUSHED and not (hill.pull and self._spot)):
            self._spot, self._lean = None, 0.0
        elif self._spot is None and v < rest:
            self._spot, self._lean = state, self._lean or hill.pull or downhill
        if self._spot is not None:
            return min(self._hold(dt, state, self._spot, model), hill.most(model)) / gain
        if v > rest:  # what the commands on their way will leave of the speed
            v = min(v, model.committed)
            return (downhill - min(10.0, 0.5 / model.period) * max(v, 0.0)) / gain
        frequency = min(7.0, 0.5 / (model.driving.lateness + model.period))
        return -frequency * v / gain if v > 0.3 * rest else 0.0

    def _hold(self, dt: float, state: State, spot: State, model: Model) -> float:
        moved = (state.x - spot.x) * math.cos(spot.yaw) + (state.y - spot.y) * math.sin(spot.yaw)
        if abs(moved) > _PUSHED:  # someone has moved it, or the localisation has
            self._spot = state
            if moved * self._lean > 0.0:  # else a hill has, which it must go on resisting
                self._lean *= _EASED if self._hill.pull else 0.0
            return 0.0
        if self._hill.pull:  # what it took to catch the car is more than it takes to stand
            self._lean = min(self._lean, self._hill.pull)
        frequency = model.briskness
        moved -= clip(moved, -max(_SLACK, _DOUBTED * model.place_error), _SLACK)
        if moved * state.v > 0.0 and abs(state.v) > 0.03:  # only while it is getting away
            self._lean -= 0.3 * frequency**2 * state.v * dt
        accel = self._lean - frequency * self._hill.speed - 0.3 * frequency**2 * moved
        # Only a car that has rolled back is driven: brakes cannot undo what noise makes it creep.
        if moved < 0.0 or self._lean > 0.0:
            return accel
        return accel if accel < (0.0 if self._lean else -0.1) else 0.0

    def blind(self, dt: float, v: float, model: Model) -> float:
        """Brake with no odometry, for as long as it takes to lose the last speed `v`."""
        most = self._limits.max_brake
        self._blind = max(v, 0.0) if self._blind is None else self._blind
        if self._blind <= 0.0:
            return min(self._lean, 0.0)
        deceleration = max(model.drive.gain, WEAKEST_DRIVE) * most
        share = min(1.0, self._blind / (deceleration * dt)) if dt > 0.0 else 1.0
        self._blind -= deceleration * dt
        return -most * share
