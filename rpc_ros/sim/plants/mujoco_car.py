"""A four-wheel Ackermann car in MuJoCo, with steering servos and a torque on each wheel."""

from __future__ import annotations

import math

import mujoco

from rpc_ros.arrays import wrap
from rpc_ros.sim.plants.bicycle import GRAVITY, Ground
from rpc_ros.state import State

_STEP = 0.002  # s
_WHEELS = ("front_left", "front_right", "rear_left", "rear_right")
_WHEEL_MASS = 0.04  # of the car's
_SERVO_FREQUENCY = 60.0  # rad/s, critically damped


class MujocoCar:
    """Sizes and masses scale with the wheelbase: 3.5 kg at 0.33 m, and 113 kg at 1.05 m."""

    max_step = 2 * _STEP
    mass_share = 1.0 / (1.0 + 4 * 0.4 * _WHEEL_MASS)  # a ball's inertia is 0.4 m r²

    def __init__(self, state: State, wheelbase: float, gear: int = 1) -> None:
        self.state, self.wheelbase, self.gear = state, wheelbase, gear
        self._track, self._radius = 0.7 * wheelbase, 0.15 * wheelbase
        self._mass = 3.5 * (wheelbase / 0.33) ** 3
        self._origin = state[:2]  # MuJoCo works near zero, whatever the map's coordinates
        self._model = mujoco.MjModel.from_xml_string(self._xml())
        self._data = data = mujoco.MjData(self._model)
        self._axles = [int(self._model.joint(name).dofadr[0]) for name in _WHEELS]
        self._torque = 0.25 * self._mass * self._radius  # on each wheel, for 1 m/s²
        self._ground: Ground | None = None
        self._drag = math.nan
        data.qpos[3:7] = math.cos(state.yaw / 2), 0.0, 0.0, math.sin(state.yaw / 2)
        data.qvel[:2] = state.v * math.cos(state.yaw), state.v * math.sin(state.yaw)
        data.qvel[self._axles] = state.v / self._radius

    def _xml(self) -> str:
        length, radius, mass = self.wheelbase, self._radius, self._mass
        inertia = 0.002 * mass * length**2  # of a servo, as its wheel feels it
        ball, wheels, motors, servos = _WHEEL_MASS * mass, "", "", ""
        for name in _WHEELS:
            front, side = name.startswith("front"), 1.0 if name.endswith("left") else -1.0
            kingpin = ""
            if front:
                kingpin = (
                    f'<joint name="{name}_steer" axis="0 0 1" armature="{inertia}" '
                    f'damping="{2 * _SERVO_FREQUENCY * inertia}"/>'
                )
                servos += f'<position joint="{name}_steer" kp="{_SERVO_FREQUENCY**2 * inertia}"/>'
            wheels += (
                f'<body pos="{length * front} {side * self._track / 2} 0">{kingpin}'
                f'<joint name="{name}" axis="0 1 0"/>'
                f'<geom type="sphere" size="{radius}" mass="{ball}" contype="1"/></body>'
            )
            motors += f'<motor joint="{name}"/>'
        return f"""<mujoco>
          <option timestep="{_STEP}" integrator="implicitfast" cone="elliptic"/>
          <default><geom contype="0" conaffinity="0"/></default>
          <worldbody>
            <geom type="plane" size="0 0 1" conaffinity="1"/>
            <body pos="0 0 {radius}"><freejoint/>
              <geom type="box" pos="{length / 2} 0 {0.05 * length}" mass="{0.84 * mass}"
                    size="{0.6 * length} {0.25 * length} {0.08 * length}"/>{wheels}
            </body>
          </worldbody>
          <actuator>{servos}{motors}</actuator>
        </mujoco>"""

    def advance(self, dt: float, accel: float, steer: float, ground: Ground) -> None:
        """Move on by `dt`. Brakes and rolling resistance are dry friction in the axles."""
        model, data, yaw = self._model, self._data, self.state.yaw
        if ground != self._ground or ground.slope:
            self._ground = ground
            model.geom_friction[:, 0] = ground.friction
            back = -GRAVITY * math.sin(ground.slope)
            model.opt.gravity[:] = (
                back * math.cos(yaw),
                back * math.sin(yaw),
                -GRAVITY * math.cos(ground.slope),
            )
        drag = ground.resistance * GRAVITY + max(-accel, 0.0)
        if drag != self._drag:
            self._drag = drag
            model.dof_frictionloss[self._axles] = self._torque * drag
        tan, half = math.tan(steer), 0.5 * self._track / self.wheelbase
        angles = math.atan2(tan, 1.0 - half * tan), math.atan2(tan, 1.0 + half * tan)
        data.ctrl[:] = angles + (self.gear * self._torque * max(accel, 0.0),) * 4
        steps = math.ceil(dt / _STEP - 1e-6)
        model.opt.timestep = dt / steps
        mujoco.mj_step(model, data, steps)
        x, y, _, qw, qx, qy, qz = data.qpos[:7].tolist()
        yaw += wrap(math.atan2(2.0 * (qw * qz + qx * qy), 1.0 - 2.0 * (qy * qy + qz * qz)) - yaw)
        vx, vy = data.qvel[:2].tolist()
        v = vx * math.cos(yaw) + vy * math.sin(yaw)
        self.state = State(x + self._origin[0], y + self._origin[1], yaw, v)
