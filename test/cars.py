"""A small car of the tests' own, unlike the package's: a negative command drives it backwards."""

import collections
import math

import numpy as np

import rpc_ros

BAND = (2.2, 2.8)


class Car:
    def __init__(self, pose=(0, 0, 0), v=0.0, wheelbase=1.0, seed=0, noise=1.0, dt=0.02, **habits):
        self.x, self.y, self.yaw, self.v, self.t, self.dt = *pose, v, 0.0, dt
        self.wheelbase, self.noise, self.rng = wheelbase, noise, np.random.default_rng(seed)
        self.gain, self.bias, self.slope, self.colour = 1.0, 0.0, 0.0, 0.0
        self.speed_lag = self.jam = self.joystick = None
        self.delay, self.drag, self.blocked = 0, 0.0, False
        self.__dict__.update(habits)
        self.error, self.queue, self.angle = np.zeros(4), collections.deque(), 0.0
        self.log, self.commands = [], []

    def measure(self):
        fresh = self.rng.normal(size=4) * math.sqrt(1 - self.colour**2)
        self.error = self.colour * self.error + fresh
        x, y, yaw, v = (self.x, self.y, self.yaw, self.v) + self.noise * self.error * (
            0.01,
            0.01,
            0.005,
            0.02,
        )
        return self.t, x, y, math.remainder(yaw, math.tau), v

    def apply(self, command):
        self.commands.append(command)
        self.queue.append(command)
        if len(self.queue) > self.delay:
            command = self.queue.popleft()
            accel, steer = command.accel, command.steer
            if self.speed_lag is not None:
                accel = (command.speed - self.v) / max(self.speed_lag, self.dt)
            if self.joystick is not None:
                accel, steer = self.joystick(self)
            self.angle = self.gain * steer + self.bias if self.jam is None else self.jam
            v = 0.0 if self.blocked else self.v + (accel - self.slope) * self.dt
            v = math.copysign(max(0.0, abs(v) - self.drag * self.dt), v)
            distance, self.v = 0.5 * (self.v + v) * self.dt, v
        else:
            distance = self.v * self.dt
        turn = distance * math.tan(self.angle) / self.wheelbase
        self.x += distance * math.cos(self.yaw + turn / 2)
        self.y += distance * math.sin(self.yaw + turn / 2)
        self.yaw += turn
        self.t += self.dt
        self.log.append((self.x, self.y, self.yaw, self.v))

    def drive(self, controller, seconds=120.0, until="goal_reached"):
        """Drive until the status starts with `until`, and return the states on the way."""
        first = len(self.log)
        for _ in range(round(seconds / self.dt)):
            self.apply(controller.step(*self.measure()))
            if until and self.status.startswith(until):
                break
        return np.array(self.log[first:])

    @property
    def status(self):
        return self.commands[-1].status


def wave(length=50.0, height=1.5, period=25.0):
    x = np.arange(0.0, length, 0.1)
    return rpc_ros.Path(np.column_stack([x, height * (1 - np.cos(math.tau * x / period))]))


def circle(radius=6.0):
    angle = np.linspace(0, math.tau, 300, endpoint=False)
    return rpc_ros.Path(radius * np.column_stack([np.sin(angle), 1 - np.cos(angle)]), closed=True)


def line(length):
    return rpc_ros.Path([(0, 0), (length, 0)])


def controller(path, band=BAND, **options):
    return rpc_ros.Controller(path, rpc_ros.Limits(), band, **options)


def errors(path, states):
    """Return each state's distance to the lines between the path's points."""
    points = path.xy @ (1, 1j)
    points = np.append(points, points[0]) if path.closed else points
    lines, z = np.diff(points), (states[:, :2] @ (1, 1j))[:, None] - points[:-1]
    return np.abs(z - np.clip((z / lines).real, 0, 1) * lines).min(axis=1)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
