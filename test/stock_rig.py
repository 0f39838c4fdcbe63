"""A stock robot and our nodes, set up from a preset as `vehicle.launch.py` would."""

import json
import math

import numpy as np
from cars import errors
from conftest import ROOT

import rpc_ros
from rpc_ros.bringup.vehicles import load_vehicle
from rpc_ros.bringup.wiring import finish, merge
from rpc_ros.nodes.settings import everywhere
from rpc_ros.rigid import Rigid
from rpc_ros.sim.scenario import track_path
from rpc_ros.sim.schema import Track

START = Rigid(5, -3, 1.0)  # of the robot, on the map
BENDS = [(3, 0), (1, 0.35), (3, 0.35), (2, -0.35), (3, -0.35), (1, 0), (2, 0)]
WHEELS = {"driver": "ros2_control", "wheelbase": 0.325, "assumed": 0.325, "lock": [-0.42, 0.42]}


def course(bends=BENDS):
    """Return a path on the map from where the robot starts."""
    return rpc_ros.Path(START.points(track_path(Track(bends=bends, closed=False)).xy))


class StockRig:
    def __init__(self, graph, env, preset, robot, **parameters):
        self.graph, self.env, self.status = graph, env, graph.status()
        self.diagnosis = graph.diagnoses()
        program = [str(ROOT / "test/stock_robot.py"), json.dumps(robot)]
        self.robot = graph.start("stock_robot", env=env, program=program)
        self._vehicle = load_vehicle(preset, ROOT / "config/vehicles")
        self._parameters = parameters
        self.controller = self.start("controller")
        graph.wait(lambda: "connected" in self.robot.log.read_text())

    def start(self, name, **parameters):
        wiring = merge(self._vehicle.parameters(), everywhere(self._parameters | parameters))
        remappings = self._vehicle.remappings()
        return self.graph.start(name, finish(wiring)[name], env=self.env, remappings=remappings)

    def follow(self, path, on_the_map=True):
        """Give the planner a path file, and enable the car."""
        self.path = path
        np.savetxt(self.graph.folder / "path.csv", path.xy if on_the_map else self.seen(path.xy))
        self.start("planner", path_file="path.csv")
        self.graph.enable()

    @staticmethod
    def seen(xy):
        return START.inverse.points(xy)

    @property
    def rows(self):
        """The true t, x, y and speed while it moved."""
        lines = self.robot.log.read_text().split("\n")[:-1]
        rows = [line.split()[1:] for line in lines if line.startswith("at ")]
        return np.array(rows, dtype=float).reshape(-1, 4)

    def has_driven(self, metres):
        self.graph.wait(lambda: np.hypot(*np.diff(self.rows[:, 1:3], axis=0).T).sum() > metres)

    def comes_to_rest(self):
        self.graph.wait(lambda: self.rows[-1, 3] < 0.06)

    def arrives(self):
        """Return the largest true error, on the way or from the end."""
        self.status.becomes("goal_reached")
        self.comes_to_rest()
        driven = self.rows[:, 1:3]
        return max(float(errors(self.path, driven).max()), math.dist(driven[-1], self.path.xy[-1]))
