"""A 1:10 car and a tractor as they are met in the field, sharing no code with the simulator."""

import collections
import itertools
import math

import numpy as np
from scipy.spatial import cKDTree

import rpc_ros

SMALL = {"wheelbase": 0.33, "lock": 0.42, "servo": 3.2, "delay": 0.04, "lag": 0.05}
SMALL |= {"speed_lag": 0.15, "band": (0.8, 1.2), "rate": 40, "noise": 0.01, "size": 1.0}
TRACTOR = {"wheelbase": 2.4, "lock": 0.6, "servo": 0.6, "delay": 0.1, "lag": 0.15}
TRACTOR |= {"speed_lag": 0.4, "band": (2.0, 3.0), "rate": 20, "noise": 0.02, "size": 3.5}
KINDS = {"small": SMALL, "tractor": TRACTOR}
STEP = 0.005


def course(size):
    """A straight, then quarter circles to the left, right and left, each with a straight."""
    quarter = math.pi / 2 * 2.5
    pieces = [(6, 0), (quarter, 0.4), (3, 0), (quarter, -0.4), (3, 0), (quarter, 0.4), (3, 0)]
    bends = np.concatenate([np.full(round(length / 0.01), bend) for length, bend in pieces])
    points = size * np.r_[0, np.cumsum(0.01 * np.exp(1j * np.cumsum(0.01 * bends)))][::5]
    return rpc_ros.Path(np.column_stack([points.real, points.imag]))


class FieldCar:
    """With no `speed_lag` it takes the acceleration. `report` rewrites (x, y, yaw, v)."""

    def __init__(self, kind="small", seed=0, **changes):
        self.steer_delay, self.reverses, self.drag, self.slope = None, False, 0.1, 0.0
        self.report, self.lever, self.linkage = lambda car, *state: state, 0.0, lambda wheel: wheel
        self.mux = lambda car, command: command
        self.__dict__.update(KINDS[kind] | changes)
        self.rng, self.path = np.random.default_rng(seed), course(self.size)
        self.t = self.x = self.y = self.yaw = self.v = self.wheel = 0.0
        self.x -= self.lever
        self.sent = collections.deque([rpc_ros.Command(0, 0)] * 500, maxlen=500)
        self.log, self.commands = [], []

    def pilot(self, **options):
        return rpc_ros.Controller(self.path, rpc_ros.Limits(self.lock), self.band, **options)

    def drive(self, pilot, seconds=70.0, each=None):
        for _ in range(round(seconds * self.rate)):
            if each:
                each(self, pilot)
            point = complex(self.x, self.y) + self.lever * np.exp(1j * self.yaw)
            noise = self.rng.normal(size=4) * (self.noise, self.noise, 0.005, 0.02)
            state = np.add((point.real, point.imag, self.yaw, self.v), noise).tolist()
            self.commands.append(pilot.step(self.t, *self.report(self, *state)))
            self.log.append((point.real, point.imag, self.v))
            for _ in range(round(1 / self.rate / STEP)):
                self._move(self.commands[-1])
            if self.status == "goal_reached":
                break
        return self

    def _move(self, command):
        self.sent.appendleft(self.mux(self, command))
        drive = self.sent[round(self.delay / STEP)]
        steer = self.sent[round((self.steer_delay or self.delay) / STEP)].steer
        self.wheel += STEP * max(-self.servo, min(self.servo, (steer - self.wheel) / self.lag))
        accel = (drive.speed - self.v) / self.speed_lag if self.speed_lag else drive.accel
        push = accel if self.reverses or self.speed_lag else max(accel, 0.0)
        v = self.v + STEP * (push - self.slope)
        self.v = math.copysign(max(0.0, abs(v) - STEP * (self.drag + push - accel)), v)
        self.yaw += STEP * self.v * math.tan(self.linkage(self.wheel)) / self.wheelbase
        self.x += STEP * self.v * math.cos(self.yaw)
        self.y += STEP * self.v * math.sin(self.yaw)
        self.t += STEP

    @property
    def status(self):
        return self.commands[-1].status

    @property
    def furthest(self):
        return cKDTree(self.path.curve.xy).query(np.array(self.log)[:, :2])[0].max()

    @property
    def fastest(self):
        return np.abs(np.array(self.log)[:, 2]).max()

    @property
    def distance(self):
        return np.abs(np.array(self.log)[:, 2]).sum() / self.rate

    @property
    def halts(self):
        halted = [command.status.startswith(("stopping:", "stopped:")) for command in self.commands]
        return sum(now > before for before, now in itertools.pairwise(halted))

    @property
    def restarts(self):
        modes = [command.mode.value for command in self.commands]
        return sum(pair == ("stopped", "tracking") for pair in itertools.pairwise(modes))
