"""The last word on every command, from a monitor that trusts neither the learner nor the twist.

It sees the poses with their stamps, the path, the user's limits and the commands. It holds that:

1. The car could still stop in its corridor. With a braking distance d(v), a band that ends at
   `top` and a corridor c, a car with `room` left to the edge keeps d(v) <= d(top) * room / (c / 2).
   So a car that needs half the corridor to stop from `top` never needs more than it has left.
2. Its speed stays below `OVERSPEED` times `top`, and a stop really brings it to rest.
3. It moves the way that it points, as fast as its twist says.
4. In a stop, drive may hold it on a hill, but takes it no further than it had come.

Drive that would break the first or the last rule is withheld. When another breaks, or the first all
the same, it brakes by the poses.
"""

from __future__ import annotations

import cmath
import collections
import math
from operator import add

from rpc_ros.arrays import MAX_COORDINATE, clip, larger, pack, smaller, wrap
from rpc_ros.safety.corridor import EDGE, Corridor
from rpc_ros.safety.moves import SMOOTHING, SNAP, Gate, Move
from rpc_ros.safety.pose_brake import LONG_STOP, PoseBrake
from rpc_ros.safety.speed_filter import SpeedFilter
from rpc_ros.safety.supervisor import Event, Finding
from rpc_ros.settings import Limits, Safety

ASTRAY = Finding(Event.FAULT, "the car does not move the way that it points: check the yaw")
APART = Finding(Event.FAULT, "the twist disagrees with the poses: check twist.linear.x")
UNHEEDED = Finding(Event.NO_EFFECT, "the vehicle does not follow its commands: check mux, brakes")
_SPEEDING = Finding(Event.DOUBT, "the car is far above its speed band: check the drive")
LEAVING = Finding(Event.DOUBT, "the car is about to leave the corridor: check steering and delay")
_REVERSING = Finding(Event.DOUBT, "the car rolls backwards under braking: check the brakes")
_AT_THE_EDGE = Finding(Event.STRAY, "the car is at the corridor's edge: check steering and delay")
_JUMPED_OUT = Finding(Event.STRAY, "the pose jumped out of the corridor: check the localisation")
_LASTING = Event.FAULT, Event.ERROR

OVERSPEED = 1.3  # times the band's top
_WITHHOLD = 0.9  # of the permitted speed, at which drive is withheld
_HELD_POSE = 0.25  # s for which a slow localiser may repeat its pose
_GAP = 1.0  # s between stamps beyond which two poses say nothing about the speed
_SCALE = 0.15  # share by which twist and poses may differ for ever
_CREEP = 0.02  # m/s by which they may differ at rest
_TWIST_LAG = 0.3  # s by which a twist may be out of step with the poses
_PROOF = 1.0  # s, which outlasts the lag of the smoothed velocity
_REGAINED = 0.05, 3.0  # m, and times the noise of a step, by which a held car may pass its spot
_TRAIL = 2000  # moves kept for finding the cause of a stop


class Envelope:
    """Call `observe` with each measurement, then `check`, and pass each command through `limit`.

    Attributes:
        permitted: the highest speed that the first rule allows.
        stop_time: the seconds that it would take to notice a danger and come to rest.
        swerve: how much further from the path the car would get by then, as it now moves.
    """

    def __init__(self, limits: Limits, top: float, safety: Safety) -> None:
        self._limits, self.top, self._safety = limits, top, safety
        self.corridor, self.filter = Corridor(safety), SpeedFilter(top, safety.reaction_time)
        self.trail: collections.deque[Move] = collections.deque(maxlen=_TRAIL)
        self.move: Move | None = None  # the one that the last measurement completed
        self._last: tuple[complex, float] | None = None
        self._time = self._span = self._claimed = self._accel = self._steer = 0.0
        self._velocity, self._outward = 0j, 0.0  # smoothed: the car's own, and off the path
        self.velocity = 0j  # the first, forwards and to the left; zero if that may be only noise
        self._gate, self._twist = Gate(), False
        self.noise = self._gate.noise  # m by which a step differs from the expected one
        self._tolerance = SNAP + 2.0 * self.noise
        self._backed = 0.0  # s for which the poses had run backwards before the last one
        self._idle = self._drive = 0.0  # s since the car was last driven; the smoothed command
        self._jumped = self.reseated = False  # whether the last pose jumped, or began a new run
        self._stopping: float | None = None  # s into this stop; None once it is complete
        self._stood = False
        self._caught = False  # whether drive is stopping a car that rolls back down a hill
        self._gained, self._pushed = 0.0, False  # in a stop: m past its spot; whether it got drive
        self._yaw, self._unproven = math.nan, 0.0  # s to drive forwards before a flip is forgotten
        self.reset()

    def reset(self) -> None:
        """Drop all that is held against the car, as a person has looked at it."""
        self.corridor.reopen()
        self.trail.clear()
        self._sums, self._fastest = [0.0] * 5, 0.0
        self._breach: tuple[Finding, PoseBrake] | None = None
        self._foresee()

    @property
    def flipped(self) -> bool:
        """Whether the yaw has jumped round, so that what seems backwards may be forwards."""
        return self._unproven > 0.0

    @property
    def backing(self) -> bool:
        """Whether the poses have lost half the ground under drive that would be a fault."""
        return self._sums[2] > 0.5 * self._tolerance

    @property
    def past_its_spot(self) -> bool:
        """Whether the fourth rule withholds drive."""
        return self._gained > _REGAINED[0] + _REGAINED[1] * self.noise

    @property
    def at_rest(self) -> bool:
        """Whether the poses have shown the last stop to be complete."""
        if self._breach is not None:
            return self._breach[1].quiet > 2.0 * self._safety.reaction_time + SMOOTHING
        return self._stopping is None

    @property
    def stands(self) -> bool:
        """Whether the car has not moved since. A speed may show that late."""
        return not self.velocity and self.at_rest

    @property
    def has_stood(self) -> bool:
        """Whether it was `at_rest` at any time in this stop. A hold's drive begins a stop anew."""
        return self._stood or self.at_rest

    def move_top(self, top: float) -> None:
        """Take another top of the band."""
        self.top = self.filter.top = top
        self._foresee()

    def _foresee(self) -> None:
        """Work out the stop that the car would make from here."""
        reaction, brake, top = self._safety.reaction_time, self._limits.max_brake, self.top
        halves = self.corridor.room / (0.5 * self._safety.corridor)
        distance = top * (reaction + 0.5 * top / brake) * halves if halves > 0.0 else 0.0
        self.permitted = brake * (math.sqrt(reaction**2 + 2.0 * distance / brake) - reaction)
        self._speed = larger(self.filter.speed, self.filter.committed())
        self.stop_time = 2.0 * reaction + self._speed / brake
        self.swerve = (self._outward - self.noise / SMOOTHING) * self.stop_time

    def observe(self, t: float, x: float, y: float, yaw: float, v: float) -> None:
        """Take a measurement, however bad. `v` is not a number where no twist is in use."""
        self._follow(t, x, y, yaw, v)
        self._foresee()

    def _follow(self, t: float, x: float, y: float, yaw: float, v: float) -> None:
        dt, self._time, self.move, self.reseated = t - self._time, t, None, False
        if not abs(x) + abs(y) + abs(yaw) < 3.0 * MAX_COORDINATE:
            self._last = None
            return
        if math.cos(yaw - self._yaw) < 0.0:
            self._unproven = _PROOF
        self._yaw = yaw
        pose, last, offset = (complex(x, y), yaw), self._last, abs(self.corridor.offset)
        if last is None or not 0.0 <= dt <= _GAP:
            self._reseat(clip(v, 0.0, self.top) if math.isfinite(v) else 0.0)
            self._jumped = last is None or abs(pose[0] - last[0]) > SNAP
        else:
            self.filter.predict(dt, self._accel)
            self._span += dt
            self._twist = not math.isnan(v)
            if not self._twist:
                self._sums[:2] = 0.0, 0.0
            self._claimed += dt * (v if abs(v) < 1e3 else self.filter.speed)
            if self._span < (_HELD_POSE if pose == last else 1e-4):
                self.corridor.update(pose, 0.0, 0.0, False)  # it may have a new path to join
                return
            if pose != last or abs(self._claimed) < 0.1 * self._span:
                self.move = self._take(pose[0] - last[0], last[1], wrap(yaw - last[1]))
            else:  # a frozen pose says nothing about the car
                self._reseat(self.filter.speed)
        self._last, self._span, self._claimed = pose, 0.0, 0.0
        move = self.move
        self.corridor.update(pose, move.dt if move else 0.0, abs(self.velocity), self._jumped)
        if move:
            outward = clip(abs(self.corridor.offset) - offset, -abs(move.step), abs(move.step))
            self._outward += (outward - self._outward * move.dt) / (SMOOTHING + move.dt)

    def interrupt(self) -> None:
        """Say that the next pose does not follow on from the last."""
        self._last = self.move = None

    def turn_round(self) -> None:
        """Say that the poses from now on are those of the same car, pointing the other way."""
        self.interrupt()
        self._yaw = math.nan
        self.corridor.turn_round()
        self.trail.clear()

    def _reseat(self, speed: float) -> None:
        self.filter.reseat(speed)
        self._velocity, self._outward, self.reseated = complex(speed), 0.0, True
        self.velocity = self._plain_velocity()

    def _plain_velocity(self) -> complex:
        return self._velocity if abs(self._velocity) > 0.1 + 1.7 * self.noise / SMOOTHING else 0j

    def _take(self, step: complex, yaw: float, turn: float) -> Move:
        dt, expected, gate = self._span, self.filter.speed * self._span, self._gate
        surprise = step * cmath.rect(1.0, -yaw - 0.5 * turn) - expected
        motion = gate.motion(surprise, dt, self.filter.speed, not step)
        self.noise, self._jumped = gate.noise, gate.jumped
        self._tolerance = SNAP + 2.0 * self.noise
        self._gained += 0.0 if self._jumped else surprise.real + expected
        step = expected + motion
        claimed = self._claimed if self._twist else step.real
        move = pack(Move, (dt, step, yaw, turn, claimed, self._steer, surprise - motion))
        if self._idle < LONG_STOP:  # a long wait must not push the evidence out
            self.trail.append(move)
        self.filter.correct(move.step.real / dt, self.noise)
        backs = self._velocity.real < 0.0 and self._plain_velocity()
        self._backed = self._backed + dt if backs else 0.0
        self._velocity += (move.step - self._velocity * dt) / (SMOOTHING + dt)
        self.velocity = self._plain_velocity()
        if self._breach is not None:
            self._breach[1].watch(move, self.noise)
        return move

    def check(self) -> Finding | None:
        """Return the gravest rule that is broken, or that the envelope still brakes for."""
        move, stopping = self.move, self._stopping
        if move and stopping is not None:
            found = self._disagreement(move) or self._danger(stopping)
            if found is not None:
                self.brake(found)
        breach, room = self._breach[0] if self._breach else None, self.corridor.room
        if breach and breach.event in _LASTING:
            return breach
        if room < EDGE * self._safety.corridor:
            return _JUMPED_OUT if self._jumped else _AT_THE_EDGE
        if breach or not math.isnan(room):
            return breach
        far = self._safety.max_join_distance
        return Finding(Event.OBSTACLE, f"the path is more than {far:g} m away")

    def _danger(self, stopping: float) -> Finding | None:
        reaction, brake = self._safety.reaction_time, self._limits.max_brake
        room, edge = self.corridor.room, EDGE * self._safety.corridor
        # Right on the path, withholding drive has been enough, and the filter may only be swinging.
        too_fast = room < self._safety.corridor - edge and self._too_fast()
        # A faster car than the first rule provides for may still be saved by its heading.
        if too_fast or self.swerve > room or room < edge:
            return LEAVING
        if self._velocity.real > OVERSPEED * self.top + self.noise / SMOOTHING:
            return _SPEEDING
        if self._overbraked:
            return _REVERSING
        if stopping > reaction + 3.0 * SMOOTHING + self.top / brake:
            if self.velocity.real > 0.0:
                return UNHEEDED
            self._stopping = None
        return None

    def _too_fast(self) -> bool:
        # A snap of the pose swings the filter. But no car gains more speed than it was driven to.
        gained = 2.0 * (SMOOTHING + self._safety.reaction_time) * larger(self._drive, 0.0)
        most = abs(self._velocity) + self.noise / SMOOTHING + gained
        return smaller(self._speed, most) > self.permitted

    @property
    def _overbraked(self) -> bool:
        if not self.velocity.real < -abs(self.velocity.imag):
            return False
        # This is answered with drive, so one stray pose must not be enough, nor a snap when parked.
        lasted = self._backed > (SMOOTHING if self._stopping is None else 0.0)
        braked = self._drive < 0.0 and not self._safety.hold_brake  # such a brake cannot reverse
        return lasted and braked and not (self._caught or self.flipped)

    def _disagreement(self, move: Move) -> Finding | None:
        """Sum up each kind of excess, less what an honest car may show: a CUSUM test."""
        ahead, aside, claimed = move.step.real, move.step.imag, move.claimed
        speed = larger(abs(self._velocity), abs(claimed) / move.dt)
        slack = (_SCALE * speed + _CREEP) * move.dt
        free = self._stopping or self._caught  # to roll back
        # A point between the axles moves sideways as the car turns, but never by more than this.
        slip = math.tan(self._limits.max_steer) * (abs(ahead) if free else ahead) + slack
        back = 0.0 if free else -ahead - _CREEP * move.dt
        if self._caught:  # the hill also explains the ground that was lost before it showed
            back = -math.inf
        excess = ahead - claimed - slack, claimed - ahead - slack, back, aside - slip, -aside - slip
        sums = [each if each > 0.0 else 0.0 for each in map(add, self._sums, excess)]
        if sums[2] and not self.backing:  # one long step must not make a fault of a hill
            sums[2] = smaller(sums[2], self._tolerance)
        self._sums = sums
        apart, astray = larger(sums[0], sums[1]), larger(sums[2], larger(sums[3], sums[4]))
        self._fastest = larger(self._fastest, smaller(speed, self.top)) if apart else 0.0
        if astray > self._tolerance:
            return ASTRAY
        if apart > self._tolerance + _TWIST_LAG * self._fastest:
            return APART
        return None

    def brake(self, breach: Finding) -> None:
        """Brake by the poses until the car is at rest; after a fault, until `reset`."""
        if self._breach is None:
            reaction, velocity = self._safety.reaction_time, self.velocity
            speed, forwards = max(self._speed, 0.0), 1.0 + 0j
            if self._overbraked:
                speed = velocity.real
            elif velocity and velocity.real < abs(velocity.imag):  # so the filter has not seen it
                speed = abs(velocity) + (SMOOTHING + reaction) * max(self._accel, 0.0)
                forwards = velocity / abs(velocity)
            elif breach.event in _LASTING and not velocity and self._sums[1] > SNAP:  # lifted
                speed = 0.0
            self._breach = breach, PoseBrake(self._limits, reaction, speed, forwards)
        elif breach.event in _LASTING and self._breach[0].event not in _LASTING:
            self._breach = breach, self._breach[1]

    def limit(
        self, dt: float, accel: float, steer: float, driving: bool, caught: bool = False
    ) -> float:
        """Return the drive command to send in place of `accel`, and note both commands.

        A car is being `caught` if it rolls back down a hill, and `accel` is to stop that.
        """
        self._caught, self._stood = caught, not driving and self.has_stood
        if driving and self._velocity.real > 0.0:
            self._unproven -= dt
        if self.velocity.real < 0.0:  # on some cars a brake goes on into reverse
            accel = max(accel, 0.0)
        if driving:
            self._gained, self._pushed = 0.0, False
        else:
            accel = self._keep_to_the_spot(accel)
        most = self.filter.most_accel(_WITHHOLD * self.permitted, dt)
        if caught and self._breach and self._breach[0].event not in _LASTING:
            self._breach = None  # there is no speed to shed, and a brake might add to the roll
        if self._breach is not None:
            breach, brake = self._breach
            lasting = breach.event in _LASTING
            # The controller's own braking leans on the twist, so it helps only while that is sound.
            # Wheels that spin on a car at rest are the exception: only the twist can stop them.
            helps = not brake.moved if lasting else self.filter.speed > 0.0 and bool(self.velocity)
            other = min(accel, 0.0) if helps else 0.0
            if not (lasting or driving or helps):  # drive may be all that holds it on a hill
                other = clip(accel, 0.0, most)
            accel = brake.command(dt, other)
            if self.at_rest and not lasting:
                self._breach = self._stopping = None
        else:
            accel = smaller(accel, most)
        if not driving and self._safety.hold_brake:
            accel = min(accel, -min(self._safety.hold_brake, self._limits.max_brake))
        self._drive += (accel - self._drive) * dt / (2.0 * SMOOTHING + dt)
        if driving or (self._stopping is None and (accel > 0.0 or self._overbraked)):
            self._stopping = 0.0
        elif self._stopping is not None:
            self._stopping += dt
        self._accel, self._steer, self._idle = accel, steer, 0.0 if driving else self._idle + dt
        return accel

    def _keep_to_the_spot(self, accel: float) -> float:
        """Apply the fourth rule. The spot is the furthest that the car got before any drive."""
        if not self._pushed:
            self._gained, self._pushed = min(self._gained, 0.0), accel > 0.0
        return min(accel, 0.0) if self.past_its_spot else accel
