"""The paper's controller: Algorithm 2 with Table I, on exact measurements. A reference only."""

from __future__ import annotations

import collections
import math

import numpy as np

from rpc_ros.arrays import Array, clip
from rpc_ros.control.method import Target
from rpc_ros.learning.faults import Fault
from rpc_ros.learning.model import Model, Reach
from rpc_ros.learning.odometry.intake import Sample
from rpc_ros.paths.progress import Progress, project
from rpc_ros.reach.convergence import convergence
from rpc_ros.reach.intervals import Affine, Interval
from rpc_ros.reach.positions import approximate_lookahead, full_set
from rpc_ros.reach.sets import GuaranteedSet, guaranteed_set
from rpc_ros.reach.synthesis import Synthesis, Tuning, identify, probe_inputs
from rpc_ros.settings import Limits, Safety
from rpc_ros.state import State

_MOVING = 0.2  # m/s; below this, differences of yaw say too little
_EDGE = 1.0 / 6.0  # of the band: Table I's 2.3 and 2.7 in a band of 2.2 to 2.8
_RETURN = 3.0  # 1/s at which the speed is brought to a target outside the band


def speed_row(v: float, band: tuple[float, float]) -> float:
    """Return the change of speed that Table I asks for."""
    low, high = band
    if v <= low + _EDGE * (high - low):
        return math.inf
    if v >= high - _EDGE * (high - low):
        # "Zero input" slowed the paper's car by its resistance; here zero input holds the speed.
        return -math.inf
    return 0.5 * (low + high) - v


def heading_row(offsets: Array, turns: Array) -> float:
    """Return the turn that Table I asks for, from each turn's look-ahead offset to the left."""
    if offsets.min() > 0.0:  # the set lies left of the path, so turn right
        return float(turns.min())
    if offsets.max() < 0.0:
        return float(turns.max())
    order = np.argsort(offsets)
    return float(np.interp(0.0, offsets[order], turns[order]))


class PaperMethod:
    """The actuated state is (yaw, v), and an input is (tan steer, accel) = centre + size * û."""

    speed_noise = 0.0
    top_speed = math.inf

    def __init__(self, limits: Limits, band: tuple[float, float], tuning: Tuning) -> None:
        self._limits, self._band, self._tuning = limits, band, tuning
        self._rng = np.random.default_rng(0)
        self._lock = math.tan(limits.max_steer)
        self._state = State(0.0, 0.0, 0.0, 0.0)
        unknown = Affine(0.0, 0.0, 0.01, 9.0, 0.0), Affine(0.0, 1.0, 1.0, 0.01, 0.0)
        self.model = Model(*unknown, self._state, 0.0, 0.0, tuning.dt)
        self._gains: collections.deque[Array] = collections.deque(maxlen=5)
        self._centre, self._size = np.zeros(2), np.zeros(2)
        self._inputs = np.zeros((3, 2))
        self._applied = np.zeros(2)
        self._samples: list[tuple[Array, Array]] = []  # input and rate of each hold in this cycle
        self._cycle: Array | None = None
        self._planned = False
        self._held, self._hold_start, self._origin = 0.0, np.zeros(2), np.zeros(2)
        self._synthesis: Synthesis | None = None
        self._lookahead = np.empty((0, 2))
        self.grs: GuaranteedSet | None = None
        self.states = np.empty((0, 4))  # the full guaranteed set
        self.margin = math.nan  # of the convergence condition
        self.iterations = self.misses = 0
        self.faults: list[Fault] = []  # it relearns everything in each cycle, and declares none

    def observe(self, sample: Sample, trusted: bool) -> State:
        """Take the sample as it is."""
        return self.learn(sample.dt, sample.placed(sample.state), trusted)

    def retune(self, band: tuple[float, float], safety: Safety) -> None:
        """Keep to this band from now on."""
        self._band = band

    def rewind(self) -> None:
        """Drop the gains of the last cycles."""
        self._gains.clear()

    def keep(self) -> None:
        """Do nothing: each cycle learns afresh."""

    def turn_round(self) -> None:
        """Refuse, since the paper's car only drives forwards."""
        raise NotImplementedError("the paper method cannot reverse")

    def learn(self, dt: float, measured: State, trusted: bool) -> State:
        """End a hold after δt, and identify f and G at the end of each cycle."""
        self._state, actuated = measured, np.array(measured[2:])
        self._held += dt
        if not trusted or measured.v < _MOVING or not self._planned:
            self._samples, self._planned, self._synthesis = [], False, None
            self._held, self._hold_start = 0.0, actuated
        elif self._held >= 0.95 * self._tuning.dt:
            rate = (actuated - self._hold_start) / self._held
            rate[0] /= 0.5 * (
                actuated[1] + self._hold_start[1]
            )  # per metre, to outlast changes of v
            self._samples.append((self._applied, rate))
            self._held, self._hold_start = 0.0, actuated
            if len(self._samples) == len(self._inputs):
                self._identify()
        wheel, pedal = self._applied.tolist()
        self.model = self.model._replace(ahead=measured, wheel=wheel, pedal=pedal, period=dt)
        return measured

    def _identify(self) -> None:
        inputs, rates = (np.array(column) for column in zip(*self._samples, strict=True))
        self._samples, self._planned = [], False
        if abs(np.linalg.det(inputs[1:] - inputs[0])) < 1e-9:
            return  # the supervisor overrode the probes
        self._cycle = rates * [self._state.v, 1.0]
        self._gains.append(np.diag(identify(inputs, rates)[1]))
        # A terrain step inside one cycle would pass for a change of gain; the median outvotes it.
        gain = np.median(self._gains, axis=0)
        drift = rates[-1] - gain * inputs[-1]
        steer, drive = (
            Affine(float(a), float(g), 0.0, 0.0, 0.0) for a, g in zip(drift, gain, strict=True)
        )
        self.model = self.model._replace(steer=steer, drive=drive, settled=steer.gain != 0.0)

    def swerve(self, progress: Progress, seconds: float) -> float:
        """Return none: this method swings its course on purpose."""
        return 0.0

    def act(self, progress: Progress, reach: Reach, target: Target) -> tuple[float, float]:
        """Return this hold's input, starting Algorithm 2's next iteration where one is due."""
        v = self._state.v
        inside = self._band[0] <= min(target.speed, v) and v <= self._band[1] and not target.slope
        accel = 0.0 if inside else min(2.0, target.slope + _RETURN * (target.speed - v))
        if v < _MOVING:
            pedal = max(
                self.model.drive.invert(accel), self.model.pedal if accel > 0 else -math.inf
            )
            return pedal, math.atan(self._centre[0])
        if not self._planned:
            self._plan_cycle(progress, accel, inside)
            self._planned = True
        wheel, pedal = self._centre + self._size * self._inputs[len(self._samples)]
        return float(pedal), math.atan(wheel)

    def _plan_cycle(self, progress: Progress, accel: float, inside: bool) -> None:
        actuated, synthesis = np.array(self._state[2:]), self._synthesis
        if synthesis is not None and self._cycle is not None:
            before = synthesis.misses
            synthesis.finish_cycle(actuated - self._origin, self._cycle)
            self.misses += synthesis.misses - before
            if not synthesis.done:
                self._inputs = synthesis.inputs
                return
        self._centre_inputs(accel)
        self._origin, self._cycle, self._synthesis = actuated, None, None
        if self._gains:
            self._synthesis = self._iterate(progress, accel, inside)
        resting = probe_inputs(np.zeros(2), self._tuning.epsilon, self._rng)
        self._inputs = resting if self._synthesis is None else self._synthesis.inputs

    def _centre_inputs(self, accel: float) -> None:
        """Centre the input ellipse on the trim, as large as the limits allow."""
        low = np.array([-self._lock, -self._limits.max_brake])
        high = np.array([self._lock, self._limits.max_accel])
        trim = np.array([self.model.steer.invert(0.0), self.model.drive.invert(accel)])
        self._centre = np.clip(trim, 0.9 * low, 0.9 * high)
        self._size = np.minimum(high - self._centre, self._centre - low)

    def _iterate(self, progress: Progress, accel: float, inside: bool) -> Synthesis | None:
        """Run lines 3 to 8 of Algorithm 2: the sets, the waypoint, and a new Algorithm 1."""
        tuning, state, steer, drive = self._tuning, self._state, self.model.steer, self.model.drive
        # Speeds are relative to the ramp that the centre follows outside the band.
        drift = [state.v * steer.rate(self._centre[0])[0], drive.rate(self._centre[1])[0] - accel]
        gain = np.diag(self._size * (state.v * steer.gain, drive.gain))
        self.grs = grs = guaranteed_set(
            drift, gain, tuning.lipschitz_f, tuning.lipschitz_g, tuning.horizon
        )
        self.iterations += 1
        if len(grs.boundary) < 3 or grs.proxy.b <= 0.0:
            return None
        self.states = full_set(grs, state[:3], state.v)
        self._lookahead = approximate_lookahead(grs, state[:3], state.v, tuning.horizons)
        self.margin = convergence(drift, gain, tuning).margin
        guess = progress.s + state.v * tuning.horizon * tuning.horizons
        offsets = np.array(
            [project(progress.curve, x, y, guess)[1] for x, y in self._lookahead.tolist()]
        )
        extent = float(np.linalg.norm(grs.boundary, axis=1).max())
        speed = clip(speed_row(state.v, self._band), -extent, extent) if inside else 0.0
        wish = np.array([heading_row(offsets, grs.boundary[:, 0]), speed])
        # Shorten the wish to the ball; with no ball, take the boundary point nearest to it.
        size = float(np.linalg.norm(wish))
        if grs.radius > 0.0:
            effort = min(1.0, size / grs.radius)
            waypoint = wish * min(1.0, grs.radius / max(size, 1e-12))
        else:
            effort = 1.0
            waypoint = grs.boundary[np.argmin(np.linalg.norm(grs.boundary - wish, axis=1))]
        return Synthesis(drift, gain, waypoint, tuning, self._rng, effort)

    def applied(self, accel: float, steer: float, speed: float = 0.0) -> None:
        """Note the command that was really sent."""
        self._applied = np.array([math.tan(steer), accel])

    def lookahead(self) -> Array:
        """Return the approximate positions after ñ horizons."""
        return self._lookahead

    def delay_bounds(self) -> Interval:
        """Return no delay, which this method assumes."""
        return Interval(0.0, 0.0)
