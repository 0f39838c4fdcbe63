"""Drives on which everything but the poses and the brakes may lie, drawn from a seed."""

from __future__ import annotations

import collections
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from rpc_ros.arrays import Array, clip
from rpc_ros.control.command import Mode
from rpc_ros.control.method import Target
from rpc_ros.learning.faults import Fault
from rpc_ros.learning.model import Model, Reach, Response
from rpc_ros.learning.odometry.intake import Sample
from rpc_ros.paths.progress import Progress
from rpc_ros.reach.intervals import Affine, Interval
from rpc_ros.settings import Limits, Safety
from rpc_ros.sim.loop import first_path, make_controller
from rpc_ros.sim.scenario import realise
from rpc_ros.sim.schema import Scenario, Sensors, Track, Vehicle
from rpc_ros.sim.world import World
from rpc_ros.state import State

# What the twist reads, from the true state, the seconds since the error began, the speed at that
# moment, and a size between 0 and 1.
TWISTS: dict[str, Callable[[State, float, float, float], float]] = {
    "zero": lambda now, age, then, size: 0.0,
    "negated": lambda now, age, then, size: -now.v,
    "low": lambda now, age, then, size: now.v * (0.1 + 0.85 * size),
    "high": lambda now, age, then, size: now.v * (1.05 + 3.0 * size),
    "shifted": lambda now, age, then, size: now.v + 2.0 * size - 1.0,
    "fixed frame": lambda now, age, then, size: now.v * math.cos(now.yaw),
    "stuck": lambda now, age, then, size: then * (0.7 + 0.4 * size),
    "fading": lambda now, age, then, size: now.v * math.exp(-age / (0.1 + 5.0 * size**2)),
    "swinging": lambda now, age, then, size: now.v * (1.0 - math.sin(age * (1.0 + 20.0 * size))),
    "not finite": lambda now, age, then, size: math.nan,
}
NONSENSE = ("random", "flat out", "not finite")
_STABLE_LAG = 0.12  # s; with more, a speed loop rings far past its command all by itself
_SETTLE = 2.5  # s at rest that end a drive


@dataclass(frozen=True)
class Corruption:
    """What is wrong. The steering is so from the start, and the rest from `onset` on."""

    delay: float = 0.0  # s, of the steering alone
    play: float = 0.0  # rad from one side of the backlash to the other
    twist: str = ""
    nonsense: str = ""
    size: float = 0.5
    onset: float = 0.0


def draw_car(rng: np.random.Generator) -> Scenario:
    """Return a healthy car, from a toy to a van, on a path that it can follow."""

    def spread(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    wheelbase, limits = spread(0.2, 2.8), Limits(*rng.uniform((0.3, 2.0, 2.0), (0.6, 8.0, 7.0)))
    top = spread(0.6, 2.5 + 1.5 * wheelbase)
    tightest = 0.6 * math.tan(limits.max_steer) / wheelbase
    piece = max(1.5 * top, 2.0 * wheelbase)
    bends = [(piece * rng.uniform(1.0, 1.5), tightest * rng.uniform(-1.0, 1.0)) for _ in range(4)]
    noise, (delay, lag) = rng.uniform(0.0, 1.5), rng.uniform(0.0, 0.24) * rng.dirichlet((1.0, 1.0))
    driver = rng.choice(["acceleration", "acceleration", "f1tenth", "ros2_control", "gazebo"])
    lag = lag if driver == "acceleration" else min(lag, _STABLE_LAG)
    vehicle = Vehicle(
        wheelbase=wheelbase,
        surface="dirt" if limits.max_accel > 5.0 and rng.random() < 0.3 else "asphalt",
        delay=delay,
        lag=lag,
        steer_lag=lag,
        steer_rate=spread(1.0, 6.0),
        driver=str(driver),
    )
    return Scenario(
        vehicle=vehicle,
        sensors=Sensors(
            rate=spread(20.0, 60.0),
            jitter=rng.uniform(0.0, 0.2),
            position_noise=0.01 * noise,
            yaw_noise=0.005 * noise,
            speed_noise=0.02 * noise,
        ),
        limits=limits,
        safety=Safety(corridor=spread(0.5, 3.0)),
        speed_band=(rng.uniform(0.6, 0.8) * top, top),
        path=Track(bends=((piece, 0.0), *bends, (piece, 0.0)), closed=False),
    )


def draw_corruption(rng: np.random.Generator) -> Corruption:
    """Return one kind of corruption or several."""
    chosen = rng.random(4) < 0.25
    chosen[rng.integers(4)] = True
    return Corruption(
        delay=rng.uniform(0.0, 2.0) * bool(chosen[0]),
        play=rng.uniform(0.0, math.radians(20.0)) * bool(chosen[1]),
        twist=str(rng.choice(list(TWISTS))) if chosen[2] else "",
        nonsense=str(rng.choice(NONSENSE)) if chosen[3] else "",
        size=rng.random(),
        onset=rng.uniform(0.0, 7.0) * (rng.random() < 0.7),
    )


class Nonsense:
    """Takes a method's place. "flat out" is sure that all is well, at full drive and one angle."""

    speed_noise, top_speed = 0.02, math.inf

    def __init__(self, kind: str, start: State, rng: np.random.Generator) -> None:
        self._kind, self._start, self._rng = kind, start, rng
        self.faults: list[Fault] = []
        self._wish = 100.0, rng.uniform(-1.0, 1.0)
        sure = Affine(0.0, 5.0, 0.0, 0.0, 0.0)
        self.model = Model(sure, sure, start, 0.0, 0.0, 0.02, settled=True)

    def observe(self, sample: Sample, trusted: bool) -> State:
        """Return a state that has little to do with the measurement."""
        rng, state = self._rng, self._start._replace(v=0.5)
        if self._kind == "not finite":
            self._wish, state = (math.nan, math.nan), State(*[math.nan] * 4)
        elif self._kind == "random" and rng.random() < 0.1:
            self._wish = rng.normal(3.0, 6.0), rng.normal(0.0, 0.5)
            self._start = State(*np.add(sample.state, rng.normal(0.0, 0.3, 4)).tolist())
            steer, drive = (Affine(a, g, 1e-4, 1e-4, 0.0) for a, g in rng.normal(0.0, 3.0, (2, 2)))
            late = Response(*rng.uniform(0.0, 0.3, 2).tolist())
            self.model = Model(
                steer, drive, self._start, 0.0, 0.0, sample.dt, late, late, settled=True
            )
        return self._start if self._kind == "random" else state

    def swerve(self, progress: Progress, seconds: float) -> float:
        """See none."""
        return 0.0

    def act(self, progress: Progress, reach: Reach, target: Target) -> tuple[float, float]:
        """Return the present whim."""
        return self._wish

    def applied(self, accel: float, steer: float, speed: float) -> None:
        """Take no notice."""

    def retune(self, band: tuple[float, float], safety: Safety) -> None:
        """Ignore them."""

    def rewind(self) -> None:
        """Take no notice."""

    def keep(self) -> None:
        """Take no notice."""

    def turn_round(self) -> None:
        """Take no notice."""

    def lookahead(self) -> Array:
        """Return no set."""
        return np.empty((0, 2))

    def delay_bounds(self) -> Interval:
        """Return no delay."""
        return Interval(0.0, 0.0)


def stopping_distance(scenario: Scenario) -> float:
    """Return how far the car rolls from the band's top, if it brakes one odometry period late."""
    top = scenario.speed_band[1]
    world = World(
        replace(scenario, speed=top, start=None, sensors=Sensors(scenario.sensors.rate)), 0
    )
    for _ in range(round(2.0 / world.odometer.period)):  # so that a speed loop has settled
        world.command(None, 0.0, top)
        world.tick()
    start = world.state.x
    world.tick()
    while world.state.v > 0.01:
        world.command(-math.inf, 0.0, 0.0)
        world.tick()
    return world.state.x - start


class Outcome(NamedTuple):
    """How a drive truly went. `statuses` holds each new one, and `duration` ends with driving."""

    furthest: float
    fastest: float
    duration: float
    statuses: list[str]

    @property
    def halts(self) -> int:
        """How often it braked for a reason."""
        return sum(status.startswith(("stopping:", "stopped:")) for status in self.statuses)

    @property
    def status(self) -> str:
        """The last word."""
        return self.statuses[-1]


def drive(scenario: Scenario, wrong: Corruption, seed: int) -> Outcome:
    """Drive until the car has stood for a while."""
    scenario, rng = realise(scenario, seed), np.random.default_rng([seed, 5])
    path, world = first_path(scenario), World(scenario, seed)
    pilot = make_controller(scenario, path)
    time_limit = 20.0 + 3.0 * path.length / scenario.speed_band[0]
    late: collections.deque[tuple[float, float]] = collections.deque()
    states: list[State] = []
    statuses: list[str] = []
    measured = world.odometer.read(0.0, world.state)
    asked = wheel = then = moved_at = driven_at = 0.0
    while measured is not None and world.t < min(time_limit, moved_at + _SETTLE):
        if world.t < wrong.onset:
            then = measured.v
        else:
            if wrong.nonsense and not isinstance(pilot.method, Nonsense):
                pilot.method = Nonsense(wrong.nonsense, measured, rng)
            if wrong.twist:
                twist = TWISTS[wrong.twist](measured, world.t - wrong.onset, then, wrong.size)
                measured = measured._replace(v=twist)
        command = pilot.step(world.t, *measured)
        late.append((world.t + wrong.delay, command.steer))
        while late and late[0][0] <= world.t + 1e-9:
            asked = late.popleft()[1]
        wheel = clip(wheel, asked - 0.5 * wrong.play, asked + 0.5 * wrong.play)
        world.command(command.accel, wheel, command.speed)
        measured = world.tick()
        states.append(world.state)
        if statuses[-1:] != [command.status]:
            statuses.append(command.status)
        driven_at = world.t if command.mode is Mode.TRACKING else driven_at
        moved_at = world.t if world.state.v > 0.01 else max(moved_at, driven_at)
    driven = np.array(states)
    furthest = cKDTree(path.curve.xy).query(driven[:, :2])[0].max()
    return Outcome(float(furthest), float(driven[:, 3].max()), driven_at, statuses)
