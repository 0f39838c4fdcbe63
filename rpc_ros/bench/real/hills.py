"""Rough 1:10 cars that take an acceleration, stopped for each cause on a hill."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rpc_ros.bench.cases import NOISE
from rpc_ros.bench.compare import Job
from rpc_ros.bench.real.flaws import roughen
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, share, values
from rpc_ros.control.command import Command, Mode
from rpc_ros.settings import Limits, Safety
from rpc_ros.sim.loop import first_path, make_controller
from rpc_ros.sim.scenario import realise
from rpc_ros.sim.schema import Fault, Scenario, Track, Vehicle
from rpc_ros.sim.world import World

SLOPE, HOLD_BRAKE = 0.16, 2.5  # rad uphill, and m/s² that outweigh its pull
STOPS = "arrival", "obstacle", "no path", "no odometry"
_FROM, _WAIT, _BLIND, _END = 9.0, 12.0, 1.0, 50.0  # s
_AHEAD, _RADIUS = 2.5, 0.4  # m, of the obstacle


def _scenario(seed: int, hold_brake: float) -> Scenario:
    """Return a straight road that starts to climb before the stop, or as it begins."""
    foot = float(np.random.default_rng([seed, 13]).uniform(3.0, _FROM))
    level = Scenario(
        vehicle=Vehicle(wheelbase=0.33),
        sensors=NOISE,
        limits=Limits(0.42, 6.0, 6.0),
        safety=Safety(hold_brake=hold_brake),
        speed_band=(0.8, 1.2),
        path=Track(points=((0.0, 0.0), (18.0, 0.0))),
        faults=(Fault("slope", SLOPE, time=foot),),
    )
    rough = roughen(level, seed)
    return realise(replace(rough, vehicle=replace(rough.vehicle, speed_lag=None)), seed)


def hill_run(stop: str, hold_brake: float, seed: int) -> Run:
    """Return how far one car went back, and whether it got to the end of its path."""
    scenario = _scenario(seed, hold_brake)
    path, world = first_path(scenario), World(scenario, seed)
    pilot, command = make_controller(scenario, path), Command(0.0, 0.0)
    stopped, arrived, heard, furthest, lost = False, False, 0.0, -math.inf, 0.0
    while world.t < _END:
        measured, x = world.tick(), world.state.x
        if stopped != (_FROM <= world.t < _FROM + (_BLIND if stop == "no odometry" else _WAIT)):
            stopped = not stopped
            if stop == "obstacle":
                pilot.set_obstacles([(x + _AHEAD, 0.0, _RADIUS)] * stopped)
            elif stop == "no path":
                pilot.set_path(None if stopped else path)
        if measured is not None and not (stopped and stop == "no odometry"):
            command, heard = pilot.step(world.t, *measured), world.t
        elif world.t - heard > pilot.odom_timeout:
            command = pilot.halt("odometry is stale", world.odometer.period)
        world.command(command.accel, command.steer, command.speed)
        arrived |= command.mode is Mode.GOAL_REACHED
        furthest = max(furthest, x)
        lost = max(lost, furthest - x)
    outcome = {"arrived": arrived, "lost": lost, "status": command.status}
    return {"stop": stop, "hold_brake": hold_brake, "seed": seed, **outcome}


def hill_jobs(seeds: int) -> list[Job]:
    """Return each stop on `seeds` cars, without a holding brake and with one."""
    drives = itertools.product(STOPS, (0.0, HOLD_BRAKE), fresh(seeds))
    return [partial(hill_run, *drive) for drive in drives]


def hill_report(runs: Sequence[Run]) -> str:
    """Return the ground lost in each kind of stop."""
    rows = [
        (
            stop,
            f"{brake:g}",
            share(group, "arrived"),
            "{:.2f} / {:.2f} / {:.2f}".format(*np.percentile(values(group, "lost"), [50, 95, 100])),
        )
        for (stop, brake), group in grouped(runs, "stop", "hold_brake").items()
    ]
    return markdown(["stop", "hold_brake", "goal", "rolled back (m), median / p95 / worst"], rows)
