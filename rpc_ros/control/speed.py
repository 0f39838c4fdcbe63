"""The speed to drive at: inside the band where the path allows it, slower where it does not."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from rpc_ros.arrays import Array, clip, larger, pack, smaller
from rpc_ros.control.following.ending import ARRIVING, LEAST_SPEED, Crawl, stop_within
from rpc_ros.control.method import Target
from rpc_ros.learning.model import Model, Reach
from rpc_ros.paths.curve import Curve
from rpc_ros.paths.progress import Progress
from rpc_ros.safety.corridor import EDGE
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.guard import Verdict
from rpc_ros.settings import Limits, Safety

COMFORT = 2.0  # m/s² of net acceleration at most
_GENTLE = 1.5  # m/s² of planned braking at most
_RESERVE = 0.4  # of the guaranteed braking that planned braking may use
_LAST_SPEED = 0.4  # m/s that a planned stop leaves to the drive's delay and lag
_BLEND = 2.0  # m over which a step in curvature may be spread
_LATE_ERROR = 0.1  # m of error, roughly, that late steering may cost
_SPEED_GAP = 1.2  # m/s between the speed command and the car at most
_RISE = 1.5  # times the band's top that the speed command may gain a second: speed loops overshoot
_FALL = 4.0  # m/s² at which it comes down: a speed loop brakes hard enough to spin a fast car
_TRIM = 0.5, 0.25  # 1/s at which a speed driver's lasting error is made up, and share of it at most
_SPARE = 0.75  # of the envelope's permitted speed to aim for at most
_SWERVE = 0.3  # of the room in the corridor that a stop may use, before the car slows down ...
_LEAST = 0.3  # ... to no less than this share of the band's top
_CLEAR = 0.007  # rad of error in the yaw at which the ceiling rises at COMFORT ...
_ROUGHEST, _CLEAREST = 0.15, 2.0  # ... and the least and most shares of that
_SINK = 4.0  # m/s² at which it follows a lower speed, so that a moment's alarm does not linger
_BENDING = 0.85  # of the lateral acceleration that a bend may use; corrections need the rest
_CRAWL = 0.3  # m/s that no bend asks to go below
_CAPPED, _SLOWEST = 0.95, 0.15  # of a path's own speed to aim for, and m/s where that is zero
_SETTLING = 0.4  # m round each point over which its speed holds
_BESIDE = "slowed by an obstacle nearby"
_REGAINING = "below the speed band to regain the path"
_LEARNING = "below the speed band while it learns the steering"
_LINGER = 1.0  # s for which those two reasons outlast their ceiling, which comes and goes
_STALLING = 1.0  # s after a crawl was asked for in which a drive may still stall from it
_SIDLE = 0.25, 0.15  # of the band's top: the least speed there, and its rise a second in a stall


def cruise_speed(band: tuple[float, float], model: Model, limits: Limits) -> float:
    """Place the speed in the band by the worst step in resistance still possible each way."""
    resistance = larger(0.0, -model.drive.drift)
    rise = larger(0.0, model.drive.gain * limits.max_accel - resistance)
    share = clip(rise / larger(rise + resistance, 1e-6), 0.42, 0.65)
    return band[0] + share * (band[1] - band[0])


def braking(model: Model, reach: Reach, limits: Limits) -> float:
    """Return the deceleration to count on: the guaranteed one, or 40% of the expected one."""
    expected = model.drive.gain * limits.max_brake - model.drive.drift
    low, high = reach.accel
    sure = 0.0 if low > high else -low
    return clip(larger(sure, 0.4 * expected), 0.1 * limits.max_brake, limits.max_brake)


def catch_up_speed(model: Model, curvature: float, error: float = _LATE_ERROR) -> float:
    """Return the speed at which a slow steering costs about this `error` to reach `curvature`."""
    lacking, (delay, lag, rate) = abs(curvature - model.curvature), model.steering
    seconds = delay + lag + lacking / larger(abs(model.steer.gain) * rate, 1e-3)
    return math.sqrt(error / (lacking + 1e-9)) / seconds if seconds > 0.2 else math.inf


class Bends:
    """Speed limits along one curve, from lateral acceleration, steering rate and its own speeds."""

    def __init__(self, curve: Curve, safety: Safety, speeds: Array | None) -> None:
        self._curve, self.max_lateral = curve, safety.max_lateral_accel
        mode = "wrap" if curve.closed else "nearest"
        if speeds is not None:  # a speed loop needs a moment to settle on a lower one
            speeds = minimum_filter1d(speeds, _samples(curve, _SETTLING), mode=mode)
        self._caps = None if speeds is None else np.maximum(_CAPPED * speeds, _SLOWEST) ** 2
        self.reason = "below the speed band for a bend"
        self.reason += "" if speeds is None else ", or by the path's speeds"
        # A corner that is cut uses up corridor, so the envelope permits less there.
        room = None if curve.cut is None else 1.0 - EDGE - curve.cut / safety.corridor
        self._shares = None if room is None else np.maximum(2.0 * _SPARE * room, 0.0) ** 2
        bend = np.abs(uniform_filter1d(curve.curvature, _samples(curve, 0.3), mode=mode))
        change = uniform_filter1d(
            np.gradient(curve.curvature, curve.step), _samples(curve, _BLEND), mode=mode
        )
        # Squared speeds for each unit: of grip, and of curvature that the car can change a second.
        self._by_grip = 1.0 / np.maximum(bend, 1e-9)
        self._by_rate = 1.0 / np.maximum(change**2, 1e-12)
        self._least = float(self._by_grip.min()), float(self._by_rate.min())

    def limit(
        self, s: float, cruise: float, grip: float, agility: float, deceleration: float
    ) -> Target:
        """Return the speed at s that leaves room to brake for every bend ahead.

        `grip` is in m/s². `agility` is how fast the car can change its curvature, in 1/(m s).
        """
        square, curve = cruise * cruise, self._curve
        grip = _BENDING * smaller(grip, self.max_lateral)
        rate_binds = self._least[1] * agility**2 < square
        plain = self._caps is None and self._shares is None
        if self._least[0] * grip >= square and not rate_binds and plain:
            return pack(Target, (cruise, 0.0))
        distance = square / (2.0 * deceleration)
        limits = grip * curve.ahead(self._by_grip, s, distance)
        if rate_binds:
            limits = np.minimum(limits, agility**2 * curve.ahead(self._by_rate, s, distance))
        if self._shares is not None:
            limits = np.minimum(limits, square * curve.ahead(self._shares, s, distance))
        limits = np.maximum(limits, _CRAWL**2)
        if self._caps is not None:
            limits = np.minimum(limits, curve.ahead(self._caps, s, distance))
        limits = limits + np.arange(len(limits)) * (2.0 * deceleration * curve.step)
        row = int(limits.argmin())
        if (lowest := limits.item(row)) >= square:
            return Target(cruise)
        return Target(math.sqrt(lowest), -deceleration * min(1.0, row / 4.0))


class Caution:
    """A ceiling that slows the car before the envelope must stop it, and lets go by degrees."""

    def __init__(self, top: float) -> None:
        self.top, self._ceiling = top, math.inf

    def update(
        self, dt: float, model: Model, envelope: Envelope, swerve: float, most: float
    ) -> float:
        """Return the ceiling, which is at `most` this.

        The method's `swerve` shows a fault sooner than the envelope's, which smooths bare poses.
        """
        swerve, room = larger(swerve, envelope.swerve), envelope.corridor.room
        if swerve > 0.0 and room > 0.0:
            most = min(most, max(model.ahead.v * _SWERVE * room / swerve, _LEAST * self.top))
        # Rough signals take longer to show that the car is steady at a higher speed.
        rise = COMFORT * clip(_CLEAR / (model.yaw_error + 1e-9), _ROUGHEST, _CLEAREST)
        sunk = smaller(self._ceiling, model.ahead.v) - _SINK * dt
        self._ceiling = smaller(larger(most, sunk), self._ceiling + rise * dt)
        return smaller(smaller(most, self._ceiling), _SPARE * envelope.permitted)


class Pace:
    """Chooses the lowest speed that the band, the bends, the end and the guard ask for."""

    def __init__(self, band: tuple[float, float], limits: Limits, manoeuvres: bool) -> None:
        """A car that `manoeuvres` stops exactly: each leg's error carries into the next."""
        self.band, self._limits, self.manoeuvres = band, limits, manoeuvres
        self._gentle = min(_GENTLE, _RESERVE * limits.max_brake)
        self.target, self._sidle, self._crawl = Target(0.0), _SIDLE[0], Crawl()
        self.reason = ""  # why it is below the band, or what the guard sees ahead
        self.guarded = self.ending = False  # whether the guard, or the end, sets the speed
        self.to_go = math.inf  # m left once the drive's delay has passed
        self._learning, self._since_crawl, self._since_reason = True, math.inf, 0.0

    @property
    def may_stall(self) -> bool:
        """Whether the targets of late could bring a car to rest that follows its commands."""
        return bool(self.target.slope) or self.ending or self._since_crawl < _STALLING

    def update(
        self,
        model: Model,
        progress: Progress,
        bends: Bends,
        verdict: Verdict,
        ceilings: tuple[float, float],
        brake: float,
        asked: float,
    ) -> None:
        """Choose the target. The `ceilings` are for regaining the path, and for obstacles.

        The last speed command was `asked`.
        """
        v, period, recovery = model.ahead.v, model.period, ceilings[0]
        beside = larger(ceilings[1], self._sidle * self.band[1])
        lead = model.driving.lateness
        # Changing slowly, so that the point where braking starts does not flicker.
        gentle = min(_GENTLE, _RESERVE * brake, _LAST_SPEED / (lead + period))
        self._gentle += smaller(1.0, 2.0 * period) * (gentle - self._gentle)
        gentle, s = self._gentle, progress.s + v * (lead + 0.5 * period)
        cruise = cruise_speed(self.band, model, self._limits)
        agility = abs(model.steer.gain) * model.steering.rate if model.settled else math.inf
        target = bends.limit(s, cruise, model.grip, agility, gentle)
        reason = bends.reason
        held = recovery < target.speed
        self._learning = not model.settled or (self._learning and held)  # the ceiling lifts slowly
        if held:
            target = Target(recovery)
            reason = "" if v <= 0.8 * recovery else _LEARNING if self._learning else _REGAINING
        if beside < target.speed:
            target, reason = Target(beside), _BESIDE
            if v < 0.5 * beside and beside < LEAST_SPEED:
                self._sidle += _SIDLE[1] * period
        # The brake takes over early, and sooner than a late speed shows. That errs on the safe
        # side, but a car that manoeuvres aims that much further.
        self.to_go = progress.end - s + (ARRIVING + v * model.speed_lag) * self.manoeuvres
        if self.manoeuvres:
            self._crawl.watch(period, asked, v, lead)
            last = self._crawl.target(self.to_go, gentle)
        else:
            last = stop_within(self.to_go, gentle)
        self.ending = last.speed < target.speed or self.to_go < 0.0
        if self.ending:
            target, reason = last, ""
        unguarded = target
        if verdict.stop_at - s < target.speed**2 / (2.0 * gentle):
            target, reason = stop_within(verdict.stop_at - s, gentle), verdict.reason
        if 0.85 * verdict.top_speed < target.speed:
            target, reason = Target(0.85 * verdict.top_speed, -0.3 * brake), verdict.reason
        lasts = reason == self.reason == _BESIDE  # that speed wavers round the band's edge
        if (target.speed >= self.band[0] and not lasts) or not reason:
            reason = verdict.reason if verdict.stop_at < math.inf else ""
        self._since_reason = 0.0 if reason else self._since_reason + period
        if self.reason in (_REGAINING, _LEARNING) and self._since_reason < _LINGER:
            reason = reason or self.reason
        self.target, self.reason, self.guarded = target, reason, target is not unguarded
        crawls = target.speed < LEAST_SPEED and target.speed < self.band[0]
        self._since_crawl = 0.0 if crawls else self._since_crawl + period


class SpeedCommand:
    """The drive command as a speed, for drivers that run a speed loop of their own.

    It ramps to the target and slowly makes up what the driver lacks. It does not answer to the
    learned gain, so it cannot set such a loop ringing.
    """

    def __init__(self, top: float) -> None:
        self.top, self._trim = top, 0.0
        self._speed: float | None = None

    def stop(self) -> float:
        """Return zero, and start from the car's own speed next time."""
        self._speed, self._trim = None, 0.0
        return 0.0

    def update(self, dt: float, v: float, target: Target, most: float) -> float:
        """Return the next speed, at `most` this and never far above the car's."""
        before = max(v, 0.0) if self._speed is None else self._speed
        risen = before + smaller(COMFORT, _RISE * self.top) * dt
        ceiling = min(most, self.top, v + _SPEED_GAP, risen)
        aim, (pace, share) = target.speed, _TRIM
        wanted, slow = aim + self._trim, v < 0.5 * aim
        if wanted <= ceiling or v > aim:
            span = larger(share * aim, 0.4 * _SPEED_GAP if slow else 0.0)
            trim = pace * (aim - v) * dt if slow or not target.slope else 0.0
            self._trim = clip(self._trim + trim, -span, span)
        self._speed = larger(0.0, smaller(larger(wanted, before - _FALL * dt), ceiling))
        return self._speed


def _samples(curve: Curve, length: float) -> int:
    return min(len(curve.s), 2 * round(0.5 * length / curve.step) + 1)
