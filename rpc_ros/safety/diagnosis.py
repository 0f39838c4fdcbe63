"""Finding out, from the last moves and no model, what lies behind a stop."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.safety.envelope import APART, ASTRAY, Envelope
from rpc_ros.safety.moves import Move
from rpc_ros.safety.supervisor import Event, Finding

LIFTED = "the wheels turn but the vehicle does not move"
ASKEW = ASTRAY._replace(event=Event.DOUBT)  # as the learner sees it, before the envelope does
_SUSPECT = Event.FAULT, Event.STRAY, Event.DOUBT, Event.END, Event.CANNOT_FOLLOW
_SHORT, _LONG = 0.3, 1.2  # m over which a gross error shows, and a subtle one
_WRONG_SCALE = 0.125  # share by which the twist is clearly off
WRONG_YAW = 0.2  # rad between yaw and travel that no slip explains
_LEVER = 3.0  # m; the furthest that odometry is taken from the axle that does not slip
_PROMPT, _LATE = 0.72, 0.85  # s of delay and lag that the learner surely can follow, and cannot
_TICK = 0.05  # s
_DELAYS = _TICK * np.arange(50)
_SERVOS = np.array([100.0, 3.0, 1.5, 0.9, 0.6, 0.4, 0.25])  # rad/s
_EVIDENCE = 4.0  # log likelihood ratio by which a late response must beat every prompt one
_UNEXPLAINED = 0.4  # share of the turns' variance that it may leave
_HISTORIES = 30.0, 8.0  # s to look back: for most evidence, and for a delay that is new
_WINDOW = 5  # ticks over which a turn is measured


class _Trail(NamedTuple):
    """The fields of `Move`, each as an array."""

    dt: Array
    step: Array
    yaw: Array
    turn: Array
    claimed: Array
    steer: Array
    snap: Array

    def last(self, distance: float) -> _Trail | None:
        """Return the shortest end that spans `distance` by the poses or by the twist."""
        spans = np.maximum(*(np.abs(np.cumsum(way[::-1])) for way in (self.step, self.claimed)))
        count = int((spans >= distance).argmax()) + 1
        return _Trail(*(each[-count:] for each in self)) if spans[count - 1] >= distance else None


class Diagnosis:
    """Looks into each stop when it begins, and again with all the evidence once it is complete."""

    def __init__(self) -> None:
        self._finding = self._answer = Finding(Event.CLEAR)
        self._complete = False

    def of(self, finding: Finding, envelope: Envelope) -> Finding:
        """Return the cause behind a finding, or the finding itself if the moves show no other."""
        if not finding.reason or finding.event not in _SUSPECT or not envelope.trail:
            self._finding = finding
            return finding
        complete = envelope.at_rest
        if finding != self._finding or (complete > self._complete and self._answer == finding):
            self._finding, self._complete = finding, complete
            self._answer = _explain(finding, envelope.trail)
        return self._answer


def _explain(finding: Finding, moves: Sequence[Move]) -> Finding:
    trail = _Trail(*(np.array(column) for column in zip(*moves, strict=True)))
    if fault := _odometry_fault(trail, finding):
        return Finding(Event.FAULT, fault)
    late = (_late_steering(trail, history) for history in _HISTORIES)
    return Finding(finding.event, next(filter(None, late), finding.reason))


def _odometry_fault(trail: _Trail, finding: Finding) -> str:
    """Name what is wrong with yaw or twist. If the envelope is certain, less evidence will do."""
    certain = finding in (ASTRAY, APART)
    for distance in (_SHORT, _LONG) if certain else (_LONG,):
        if (end := trail.last(distance)) is not None:
            subtle = distance == _LONG or trail.last(_LONG) is None
            if certain and (found := _backwards(end)):
                return found
            if found := _sideways(end, subtle, certain):
                return found
            if certain and (found := _twist(end, subtle)):
                return found
    # A car that is stopped for its yaw goes no further, so a shorter trail has to do.
    if finding in (ASTRAY, ASKEW) and (end := trail.last(_LONG) or trail.last(0.4 * _LONG)):
        return _sideways(end, subtle=False, certain=True)
    return ""


def _backwards(trail: _Trail) -> str:
    way = complex(trail.step.sum())
    if -way.real < max(2.0 * abs(way.imag), 0.5 * _SHORT, 0.5 * abs(trail.claimed.sum())):
        return ""
    if trail.claimed.sum() > 0.5 * abs(way):
        return "the yaw is about 180° off the direction of travel: check the pose's orientation"
    return (
        "pose and speed run backwards under forward drive: check the sign of the odometry "
        "and of the motor, and that the car is not rolling down a slope"
    )


def _sideways(trail: _Trail, subtle: bool, certain: bool) -> str:
    way, claimed = complex(trail.step.sum()), float(trail.claimed.sum())
    if abs(way) < 0.5 * max(abs(claimed), _SHORT):
        return ""
    # Snaps cancel out, but those too small to be left out no longer do once the rest are gone.
    aside = abs(way.imag) if certain else min(abs(way.imag), abs(way.imag + trail.snap.imag.sum()))
    angle = math.atan2(aside, abs(way.real))
    # Turning moves a point ahead of the axle sideways, by no more than sound wheels point.
    turning = _LEVER * abs(trail.turn.sum()) / abs(way)
    if certain:
        turning = min(turning, np.abs(trail.steer).max())
    if angle > turning + (1.0 if subtle else 2.0) * WRONG_YAW:
        degrees = 5 * round(math.degrees(angle if way.real > 0.0 else math.pi - angle) / 5)
        return (
            f"the yaw is about {degrees}° off the direction of travel: check the pose's orientation"
        )
    return ""


def _twist(trail: _Trail, subtle: bool) -> str:
    ahead, claimed = float(trail.step.real.sum()), float(trail.claimed.sum())
    if abs(ahead) < 0.2 * abs(claimed):
        return f"{LIFTED}: check that it is on the ground, and the scale of the twist"
    if abs(trail.step.imag.sum()) > 0.5 * abs(ahead):  # then it is the yaw that is in question
        return ""
    ratio = claimed / ahead if ahead else 1.0
    along_x = float((trail.step.real * np.cos(trail.yaw)).sum())
    if abs(ratio - 1.0) < _WRONG_SCALE:
        return ""
    framed = abs(claimed - along_x) < 0.12 * abs(ahead)
    hint = ", and that it is in the car's own frame" if framed else ""
    if abs(ratio) < 0.1:
        return f"the twist reads zero while the poses move: check that twist.linear.x is set{hint}"
    if ratio < -0.7 or (ratio < 0.0 and subtle and not framed):
        return f"the twist runs against the poses: check the sign of twist.linear.x{hint}"
    if not subtle:
        return ""
    if (end := trail.last(0.5 * _LONG)) and end.step.real.sum() > 0.0:  # the error may be new
        ratio = end.claimed.sum() / end.step.real.sum()
    scale = f"the twist is about {ratio:.1f} times the poses' speed"
    return f"{scale}: check the scale of twist.linear.x{hint}"


def _late_steering(trail: _Trail, history: float) -> str:
    """Say so if the turns follow the steering commands, but too late for the learner.

    For each delay and servo speed it fits turn = distance * (drift + gain * tan(wheel angle)).
    """
    t = np.r_[0.0, np.cumsum(trail.dt)]
    count, spare = int(min(t[-1], history) / (_WINDOW * _TICK)), len(_DELAYS)
    edges = t[-1] - _TICK * np.arange(count * _WINDOW + spare, -1, -1)
    distance, turn, steer = (
        np.diff(np.interp(edges, t, np.r_[0.0, np.cumsum(values)]))
        for values in (trail.step.real, trail.turn, trail.steer * trail.dt / _TICK)
    )
    wheel, most = np.zeros((len(steer), len(_SERVOS))), _TICK * _SERVOS
    for i, command in enumerate(steer):
        wheel[i] = wheel[i - 1] + np.minimum(np.maximum(command - wheel[i - 1], -most), most)
    # One row for each delay and servo, and one column for each window.
    late = np.tan(wheel).T[:, np.arange(spare, len(steer)) - np.arange(spare)[:, None]]
    steered, driven, turned = (
        ticks.reshape(*ticks.shape[:-1], count, _WINDOW).sum(axis=-1)
        for ticks in (late * distance[spare:], distance[spare:], turn[spare:])
    )
    freedom = np.count_nonzero(driven > max(0.25 * driven.max(initial=0.0), 0.02)) - 3
    if freedom < 3:
        return ""
    # Take out what a steady drift explains, then what the steering does. Only a positive gain
    # counts: steering against a fault looks like a late answer of the wrong sign.
    steered = steered - (steered @ driven)[..., None] * driven / (driven @ driven)
    turned = turned - (turned @ driven) * driven / (driven @ driven)
    explained = np.maximum(steered @ turned, 0.0) ** 2 / ((steered**2).sum(axis=-1) + 1e-12)
    misfits = (turned @ turned - explained).min(axis=0) + 1e-9
    misfits[t[-1] / 3.0 < _DELAYS] = turned @ turned + 1e-9  # on so little, any step would fit
    best, prompt = int(misfits.argmin()), misfits[_DELAYS < _PROMPT].min()
    evidence = 0.5 * freedom * math.log(prompt / misfits[best])
    if (
        _DELAYS[best] < _LATE
        or evidence < _EVIDENCE
        or misfits[best] > _UNEXPLAINED * (turned @ turned)
    ):
        return ""
    return (
        f"the steering answers about {_DELAYS[best]:.1f} s late, too late to learn: "
        "check the delay from the command to the wheels, and of the odometry"
    )
