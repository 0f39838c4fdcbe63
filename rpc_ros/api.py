"""The public Python names, reached as `rpc_ros.NAME`."""

from rpc_ros.control.command import Command, Mode
from rpc_ros.control.controller import Controller
from rpc_ros.errors import InputError, PlanningError, RpcError
from rpc_ros.learning.estimator import Estimator
from rpc_ros.paths.path import Path
from rpc_ros.paths.reading.files import load_path
from rpc_ros.planning.planner import plan
from rpc_ros.planning.shapes.map_files import load_map
from rpc_ros.reach.sets import GuaranteedSet, guaranteed_set
from rpc_ros.reach.synthesis import Tuning
from rpc_ros.settings import Footprint, Limits, Safety

__all__ = [
    "Command",
    "Controller",
    "Estimator",
    "Footprint",
    "GuaranteedSet",
    "InputError",
    "Limits",
    "Mode",
    "Path",
    "PlanningError",
    "RpcError",
    "Safety",
    "Tuning",
    "guaranteed_set",
    "load_map",
    "load_path",
    "plan",
]
