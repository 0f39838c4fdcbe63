"""The guard: can the car still follow the path, and could it still stop short of everything?"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array, advance, clip, larger
from rpc_ros.learning.model import Model, Reach
from rpc_ros.paths.progress import Progress
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.planning.shapes.shape import Shape, discs_near
from rpc_ros.reach.intervals import Interval
from rpc_ros.safety.berth import Berth
from rpc_ros.safety.supervisor import Event
from rpc_ros.safety.surroundings import Surroundings
from rpc_ros.safety.sweep import free_distance, gaps_along, keeps_clear
from rpc_ros.settings import Footprint, Limits, Safety
from rpc_ros.state import State

_NOTICE = 0.1  # s to notice a fault, on top of the learned delays
_PATIENCE = 4.0  # s of driving that the learner gets to find the steering gain
_CONFIRM = 0.12  # s for which the corridor must be out of reach
_STEADY = 0.4  # s for which a gain must be known before a bend is given up on
_FEEBLE = 0.5  # 1/m of steering gain that a turn must have been able to show
_UNASKED = 0.25  # share of the driving that counts against the steering until then
_SHOWN = 1.5  # deviations by which a gain stands out from zero
_SURVEY_PERIOD = 0.1  # s between looks at the far stretch; the stopping check runs every step
_SURVEY_LENGTH = 25.0  # m beyond the stopping distance
_BEYOND = 0.9  # m past the stopping distance at which an obstacle begins to slow the car
_NEAR = 5.0  # m over which the present bend and error are carried on
_STANDOFF = 1.0  # m short of the first place that is out of reach
_REPLAN_ERROR = 0.1  # m of expected error that is worth a new path
_CLOSER = 0.02  # m by which a path that begins inside the margin may come closer still
_LEAVES = (
    "the car cannot stay in the corridor round the path: check steering and delay",
    Event.CANNOT_FOLLOW,
)
SILENT = "the laser has gone silent: check its driver"
_OFF_THE_MAP = "the car is not in a free cell of the map: check the localisation"


class Verdict(NamedTuple):
    """What the guard allows.

    Attributes:
        stop_at: the arc length to stop at gently; infinite if the path is within reach.
        top_speed: above this, the car could not stop in time.
        reason: why either of the two is finite.
        replan: whether a new path would help.
        event: what a stop for this reason is to the supervisor.
    """

    stop_at: float = math.inf
    top_speed: float = math.inf
    reason: str = ""
    replan: bool = False
    event: Event = Event.CANNOT_FOLLOW

    def with_stop(self, other: Verdict) -> Verdict:
        """Return this verdict with another's place to stop, if that comes first."""
        if other.stop_at >= self.stop_at:
            return self
        return other if self.top_speed == math.inf else self._replace(stop_at=other.stop_at)


_FREE = Verdict()


def stray(needed: Array, available: Interval, step: float) -> Array:
    """Return how far a car is carried off the path by curvature that it lacks, at each sample."""
    worst = np.zeros(len(needed))
    for excess in (needed - available.high, available.low - needed):
        if excess.max() > 0.0:
            owed = np.cumsum(excess) * step
            owed -= np.minimum(
                np.minimum.accumulate(owed), 0.0
            )  # heading that is still to be made up
            drifted = np.cumsum(owed) * step
            worst = np.maximum(
                worst, drifted - np.maximum.accumulate(np.where(owed > 0.0, 0.0, drifted))
            )
    return worst


class Guard:
    """Judges one car on one path, with the conservative end of what has been learned."""

    def __init__(self, limits: Limits, safety: Safety, footprint: Footprint) -> None:
        self._limits, self._safety, self._footprint = limits, safety, footprint
        self.surroundings = Surroundings(footprint, safety.scan_timeout)
        self.berth, self._radius = Berth(limits), footprint.radius
        self._surveyed: list[Shape] = []  # the fixed shapes of the last survey
        self._nearby = Discs.checked()  # their discs round the car
        self._survey = Verdict()
        self._since_survey = math.inf
        self._unsure = self._drifting = self._settled_for = 0.0

    def turn_round(self) -> None:
        """Take the car to point the other way."""
        self._footprint = Footprint(
            self._footprint.rear, self._footprint.front, self._footprint.width
        )

    def look_again(self) -> None:
        """Survey the stretch ahead at the next check, as the path or the place has changed."""
        self._since_survey = math.inf

    def be_patient(self) -> None:
        """Give the learner its full time again."""
        self._unsure = 0.0

    def check(
        self,
        dt: float,
        state: State,
        model: Model,
        reach: Reach,
        progress: Progress,
        brake: float,
        edge: float,
    ) -> Verdict:
        """Return what is allowed now.

        `brake` is the deceleration that can be counted on, and `edge` the offset to stay within.
        """
        v, self._settled_for = larger(state.v, 0.0), (self._settled_for + dt) * model.settled
        if model.settled:
            self._unsure = 0.0
        elif v > 0.1 and model.steer.gain**2 < _SHOWN**2 * model.steer.gain_variance:
            share = 1.0 if model.steer.gain_error < _FEEBLE else _UNASKED
            self._unsure += dt * share * min(1.0, v)  # slow driving teaches little
        if self._unsure > _PATIENCE:
            return Verdict(
                top_speed=0.0,
                reason="the steering does not respond: check the servo, its linkage and its delay",
            )
        around = self.surroundings
        if around.blind:
            return Verdict(top_speed=0.0, reason=SILENT, event=Event.OBSTACLE)
        if model.place_lead > 0.0:  # a scan is placed by the measured pose, not by its average
            state = State(*advance(state[:3], 0.0, model.place_lead), state.v)
        reaction = model.driving.lateness + model.period + _NOTICE
        faster = v + 0.5  # so that a limit is seen before it binds
        stopping = faster * reaction + faster * faster / (2.0 * brake)
        self._since_survey += dt
        within = stopping + _BEYOND + self._radius + self._safety.obstacle_margin
        if surveys := self._since_survey >= _SURVEY_PERIOD or around.fixed is not self._surveyed:
            self._since_survey, self._surveyed = 0.0, around.fixed
            self._nearby = Discs(discs_near(around.fixed, state.x, state.y, within + 0.3 * v))
            self._survey = self._look_ahead(state, model, progress, _SURVEY_LENGTH + 3 * stopping)
            if self._settled_for > _STEADY and self._carried_off(state, model, progress):
                self._survey = self._survey._replace(replan=True)
        free = self._corridor_distance(state, model, reach.curvature, progress, stopping, edge)
        # One wild estimate is no reason to brake. The envelope needs none, and does not wait.
        self._drifting = self._drifting + dt if free < stopping else 0.0
        free = free if self._drifting > _CONFIRM else math.inf
        reason, event = _LEAVES
        self.berth.watch(dt, _departure(model, progress) if around.watched else 0.0)
        if self._nearby.discs.size or around.scan.discs.size:
            curvature, error = model.steer.rate(model.wheel)
            if surveys and around.walled:  # among discs alone, the band is kept
                swung = curvature, self.berth.swing(model)
                clear = self._free(state, swung, stopping + _BEYOND, within)
                self.berth.speed = min(self.berth.speed, _top_speed(clear, brake, reaction))
            if (clear := self._free(state, (curvature, error), stopping, within)) < free:
                free, event = clear, Event.OBSTACLE
                reason = "an obstacle is within stopping distance"
        if free >= stopping:
            return self._survey
        top = _top_speed(free, brake, reaction)
        return Verdict(self._survey.stop_at, top, reason, self._survey.replan or top < 0.5, event)

    def _free(self, state: State, arc: tuple[float, float], length: float, within: float) -> float:
        """Return the free distance on an arc, among the discs and the returns `within` reach."""
        scan, outline = self.surroundings.scan, (self._footprint, self._safety.obstacle_margin)
        if keeps_clear(state[:3], arc, length, (self._nearby, scan), *outline):
            return math.inf
        discs = np.concatenate([self._nearby.discs, scan.near(state.x, state.y, within)])
        return free_distance(state[:3], arc, length, discs, *outline)

    def _look_ahead(self, state: State, model: Model, progress: Progress, length: float) -> Verdict:
        """Find the first place on the stretch ahead that is blocked or out of reach."""
        curve, length = progress.curve, min(length, progress.remaining)
        shapes = self.surroundings.shapes
        if shapes and any(shape.covers(state.x, state.y) for shape in shapes):
            return Verdict(progress.s, 0.0, _OFF_THE_MAP, event=Event.OBSTACLE)
        if length <= 0.0:
            return Verdict()
        # The guaranteed set widens only on the way into a bend, so it cannot judge one from afar.
        available = model.expected(self._limits)
        if self._settled_for < _STEADY:  # give up only on what no consistent car can do
            lock = math.tan(self._limits.max_steer)
            ends = [model.steer.rate(u) for u in (-lock, lock)]
            available = Interval(min(k - e for k, e in ends), max(k + e for k, e in ends))
        if not shapes and available.low <= curve.extremes[0] <= curve.extremes[1] <= available.high:
            return _FREE  # the usual case, and far cheaper to tell
        needed = curve.ahead(curve.curvature, progress.s, length)
        lacking = needed.max() > available.high or needed.min() < available.low
        if not lacking and not shapes:
            return Verdict()
        every = max(1, int(0.25 / curve.step))
        error = (stray(needed, available, curve.step) if lacking else np.zeros(len(needed)))[
            ::every
        ]
        room = np.full(len(error), 0.5 * self._safety.corridor)
        if shapes:
            xy = curve.ahead(curve.xy, progress.s, length)[::every]
            yaws = curve.ahead(curve.heading, progress.s, length)[::every]
            margin = self._safety.obstacle_margin
            gaps = gaps_along(xy, yaws, shapes, self._footprint, error + margin + _CLOSER)
            room = np.minimum(room, gaps - min(margin, max(gaps[0] - _CLOSER, 0.0)))
        first = int((error > room).argmax())
        if error[first] <= room[first]:
            return Verdict(replan=bool(error.max() > _REPLAN_ERROR))
        reason, event = "an obstacle blocks the path", Event.OBSTACLE
        if room[first] >= 0.0:
            first -= (
                int((error[first::-1] <= 0.0).argmax()) if (error[:first] <= 0.0).any() else first
            )
            side = (
                "left"
                if needed[first * every : (first + 2) * every].max() > available.high
                else "right"
            )
            reason = f"the path is out of reach: the car cannot turn {side} tightly enough"
            reason += "; check that bend, and the steering for damage, play or delay"
            event = Event.CANNOT_FOLLOW
        stop_at = progress.s + first * every * curve.step - _STANDOFF
        return Verdict(stop_at, math.inf, reason, True, event)

    def _carried_off(self, state: State, model: Model, progress: Progress) -> bool:
        """Tell whether even full lock would let the car get half a corridor off its path."""
        turns, half = model.expected(self._limits), 0.5 * self._safety.corridor
        return self._corridor_distance(state, model, turns, progress, _NEAR, half) < _NEAR

    def _corridor_distance(
        self,
        state: State,
        model: Model,
        turns: Interval,
        progress: Progress,
        length: float,
        edge: float,
    ) -> float:
        """Return how far the car stays in the corridor, steering back with these `turns`."""
        safety, offset = self._safety, progress.offset
        if not model.settled and abs(offset) < 0.25 * safety.corridor:
            return math.inf  # the learner needs this much room to find the gain
        error = model.course_error(state.yaw, progress.heading)
        bend = progress.curve.curvature_at(progress.s + 0.25, 0.5)
        drifts = length * (abs(error) + 0.5 * length * abs(model.curvature - bend))
        if abs(offset) + drifts < edge:  # it stays inside even if it does nothing
            return math.inf
        low = high = model.curvature  # what it holds now, it can hold
        if not turns.empty:
            low, high = min(low, turns.low), max(high, turns.high)
        left = self._room(edge - offset, error, model.curvature - bend, low - bend, model)
        right = self._room(edge + offset, -error, bend - model.curvature, bend - high, model)
        return min(left, right)

    @staticmethod
    def _room(room: float, error: float, now: float, best: float, model: Model) -> float:
        """Return the distance to one edge. The curvature toward it is `now`, and later `best`."""
        late, rate = model.steering.lateness, model.steering.rate
        swing = min(0.5, 0.5 * abs(now - best) / max(abs(model.steer.gain) * rate, 1e-3))
        lead = max(model.ahead.v, 0.0) * (late + swing)
        slope = math.sin(clip(error, -1.5, 1.5))
        if (early := _distance_to(room, slope, now)) <= lead:
            return early
        return lead + _distance_to(
            room - lead * (slope + 0.5 * now * lead), slope + now * lead, best
        )


def _departure(model: Model, progress: Progress) -> float:
    """Return by how much curvature the car may be leaving its path."""
    curvature, error = model.steer.rate(model.wheel)
    return error + abs(curvature - progress.curve.curvature_at(progress.s, 0.5))


def _top_speed(distance: float, brake: float, reaction: float) -> float:
    """Return the speed from which a car can just stop within `distance`."""
    return brake * (math.sqrt(reaction * reaction + 2.0 * distance / brake) - reaction)


def _distance_to(room: float, slope: float, curvature: float) -> float:
    """Return the first s at which slope * s + curvature * s² / 2 reaches `room`."""
    if room <= 0.0:
        return 0.0
    square = slope * slope + 2.0 * curvature * room
    if square <= 0.0 or slope + math.sqrt(square) <= 0.0:
        return math.inf
    return 2.0 * room / (slope + math.sqrt(square))
