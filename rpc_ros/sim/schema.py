"""The scenario format. Each class is one section of a scenario file."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rpc_ros.errors import InputError
from rpc_ros.params import REQUIRED, Checked, param
from rpc_ros.paths.corners import CORNERS
from rpc_ros.planning.replan import Planning
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.reach.synthesis import Tuning
from rpc_ros.settings import Footprint, Limits, Safety, check_band

FORMAT = 1
MODELS = ("bicycle", "mujoco", "commonroad_st", "commonroad_mb", "f1tenth_gym")
DRIVERS = ("acceleration", "f1tenth", "f1tenth_gym", "ros2_control", "gazebo")
SURFACES = {"asphalt": 0.015, "dirt": 0.2, "grass": 0.3, "gravel": 0.5}  # rolling resistance
SURFACE_COLOURS = {"asphalt": "#f3f4f6", "dirt": "#ecdcc0", "grass": "#d3ebc4", "gravel": "#cfd3d8"}
MAX_FAULTS = 50  # a trace keeps one bit for each, in a float
FAULT_RANGES = {
    "steer_gain": (-5.0, 5.0),
    "steer_bias": (-1.0, 1.0),
    "steer_reversed": None,
    "steer_jam": None,
    "drive_gain": (0.0, 5.0),
    "brake_gain": (0.0, 5.0),
    "slope": (-1.0, 1.0),
    "friction": (0.01, 3.0),
}


@dataclass(frozen=True)
class Vehicle(Checked):
    """The simulated vehicle. The controller is told none of this."""

    model: str = param("bicycle", "Whose physics", choices=MODELS)
    wheelbase: float = param(
        1.0, "The CommonRoad and f1tenth_gym cars keep their own", "m", 0.1, 10.0
    )
    friction: float = param(0.8, "Tyre friction coefficient", "", 0.01, 3.0)
    surface: str = param("asphalt", "Ground outside all terrain regions", choices=tuple(SURFACES))
    delay: float = param(0.0, "Dead time of both commands", "s", 0.0, 2.0)
    lag: float = param(0.0, "First-order lag of both commands", "s", 0.0, 2.0)
    steer_rate: float | None = param(None, "Steering rate limit", "rad/s", 0.01, 100.0)
    driver: str = param("acceleration", "The driver that it behaves as", choices=DRIVERS)
    steer_delay: float | None = param(None, "Dead time of the steering, if its own", "s", 0.0, 2.0)
    steer_lag: float | None = param(None, "Lag of the steering, if its own", "s", 0.0, 2.0)
    play: float = param(0.0, "Backlash in the steering, from side to side", "rad", 0.0, 0.5)
    deadband: float = param(0.0, "Steering to either side that does nothing", "rad", 0.0, 0.5)
    steer_map: tuple[tuple[float, float], ...] = param(
        (), "Command and wheel angle at some points; flat beyond the ends", "rad", -1.45, 1.45
    )
    understeer: float = param(0.0, "Steering that cornering uses up", "rad/(m/s²)", 0.0, 0.2)
    speed_lag: float | None = param(None, "Take speeds, through this lag", "s", 0.01, 5.0)
    least_speed: float = param(0.0, "A speed command below this stops the motor", "m/s", 0.0, 10.0)
    top_speed: float = param(100.0, "A speed command is cut to this", "m/s", 0.01, 100.0)
    masked: tuple[tuple[float, float], ...] = param(
        (), "Zeros replace the commands, as without a dead-man: start, duration", "s", 0.0, 1e6
    )

    @property
    def takes_speed(self) -> bool:
        """Whether its driver runs a speed loop."""
        return bool(self.speed_lag) or self.driver != "acceleration"

    @property
    def steering(self) -> tuple[float, float]:
        """The steering's delay and lag."""
        return (
            self.delay if self.steer_delay is None else self.steer_delay,
            self.lag if self.steer_lag is None else self.steer_lag,
        )

    def check(self) -> None:
        """Refuse a steering map that is not a function."""
        commands = [command for command, _ in self.steer_map]
        if len(commands) == 1 or commands != sorted(set(commands)):
            raise InputError("steer_map needs two or more points, in the order of rising command")


@dataclass(frozen=True)
class Sensors(Checked):
    """The odometry."""

    rate: float = param(50.0, "Messages a second", "Hz", 1.0, 1000.0)
    driver_rate: float | None = param(
        None, "The same, in place of a stock driver's own rate", "Hz", 1.0, 1000.0
    )
    jitter: float = param(0.0, "Each period varies by up to this share", "", 0.0, 0.9)
    loss: float = param(0.0, "Share of messages that are lost", "", 0.0, 1.0)
    repeats: float = param(0.0, "Share that repeat the last state under a new stamp", "", 0.0, 1.0)
    dropouts: tuple[tuple[float, float], ...] = param((), "Silences: start, duration", "s", 0, 1e6)
    position_noise: float = param(0.0, "Standard deviation of x and y", "m", 0.0, 10.0)
    yaw_noise: float = param(0.0, "Standard deviation of the yaw", "rad", 0.0, 1.0)
    speed_noise: float = param(0.0, "Standard deviation of the speed", "m/s", 0.0, 10.0)
    offset: float = param(0.0, "The reported point, ahead of the rear axle", "m", -10.0, 10.0)
    pose_rate: float | None = param(None, "New poses a second, repeated between", "Hz", 1.0, 1000.0)
    latency: float = param(0.0, "Age of the pose at its stamp", "s", 0.0, 2.0)
    smoothing: float = param(0.0, "Time constant of a filter on the pose", "s", 0.0, 2.0)
    position_error: float = param(0.0, "Standard deviation of a lasting error", "m", 0.0, 10.0)
    yaw_error: float = param(0.0, "Standard deviation of a lasting error", "rad", 0.0, 1.0)
    error_time: float = param(0.5, "How long those errors last", "s", 0.01, 1e4)
    snaps: bool = param(False, "Whether they are held and redrawn, rather than drifting")
    speed_scale: float = param(1.0, "Factor on the speed; 0 for no twist", "", -10.0, 10.0)
    speed_step: float = param(0.0, "The speed is rounded to multiples of this", "m/s", 0.0, 10.0)
    speed_rate: float | None = param(None, "New speeds a second, held between", "Hz", 1.0, 1000.0)
    speed_average: int = param(1, "The speed is the mean of this many samples", "", 1, 1000)


@dataclass(frozen=True)
class WheelOdometry(Checked):
    """Dead reckoning in a frame of its own. The poses of `sensors` are then its localiser's."""

    yaw: str = param(
        "driver", "What it is computed from", choices=("driver", "body", "joint", "command")
    )
    turn_scale: float = param(1.0, "Factor on its turns", "", 0.0, 10.0)
    distance_scale: float = param(1.0, "Factor on its distances", "", 0.1, 10.0)
    yaw_drift: float = param(0.0, "Turn that it adds", "rad/m", -1.0, 1.0)
    localiser: bool = param(True, "Whether anything corrects it")
    localiser_distance: float = param(0.25, "A correction comes after this far", "m", 0.0, 100.0)
    localiser_turn: float = param(0.2, "Or after this turn", "rad", 0.0, 3.0)


@dataclass(frozen=True)
class Laser(Checked):
    """A planar lidar at the reported point."""

    beams: int = param(1080, "In one sweep", "", 2, 100_000)
    view: float = param(4.71, "The angle that they span", "rad", 0.01, math.tau)
    range: tuple[float, float] = param((0.06, 10.0), "Least and most", "m", 0.0, 1000.0)
    rate: float = param(40.0, "Sweeps a second, at most the odometry's", "Hz", 1.0, 1000.0)
    noise: float = param(0.01, "Standard deviation of a range", "m", 0.0, 1.0)
    dropouts: tuple[tuple[float, float], ...] = param((), "Silences: start, duration", "s", 0, 1e6)

    def check(self) -> None:
        """Refuse a range that holds nothing."""
        if self.range[0] >= self.range[1]:
            raise InputError("range must run from a lower to a higher value")


@dataclass(frozen=True)
class Start(Checked):
    """Where the reported point starts."""

    x: float = param(0.0, "Position", "m", -1e8, 1e8)
    y: float = param(0.0, "Position", "m", -1e8, 1e8)
    yaw: float = param(0.0, "Heading", "rad", -7.0, 7.0)


@dataclass(frozen=True)
class Region(Checked):
    """A rectangle of terrain. Later ones lie on top."""

    surface: str = param(REQUIRED, "Kind of ground", choices=tuple(SURFACES))
    x: tuple[float, float] = param((-1e8, 1e8), "From and to", "m", -1e8, 1e8)
    y: tuple[float, float] = param((-1e8, 1e8), "From and to", "m", -1e8, 1e8)
    resistance: float | None = param(None, "Rolling resistance, if not the surface's", "", 0.0, 2.0)
    friction: float | None = param(None, "Friction, if not the vehicle's", "", 0.01, 3.0)

    def check(self) -> None:
        """Refuse a rectangle that covers nothing."""
        if self.x[0] >= self.x[1] or self.y[0] >= self.y[1]:
            raise InputError("x and y must each run from a lower to a higher value")


@dataclass(frozen=True)
class Fault(Checked):
    """A change to the vehicle. It lasts until a later fault of the same kind replaces it."""

    kind: str = param(REQUIRED, "What changes", choices=tuple(FAULT_RANGES))
    value: float | None = param(None, "Factor, bias (rad), uphill slope (rad) or friction")
    time: float | None = param(None, "When it happens", "s", 0.0, 1e6)
    distance: float | None = param(None, "Or after driving this far", "m", 0.0, 1e8)
    place: tuple[float, float, float] | None = param(None, "Or on entering x, y, radius", "m")

    def check(self) -> None:
        """Ask for one trigger, and for a value that suits the kind."""
        if sum(trigger is not None for trigger in (self.time, self.distance, self.place)) != 1:
            raise InputError("give exactly one of time, distance and place")
        span = FAULT_RANGES[self.kind]
        if span is None and self.value is not None:
            raise InputError(f"{self.kind} takes no value")
        if span is not None and (self.value is None or not span[0] <= self.value <= span[1]):
            raise InputError(f"{self.kind} needs a value from {span[0]:g} to {span[1]:g}")

    @property
    def label(self) -> str:
        """The fault in a few words."""
        return self.kind.replace("_", " ") + ("" if self.value is None else f" {self.value:.2g}")


@dataclass(frozen=True)
class Track(Checked):
    """A path to follow, in place of a goal."""

    file: str = param("", "A path file, relative to the scenario file")
    points: tuple[tuple[float, float], ...] = param((), "Or its points", "m")
    bends: tuple[tuple[float, float], ...] = param(
        (), "Or pieces from the origin: length, and the curvature ramped to by its end", "m, 1/m"
    )
    closed: bool | None = param(None, "Whether it is a circuit; detected by default")
    laps: int = param(1, "Laps of a circuit", "", 1, 100_000)
    corners: str = param("auto", "How the points are joined", choices=CORNERS)
    datum: tuple[float, ...] = param(
        (), "Latitude and longitude of the origin, for a file in degrees"
    )
    speeds: bool = param(False, "Whether the file's speed column caps the band")

    def check(self) -> None:
        """Ask for one source of points."""
        if sum(map(bool, (self.file, self.points, self.bends))) != 1:
            raise InputError("give exactly one of file, points and bends")
        if (self.datum or self.speeds) and not self.file:
            raise InputError("datum and speeds go with a file")
        lengths = [length for length, _ in self.bends]
        if lengths and (min(lengths) <= 0.0 or sum(lengths) > 100_000.0):
            raise InputError("bends need positive lengths, and at most 100 km in all")


@dataclass(frozen=True)
class RandomField(Checked):
    """What the seed adds between the start and the goal."""

    obstacles: int = param(0, "Number of obstacles", "", 0, 5000)
    width: float = param(16.0, "Width of the strip that they lie in", "m", 0.1, 1e4)
    radius: tuple[float, float] = param((0.5, 1.5), "Range of their radii", "m", 0.0, 100.0)
    terrain: int = param(0, "Number of bands of dirt, gravel and grass", "", 0, 100)
    fault: bool = param(False, "Whether one random fault strikes in mid-run")


@dataclass(frozen=True)
class Scenario(Checked):
    """One simulated drive."""

    format: int = param(FORMAT, "Version of this file format", "", 1, FORMAT)
    name: str = param("", "Shown in the report; the file's name by default")
    description: str = param("", "What it shows")
    vehicle: Vehicle = param(Vehicle(), "The plant")
    sensors: Sensors = param(Sensors(), "The odometry")
    wheel_odometry: WheelOdometry | None = param(None, "Odometry that drifts, with a localiser")
    limits: Limits = param(Limits(), "Bounds on the commands")
    footprint: Footprint = param(Footprint(), "The outline, for the guard and for collisions")
    safety: Safety = param(Safety(), "When the controller slows down and stops")
    planner: Planning = param(Planning(), "What the planner keeps to")
    paper: Tuning = param(Tuning(), "Constants of the paper controller")
    speed_band: tuple[float, float] = param((2.2, 2.8), "Cruise between these", "m/s", 0.0, 100.0)
    speed: float = param(0.0, "Speed at the start", "m/s", 0.0, 100.0)
    start: Start | None = param(None, "The path's start, or else the origin, by default")
    goal: tuple[float, ...] = param((), "x, y and optionally yaw to plan to", "m, rad", -1e8, 1e8)
    path: Track | None = param(None, "A path to follow, in place of a goal")
    obstacles: tuple[tuple[float, float, float], ...] = param((), "Discs: x, y, radius", "m")
    terrain: tuple[Region, ...] = param((), "Regions of other ground")
    faults: tuple[Fault, ...] = param((), "Changes to the vehicle")
    random: RandomField | None = param(None, "What the seed adds")
    time_limit: float | None = param(None, "Give up after this; generous by default", "s", 0.1, 1e6)
    map: str = param("", "A map_server YAML file, relative to the scenario file")
    laser: Laser | None = param(None, "A lidar on the car")
    hidden_obstacles: tuple[tuple[float, float, float], ...] = param(
        (), "Discs that only the laser sees", "m"
    )

    def check(self) -> None:
        """Ask for somewhere to go."""
        check_band(self.speed_band)
        Discs.checked([*self.obstacles, *self.hidden_obstacles])
        if self.planner.reverse and not self.limits.max_reverse_speed:
            raise InputError("planner.reverse needs limits.max_reverse_speed")
        if self.limits.max_reverse_speed and not self.vehicle.takes_speed:
            raise InputError("reversing needs a vehicle.driver that takes a speed, or a speed_lag")
        if bool(self.goal) == (self.path is not None):
            raise InputError("give exactly one of goal and path")
        if self.goal and len(self.goal) not in (2, 3):
            raise InputError("goal must be [x, y] or [x, y, yaw]")
        if len(self.faults) > MAX_FAULTS:
            raise InputError(f"there are more faults than the limit of {MAX_FAULTS}")
        if self.random is not None and not self.goal:
            raise InputError("random needs a goal")
