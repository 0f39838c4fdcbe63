"""Generates the message packages that the ROS wheels lack, so that tests use the real types."""

import fcntl
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

PACKAGES = {
    "ackermann_msgs": {
        "AckermannDrive": [
            f"float32 {name}"
            for name in (
                "steering_angle",
                "steering_angle_velocity",
                "speed",
                "acceleration",
                "jerk",
            )
        ],
        "AckermannDriveStamped": ["std_msgs/Header header", "AckermannDrive drive"],
    },
    "tf2_msgs": {"TFMessage": ["geometry_msgs/TransformStamped[] transforms"]},
}
_GOAL = ["nav_msgs/Path path", "string controller_id", "string goal_checker_id"]
_FEEDBACK = ["---", "float32 distance_to_goal", "float32 speed"]
_ERRORS = """UNKNOWN INVALID_CONTROLLER TF_ERROR INVALID_PATH PATIENCE_EXCEEDED
    FAILED_TO_MAKE_PROGRESS NO_VALID_CONTROL CONTROLLER_TIMED_OUT"""
FOLLOW_PATH = {
    "humble": [*_GOAL, "---", "std_msgs/Empty result", *_FEEDBACK],
    "jazzy": [
        *_GOAL,
        "string progress_checker_id",
        "---",
        "uint16 NONE=0",
        *(f"uint16 {name}={code}" for code, name in enumerate(_ERRORS.split(), 100)),
        "std_msgs/Empty result",
        "uint16 error_code",
        "string error_msg",
        *_FEEDBACK,
    ],
}
PREFIX = Path(sys.prefix)


def available():
    """Whether the packages are installed, or can be generated here."""
    installed = all(importlib.util.find_spec(name) for name in PACKAGES)
    return installed or (
        (PREFIX / "share/rosidl_default_generators").is_dir() and bool(shutil.which("c++"))
    )


def environment():
    """Return the variables under which a process finds both packages. They are built once."""
    if all(importlib.util.find_spec(name) for name in PACKAGES):
        return {}
    packages = {
        name: {f"msg/{key}.msg": value for key, value in messages.items()}
        for name, messages in PACKAGES.items()
    }
    return _overlay("generated_messages", packages, {})


def with_nav2(distribution):
    """Return the same with a nav2_msgs that has this distribution's FollowPath."""
    if not (PREFIX / "share/rosidl_default_generators").is_dir():
        pytest.skip("messages are generated only with the ROS wheels")
    packages = {"nav2_msgs": {"action/FollowPath.action": FOLLOW_PATH[distribution]}}
    return _overlay(f"generated_nav2_{distribution}", packages, environment())


def _overlay(folder, packages, below):
    overlay = PREFIX / folder
    overlay.mkdir(exist_ok=True)
    with open(PREFIX / "generated.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for name, files in packages.items():
            if not (overlay / f"{name}.done").exists():
                _repair_wheels()
                generate(name, files, overlay)
                (overlay / f"{name}.done").touch()
    paths = {
        "PYTHONPATH": next(overlay.glob(f"**/{name}/__init__.py")).parents[1],
        "LD_LIBRARY_PATH": overlay / "lib",
        "AMENT_PREFIX_PATH": overlay,
    }
    rest = os.environ | below
    return {k: os.pathsep.join(filter(None, [str(v), rest.get(k)])) for k, v in paths.items()}


def _repair_wheels():
    """Their CMake files name Python's and numpy's headers on the machine that built them."""
    local = f'INTERFACE_INCLUDE_DIRECTORIES "{sysconfig.get_path("include")};{np.get_include()}"'
    for file in PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        file.write_text(
            re.sub(r'INTERFACE_INCLUDE_DIRECTORIES "/[^"]*numpy[^"]*"', local, file.read_text())
        )


def generate(name, files, overlay):
    source = overlay.parent / "generated_sources" / overlay.name / name
    for file, fields in files.items():
        (source / file).parent.mkdir(parents=True, exist_ok=True)
        (source / file).write_text("\n".join(fields) + "\n")
    needs = "std_msgs geometry_msgs rcl_interfaces" + " nav_msgs" * (name == "nav2_msgs")
    (source / "package.xml").write_text(
        f'<package format="3"><name>{name}</name><version>0.0.0</version>'
        '<description>For tests</description><maintainer email="a@b.example">tests</maintainer>'
        "<license>Apache-2.0</license><member_of_group>rosidl_interface_packages</member_of_group>"
        "</package>"
    )
    found = ["ament_cmake", "rosidl_default_generators", *needs.split()]
    lines = ["cmake_minimum_required(VERSION 3.20)", f"project({name})"]
    lines += [f"find_package({package} REQUIRED)" for package in found]
    lines += [
        f"rosidl_generate_interfaces({name} {' '.join(files)} DEPENDENCIES {needs})",
        "ament_package()",
    ]
    (source / "CMakeLists.txt").write_text("\n".join(lines) + "\n")
    variables = {"AMENT_PREFIX_PATH": str(PREFIX), "CMAKE_PREFIX_PATH": str(PREFIX)}
    variables["PATH"] = f"{PREFIX / 'bin'}{os.pathsep}{os.environ['PATH']}"
    configure = [f"-DCMAKE_INSTALL_PREFIX={overlay}", f"-DPython3_EXECUTABLE={sys.executable}"]
    for step in (["-B", "build", *configure], ["--build", "build", "-j2", "--target", "install"]):
        done = subprocess.run(
            ["cmake", *step], cwd=source, env=os.environ | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
