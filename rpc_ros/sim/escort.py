"""What the nodes do round a controller, for the lockstep loop: scans in, and new paths."""

from __future__ import annotations

import contextlib
import math

from rpc_ros.arrays import Pose
from rpc_ros.control.controller import Controller
from rpc_ros.errors import PlanningError
from rpc_ros.paths.path import Path
from rpc_ros.planning.replan import REPLAN_PERIOD, route
from rpc_ros.planning.shapes.scans import Scan, Sightings, read_ranges
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.scenario import known_shapes
from rpc_ros.sim.world import World

PLANNING_TIME = 0.1  # s of simulated time that a new path takes to arrive


class Escort:
    """It knows what a user could tell the nodes, and what the laser shows."""

    def __init__(self, world: World, controller: Controller, record: Recording) -> None:
        self._world, self._controller, self._record = world, controller, record
        self._shapes = known_shapes(world.scenario)
        self._sightings, self._asked = Sightings(), -math.inf
        self._answer: Path | None = None

    def look(self, measured: Pose) -> None:
        """Hand on the laser's sweep, if one is due, as seen from the measured pose."""
        world, lidar = self._world, self._world.lidar
        if lidar is not None and (ranges := lidar.read(world.t, world.state[:3])) is not None:
            ranges = read_ranges(ranges, *lidar.laser.range)
            scan = Scan(measured[0], measured[1], measured[2] + lidar.angles, ranges)
            self._controller.set_scan(scan.points())
            if world.scenario.goal:
                self._sightings.add(world.t, scan, self._shapes)

    def plan(self) -> None:
        """Start on a new path if the controller asks for one, and hand over one that is ready."""
        controller, scenario, t = self._controller, self._world.scenario, self._world.t
        if self._answer is not None and t - self._asked >= PLANNING_TIME:
            controller.set_path(self._answer)
            self._record.follow(self._answer)
            self._answer = None
        if not scenario.goal or t - self._asked < REPLAN_PERIOD:
            return
        if curvatures := controller.replan_curvatures:
            self._asked, state = t, controller.state
            with contextlib.suppress(PlanningError):  # the guard stops a car that gets no new path
                self._answer = route(
                    scenario.planner,
                    state[:3],
                    scenario.goal,
                    [*self._shapes, self._sightings.shape],
                    motion=(state.v, controller.model.curvature),
                    curvatures=curvatures,
                    can_reverse=controller.can_reverse,
                )
