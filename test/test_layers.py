import ast
import subprocess
import sys

import pytest
from conftest import ROOT

import rpc_ros

LAYERS = [
    "reach",
    "paths",
    "planning",
    "learning",
    "safety",
    "control",
    "logs",
    "sim",
    "bench",
    "view",
    "nodes",
    "bringup",
]
TOP = {"cli", "__main__", "__init__", "api"}
ROS = (
    "rclpy",
    "launch",
    "launch_ros",
    "ament_index_python",
    "builtin_interfaces",
    "rcl_interfaces",
)


def rank(name):
    return LAYERS.index(name) if name in LAYERS else len(LAYERS) if name in TOP else -1


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_only_upward_and_only_the_last_two_layers_import_ros():
    files = list((ROOT / "rpc_ros").rglob("*.py"))
    assert files
    for file in files:
        layer = file.relative_to(ROOT / "rpc_ros").parts[0].removesuffix(".py")
        for name in imports(file):
            if name[0] == "rpc_ros":
                assert rank(name[1]) <= rank(layer), f"{file} imports {name}"
            elif name[0] in ROS or name[0].endswith(("_msgs", "_srvs")):
                assert layer in ("nodes", "bringup"), f"{file} imports {name}"


def test_every_folder_is_a_layer():
    assert {file.parent.name for file in ROOT.glob("rpc_ros/*/__init__.py")} == set(LAYERS)


def test_the_learner_knows_no_path():
    used = {
        tuple(name[:2]) for file in ROOT.glob("rpc_ros/learning/*.py") for name in imports(file)
    }
    assert ("rpc_ros", "reach") in used
    assert not used & {("rpc_ros", "paths"), ("rpc_ros", "planning")}


def test_heavy_packages_are_imported_only_where_they_are_used():
    code = "import sys, rpc_ros.cli, rpc_ros.api; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert not {
        "cvxpy",
        "matplotlib",
        "rclpy",
        "mujoco",
        "casadi",
        "rosbags",
        "viser",
        "pyproj",
    } & set(loaded.split())


def test_every_public_name_loads_and_others_do_not():
    assert all(hasattr(rpc_ros, name) for name in rpc_ros.__all__)
    with pytest.raises(AttributeError):
        _ = rpc_ros.Nothing
