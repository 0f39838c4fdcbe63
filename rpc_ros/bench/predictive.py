"""The two model predictive peers. Both steer over ten steps and leave the speed to the PI loop."""

from __future__ import annotations

import collections
import math
from typing import Any, ClassVar

import numpy as np

from rpc_ros.arrays import advance, wrap
from rpc_ros.bench.peers import Gains, Peer
from rpc_ros.paths.path import Path
from rpc_ros.sim.world import World
from rpc_ros.state import State

_HORIZON = 10
_COMMONROAD_RATE = 0.4  # rad/s


class _Predictive(Peer):
    """The cost is lateral error² + `effort` × (steering away from the path's own)² at each step."""

    GRID: ClassVar = {**Peer.GRID, "effort": (0.01, 0.1, 1.0, 10.0), "delay": (0.0, 0.04, 0.08)}
    DEFAULTS: ClassVar = {"effort": 0.1, "delay": 0.0, "step": 0.08, "heading": 0.05}

    def __init__(self, path: Path, world: World, gains: Gains) -> None:
        super().__init__(path, world, gains)
        vehicle = world.scenario.vehicle
        self.rate = _COMMONROAD_RATE if "commonroad" in vehicle.model else vehicle.steer_rate
        count = round((self.latency + self.gains["delay"]) / self.dt)
        self._period, self._pending = self.dt, collections.deque([0.0] * count, maxlen=count)
        self.angle = 0.0

    def outlook(self, axle: State) -> tuple[State, float, float, float, list[float]]:
        """Return the state after the delay, its s and errors, and the path's steering."""
        pose, curve = axle[:3], self.progress.curve
        for angle in self._pending:
            pose = advance(pose, math.tan(angle) / self.wheelbase, axle.v * self._period)
        state = State(*pose, max(axle.v, 0.3 * self.cruise))
        s, offset, heading = self.errors(state, axle.v * self._period * len(self._pending))
        travel = state.v * self.gains["step"]
        bends = (curve.curvature_at(s + (k + 0.25) * travel, travel) for k in range(_HORIZON))
        return state, s, offset, heading, [math.atan(self.wheelbase * bend) for bend in bends]

    def sent(self, steer: float) -> None:
        """Follow the wheel, which a rate limit may hold back."""
        most = (self.rate or math.inf) * self.dt
        self.angle += max(-most, min(most, steer - self.angle))
        self._pending.append(self.angle)


class Mpc(_Predictive):
    """Linear time-varying MPC on the errors, built once in cvxpy and solved by OSQP."""

    def __init__(self, path: Path, world: World, gains: Gains) -> None:
        import cvxpy as cp

        super().__init__(path, world, gains)
        self._start, self._last_angle = cp.Parameter(2), cp.Parameter()
        self._travel = cp.Parameter()
        self._turn, self._shift, self._reference = (cp.Parameter(_HORIZON) for _ in range(3))
        offset, heading = cp.Variable(_HORIZON + 1), cp.Variable(_HORIZON + 1)
        self._extra = extra = cp.Variable(_HORIZON)
        angles = self._reference + extra
        constraints = [
            offset[0] == self._start[0],
            heading[0] == self._start[1],
            offset[1:]
            == offset[:-1] + self._travel * heading[:-1] + cp.multiply(self._shift, extra),
            heading[1:] == heading[:-1] + cp.multiply(self._turn, extra),
            angles <= self.limits.max_steer,
            angles >= -self.limits.max_steer,
        ]
        if self.rate:
            changes = cp.hstack([angles[:1] - self._last_angle, cp.diff(angles)])
            constraints += [
                changes <= self.rate * self.gains["step"],
                changes >= -self.rate * self.gains["step"],
            ]
        cost = cp.sum_squares(offset) + self.gains["heading"] * cp.sum_squares(heading)
        self._problem = cp.Problem(
            cp.Minimize(cost + self.gains["effort"] * cp.sum_squares(extra)), constraints
        )

    def steer(self, axle: State) -> float:
        """Return the first steering angle of the optimal plan."""
        state, _, offset, heading, reference = self.outlook(axle)
        travel = state.v * self.gains["step"]
        self._start.value, self._last_angle.value = np.array([offset, heading]), self.angle
        self._travel.value, self._reference.value = travel, np.array(reference)
        self._turn.value = travel / (self.wheelbase * np.cos(reference) ** 2)
        self._shift.value = 0.5 * travel * self._turn.value
        self._problem.solve(solver="OSQP", warm_start=True)
        return (
            self.angle if self._extra.value is None else reference[0] + float(self._extra.value[0])
        )


class Nmpc(_Predictive):
    """Nonlinear MPC on the bicycle, by single shooting in casadi with warm-started IPOPT."""

    def __init__(self, path: Path, world: World, gains: Gains) -> None:
        import casadi as ca

        super().__init__(path, world, gains)
        angles, known = ca.SX.sym("angles", _HORIZON), ca.SX.sym("known", 2 + 4 * _HORIZON)
        travel, x, y, yaw, cost = known[0], 0.0, 0.0, 0.0, 0.0
        for k in range(_HORIZON):
            turn = travel * ca.tan(angles[k]) / self.wheelbase
            x, y, yaw = (
                x + travel * ca.cos(yaw + turn / 2),
                y + travel * ca.sin(yaw + turn / 2),
                yaw + turn,
            )
            px, py, heading, reference = (known[2 + 4 * k + i] for i in range(4))
            cost += ((y - py) * ca.cos(heading) - (x - px) * ca.sin(heading)) ** 2
            cost += self.gains["heading"] * (yaw - heading) ** 2
            cost += self.gains["effort"] * (angles[k] - reference) ** 2
        problem: dict[str, Any] = {"x": angles, "p": known, "f": cost}
        self._bounds = {"lbx": -self.limits.max_steer, "ubx": self.limits.max_steer}
        if self.rate:
            problem["g"] = ca.diff(ca.vertcat(known[1], angles))
            self._bounds |= {
                "lbg": -self.rate * self.gains["step"],
                "ubg": self.rate * self.gains["step"],
            }
        ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-5, "max_iter": 30, "mu_init": 1e-5}
        ipopt |= {"warm_start_init_point": "yes"}
        self._solver = ca.nlpsol("nmpc", "ipopt", problem, {"ipopt": ipopt, "print_time": False})
        self._warm: dict[str, Any] = {"x0": 0.0}

    def steer(self, axle: State) -> float:
        """Return the first steering angle of the optimal plan."""
        state, s, _, _, reference = self.outlook(axle)
        travel, cos, sin = state.v * self.gains["step"], math.cos(state.yaw), math.sin(state.yaw)
        known, curve = [travel, self.angle], self.progress.curve
        for k in range(_HORIZON):
            x, y, heading = curve.pose_at(s + (k + 1) * travel)
            dx, dy = x - state.x, y - state.y
            own = math.atan(self.wheelbase * curve.curvature_at(s + (k + 0.5) * travel, travel))
            known += [dx * cos + dy * sin, dy * cos - dx * sin, wrap(heading - state.yaw), own]
        result = self._solver(p=known, **self._bounds, **self._warm)
        self._warm = {"x0": result["x"], "lam_x0": result["lam_x"], "lam_g0": result["lam_g"]}
        # The plan holds an angle for a whole step, but this one is replaced after one period.
        return float(result["x"][0]) + reference[0] - known[5]
