"""The controller that users call. It checks what they give, and shows the car as they see it."""

from __future__ import annotations

import dataclasses
import math

from numpy.typing import ArrayLike

from rpc_ros.arrays import Array, Pose
from rpc_ros.control import queries
from rpc_ros.control.command import Command, Mode, Telemetry
from rpc_ros.control.loop import Loop
from rpc_ros.control.method import Method
from rpc_ros.errors import InputError
from rpc_ros.learning.faults import Fault, steering_faults
from rpc_ros.learning.model import Model, Reach
from rpc_ros.learning.odometry.corrections import Corrections
from rpc_ros.params import Spec, convert, unknown
from rpc_ros.paths.path import Path
from rpc_ros.paths.tidy import tidied
from rpc_ros.planning.shapes.grid import Grid, checked_map
from rpc_ros.reach.synthesis import Tuning
from rpc_ros.safety.supervisor import Phase
from rpc_ros.settings import Footprint, Limits, Safety, check_band
from rpc_ros.state import State

METHODS = ("rpc", "paper")
_LAPS = Spec("", "", 0, 1e6)


class Controller:
    """Drives a car along a path, with no model of it.

    Args:
        path: to follow; None waits for `set_path`.
        limits: bounds on the commands.
        speed_band: (low, high) in m/s to cruise within.
        method: "rpc", or "paper" for the reference that needs exact measurements.
        obstacles: discs (x, y, radius) to stop short of.
        laps: of a closed path, counted from where the car joins it; 0 has no end.
        footprint: the outline that must not touch an obstacle.
        safety: when to slow down and stop.
        tuning: the constants of the "paper" method.

    >>> controller = Controller(Path([(0, 0), (10, 0)]), Limits(), speed_band=(1.0, 1.5))
    >>> controller.step(t=0.0, x=0.0, y=0.0, yaw=0.0, v=0.0).accel > 0
    True
    """

    def __init__(
        self,
        path: Path | None,
        limits: Limits | None = None,
        speed_band: tuple[float, float] = (2.2, 2.8),
        method: str = "rpc",
        obstacles: ArrayLike | None = None,
        *,
        laps: int = 1,
        footprint: Footprint | None = None,
        safety: Safety | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        self.limits: Limits = convert(limits or Limits(), Limits, Spec(""), "limits")
        self.speed_band, self.safety = check_band(speed_band), safety or Safety()
        self._laps = convert(laps, int, _LAPS, "laps")
        tuning = tuning or Tuning() if method == "paper" else None
        outline = footprint or Footprint()
        self._loop = Loop(self.limits, self.speed_band, self.safety, outline, tuning)
        self._itinerary = self._loop.itinerary
        self.corrections: Corrections = self._loop.corrections
        self.set_obstacles(() if obstacles is None else obstacles)
        if path is not None:
            self.set_path(path)

    def set_path(self, path: Path | None, why_not: str = "the path is empty") -> None:
        """Follow another path from where the car is, or stop with `why_not` if there is none.

        The same path again changes nothing. Nor does one that raises `InputError`.
        """
        loop = self._loop
        if path is None:
            loop.drop_path(why_not or "no path")
        elif not isinstance(path, Path):
            raise InputError(
                "path must be an rpc_ros.Path; make one with Path(xy) or load_path(file)"
            )
        elif loop.route is not None and loop.route.follows(path):
            loop.resume_path()
        else:
            self.check_path(clean := tidied(path))
            loop.take_path(path, clean, self._laps)

    def check_path(self, path: Path) -> None:
        """Raise `InputError` if a tidied path has a cusp and this car cannot reverse."""
        if len(path.legs) > 1 and (cause := self._itinerary.no_reverse):
            x, y = path.legs[0].xy[-1]
            raise InputError(f"the path doubles back at ({x:.2f}, {y:.2f}), {cause}")

    def set_obstacles(self, obstacles: ArrayLike) -> None:
        """Replace the obstacles."""
        self._loop.surroundings.set_discs(obstacles)

    def set_map(self, grid: Grid | None) -> None:
        """Replace the map, which is in the path's frame."""
        self._loop.surroundings.set_map(checked_map(grid))

    def set_scan(self, points: ArrayLike | None) -> None:
        """Replace the laser's (N, 2) returns, which are in the path's frame.

        Rows that are not finite, and returns from the car's own body, are left out. From the second
        call on, the car stops when the calls cease for `scan_timeout`. None ends that.
        """
        self._loop.surroundings.set_scan(points)

    def correct(self, frame: Pose | None) -> None:
        """Take a localiser's correction: the (x, y, yaw) of the odometry's frame in the path's.

        `step` goes on taking the odometry as it is. None says that the two frames are one.
        """
        self.corrections.correct(frame)

    def retune(
        self,
        speed_band: tuple[float, float] | None = None,
        max_lateral_accel: float | None = None,
        laps: int | None = None,
    ) -> None:
        """Change any of these, also while driving. If one is refused, none changes."""
        band = check_band(self.speed_band if speed_band is None else speed_band)
        safety = self.safety
        if max_lateral_accel is not None:
            safety = dataclasses.replace(safety, max_lateral_accel=max_lateral_accel)
        self._laps = self._laps if laps is None else convert(laps, int, _LAPS, "laps")
        self.speed_band, self.safety = band, safety
        self._loop.retune(band, safety, self._laps)

    def again(self) -> None:
        """Start a path that has been driven to its end anew, from where the car is."""
        if (route := self._loop.route) is not None and route.ended:
            route.restart()

    def enable(self, on: bool = True) -> None:
        """Allow or forbid driving. Enabling a car that is not driving also clears its faults.

        Disabling and enabling a car that has arrived starts the path anew, from where it is.
        """
        if on and not self.enabled:
            self.again()
        self._loop.enable(on, afresh=on and self.command.mode is not Mode.TRACKING)

    @property
    def enabled(self) -> bool:
        """Whether driving is allowed."""
        return self.phase is not Phase.DISABLED

    @enabled.setter
    def enabled(self, on: bool) -> None:
        self.enable(on)

    @property
    def phase(self) -> Phase:
        """The supervisor's state, of which a command's mode is a summary."""
        return self._loop.supervisor.phase

    @property
    def method(self) -> Method:
        """The part that learns and steers."""
        return self._loop.method

    @method.setter
    def method(self, method: Method) -> None:
        self._loop.custody.method = method

    @property
    def state(self) -> State:
        """The best estimate. Its speed is negative in reverse."""
        return self._loop.state.turned(-1) if self._itinerary.backwards else self._loop.state

    @property
    def command(self) -> Command:
        """The last one."""
        command = self._loop.command
        if self._itinerary.backwards:  # a driver that takes the acceleration must not go forwards
            accel, speed = min(command.accel, 0.0), 0.0 - command.speed
            command = Command(accel, command.steer, speed, command.mode, command.reason)
        if self.phase is Phase.TURNING:  # it is part of the path, and no stop
            command = dataclasses.replace(command, mode=Mode.TRACKING)
        return command

    @property
    def can_reverse(self) -> bool:
        """Whether it takes paths that go backwards."""
        return not self._itinerary.no_reverse

    @property
    def rolling(self) -> bool:
        """Whether the car can be told from one at rest."""
        return self._loop.rolling

    @property
    def remaining(self) -> float:
        """The metres to the end of the path; not a number until the car has been found on one."""
        return math.nan if self._loop.route is None else self._loop.route.remaining

    @property
    def path(self) -> Path | None:
        """The last path that was given."""
        return None if self._loop.route is None else self._loop.route.path

    @property
    def model(self) -> Model:
        """What has been learned."""
        return self.method.model.turned(-1) if self._itinerary.backwards else self.method.model

    @property
    def faults(self) -> list[Fault]:
        """The latest that were declared."""
        return self._loop.custody.faults

    @property
    def odom_timeout(self) -> float:
        """The seconds without odometry after which to call `halt`."""
        return float(self._loop.intake.timeout)

    @property
    def reach(self) -> Reach:
        """The guaranteed curvatures and accelerations."""
        return self.model.reach(self.limits)

    @property
    def replan_curvatures(self) -> tuple[float, float] | None:
        """The guaranteed (left, right) curvatures while a new path would help; else None.

        A car that is only blocked, and has had no steering fault, gives the expected ones.
        """
        if not (loop := self._loop).wants_new_path:
            return None
        sound = loop.blocked and not steering_faults(self.faults)
        return queries.replan_curvatures(self.model, self.limits, loop.pressed, sound)

    def lookahead(self) -> Array:
        """Return the (N, 2) outline of the reachable positions ahead. It is approximate."""
        return self.method.lookahead()

    def telemetry(self) -> Telemetry:
        """Return the learned values with their bounds."""
        loop, delays = self._loop, self.method.delay_bounds()
        return queries.telemetry(self.model, delays, self.limits, loop.ending, loop.target_speed)

    def step(self, t: float, x: float, y: float, yaw: float, v: float | None = None) -> Command:
        """Take one measurement, stamped `t` seconds, and return the command.

        Without `v`, or with one that the poses contradict, the speed comes from the poses.
        A measurement that cannot be used gives a stop with the reason, never an exception.
        """
        self._loop.step(t, x, y, yaw, v)
        return self.command

    def halt(self, reason: str, dt: float) -> Command:
        """Return the stop for a time without usable odometry. Call it again every `dt` seconds."""
        self._loop.halt(reason, max(dt, 1e-3))
        return self.command

    def interrupt(self) -> None:
        """Say that the next measurement does not follow on from the last, as after a pause."""
        self._loop.interrupt()
