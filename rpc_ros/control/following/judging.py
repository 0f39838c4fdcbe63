"""What one step of following a path has to tell the supervisor."""

from __future__ import annotations

import math

from rpc_ros.arrays import smaller
from rpc_ros.control.band import Band
from rpc_ros.control.command import Mode
from rpc_ros.control.following.route import Route
from rpc_ros.learning.model import Model
from rpc_ros.learning.odometry.intake import Intake
from rpc_ros.safety.diagnosis import ASKEW, WRONG_YAW
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.guard import Verdict
from rpc_ros.safety.standstill import BLOCKED, STUCK, Launch
from rpc_ros.safety.supervisor import Event, Finding, Phase

HOLDING = Phase.ARRIVED, Phase.HELD, Phase.YIELDING  # in these the car keeps to its spot
TURNING = Finding(Event.CUSP, "changing direction")
_AT_REST = Mode.STOPPED, Mode.GOAL_REACHED
_CREEP = 0.15  # m/s; the guard stops a car rather than let it go slower


def judge_route(
    route: Route, mode: Mode, rolling: bool, launch: Launch, intake: Intake, model: Model
) -> Finding | None:
    """Return the end of the path, a launch that failed, or a course far from the yaw."""
    if route.ended:
        closing = rolling and mode not in _AT_REST  # noise makes a standing car seem to roll
        missed = route.leg.missed(mode is Mode.GOAL_REACHED, closing)
        return Finding(Event.END, "missed the end of the path" if missed else "")
    if launch.pause:
        return STUCK if intake.lifeless else BLOCKED
    if abs(model.crab) > WRONG_YAW and rolling:
        return ASKEW
    return None


def judge_pace(band: Band, verdict: Verdict, phase: Phase, mode: Mode, v: float) -> Finding | None:
    """Return the guard's reason to stop or to brake, if it has one."""
    if band.pace.guarded:
        slowest = smaller(_CREEP, 0.25 * band.edges[1]) * (2.0 if phase in HOLDING else 1.0)
        if band.pace.target.speed <= slowest:
            return Finding(verdict.event, verdict.reason)
    if v > verdict.top_speed or (v > 0.8 * verdict.top_speed and mode is Mode.STOPPING):
        return Finding(Event.TOO_FAST, verdict.reason)
    return None


def refuse(route: Route, no_reverse: str) -> Finding:
    """Return why a path that runs the other way is not driven. A wrong yaw looks just the same."""
    degrees = 5 * round(math.degrees(route.askew) / 5)
    doubt = f"if the car does point along it, the yaw is about {degrees}° off"
    return Finding(Event.NO_PATH, f"the path lies behind the car, {no_reverse}; {doubt}")


def stop_mode(phase: Phase, cause: Finding, before: Mode, pace: float, envelope: Envelope) -> Mode:
    """Tell how far a stop has got. `pace` is the speed over the least that shows movement."""
    moving = pace > (3.0 if before in _AT_REST else 0.6) and not envelope.stands
    if phase is Phase.FAULTED:  # twist or learner may be what is wrong
        moving = bool(envelope.velocity)
    arrived = phase is Phase.ARRIVED and not cause.reason
    return Mode.STOPPING if moving else Mode.GOAL_REACHED if arrived else Mode.STOPPED
