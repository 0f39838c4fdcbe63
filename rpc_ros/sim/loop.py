"""The lockstep loop: plant, planner and controller in one process, with no ROS."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Protocol

from rpc_ros.control.command import Command, Telemetry
from rpc_ros.control.controller import Controller
from rpc_ros.control.paper import PaperMethod
from rpc_ros.learning.faults import steering_faults
from rpc_ros.paths.path import Path
from rpc_ros.planning.replan import route
from rpc_ros.sim.escort import Escort
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import known_shapes, map_of, track_path
from rpc_ros.sim.schema import Scenario, Start
from rpc_ros.sim.world import World
from rpc_ros.state import State


class Follower(Protocol):
    """What the loop needs of a controller."""

    def step(self, t: float, x: float, y: float, yaw: float, v: float) -> Command:
        """Return the command for a measurement."""

    def telemetry(self) -> Telemetry:
        """Return what it believes."""


def first_path(scenario: Scenario) -> Path:
    """Return the path that a realised scenario starts with."""
    if scenario.path is not None:
        return track_path(scenario.path)
    start = scenario.start or Start()
    pose = start.x, start.y, start.yaw
    return route(scenario.planner, pose, scenario.goal, known_shapes(scenario))


def make_controller(scenario: Scenario, path: Path, method: str = "rpc") -> Controller:
    """Build a controller from the parts of a scenario that a user could tell it."""
    controller = Controller(
        path,
        scenario.limits,
        scenario.speed_band,
        method,
        scenario.obstacles,
        laps=scenario.path.laps if scenario.path else 1,
        footprint=scenario.footprint,
        safety=scenario.safety,
        tuning=scenario.paper,
    )
    controller.set_map(map_of(scenario))
    return controller


def drive(
    world: World,
    follower: Follower,
    record: Recording,
    show: Callable[[Recording], None] | None = None,
) -> Recording:
    """Run until the car has arrived, has stopped for good, or is out of time."""
    ours = follower if isinstance(follower, Controller) else None
    escort = Escort(world, ours, record) if ours else None
    measured: State | None = world.read(0.0, world.state)
    command, heard = Command(0.0, 0.0, world.scenario.speed), 0.0
    while not record.finished:
        step_ms = math.nan
        if measured is not None:
            correction = world.reckoning.correction if world.reckoning else None
            placed = measured[:3] if correction is None else correction.pose(*measured[:3])
            if ours is not None and escort is not None:
                ours.correct(correction)
                escort.look(placed)
            else:
                measured = State(*placed, measured.v)
            began = time.perf_counter()
            command = follower.step(world.t, *measured)
            step_ms, heard = 1e3 * (time.perf_counter() - began), world.t
        elif ours is not None and world.t - heard > ours.odom_timeout:
            command = ours.halt("odometry is stale", world.odometer.period)
        world.command(command.accel, command.steer, command.speed)
        record.add(world.truth(), command, step_ms, follower.telemetry())
        if ours is not None and record.wants_set():
            record.sets.append((world.t, ours.lookahead()))
        if escort is not None:
            escort.plan()
        if show is not None:
            show(record)
        measured = world.tick()
    if ours is not None:
        record.notes["steering_faults"] = steering_faults(ours.faults)
    if ours is not None and isinstance(ours.method, PaperMethod):
        record.notes |= {
            "convergence_margin": ours.method.margin,
            "waypoint_misses": ours.method.misses,
        }
    return record
