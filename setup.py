"""Builds with colcon (ament_python) and with pip."""

from glob import glob

from setuptools import find_packages, setup

NODES = ("plant", "planner", "grs_estimator", "controller")
MESSAGES = ("nav-msgs", "sensor-msgs", "visualization-msgs", "diagnostic-msgs", "std-srvs")
# With these, the tests generate the two message packages that the ROS wheels lack.
GENERATORS = (
    "rosidl-default-generators",
    "rosidl-core-generators",
    "ament-cmake",
    "ament-cmake-include-directories",
    "ament-cmake-ros",
    "ament-package",
)

setup(
    name="rpc_ros",
    version="0.1.0",
    description="Drive a car-like robot along a path without a model of it",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["rpc_ros", "rpc_ros.*"]),
    package_data={"rpc_ros": ["py.typed", "sim/scenarios/*.yaml", "sim/maps/*", "bench/*.json"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rpc_ros"]),
        ("share/rpc_ros", ["package.xml"]),
        ("share/rpc_ros/launch", glob("launch/*.launch.py")),
        ("share/rpc_ros/config", glob("config/*.*")),
        ("share/rpc_ros/config/vehicles", glob("config/vehicles/*.yaml")),
    ],
    install_requires=["numpy>=1.21", "scipy>=1.8", "cvxpy", "matplotlib>=3.5", "PyYAML", "pillow"],
    extras_require={
        "ros": ["ros-rclpy[fastrtps]", *(f"ros-{name}" for name in MESSAGES)],
        "bench": ["mujoco", "commonroad-vehicle-models", "casadi"],
        "bags": ["rosbags"],
        "gps": ["pyproj"],
        "view": ["viser>=1.1.1,<2"],
        "test": ["pytest", "pytest-xdist>=3.2", "hypothesis", "playwright"],
        "dev": [
            "ruff",
            "mypy",
            "types-PyYAML",
            "cmake<4",
            "catkin-pkg",
            *(f"ros-{name}" for name in GENERATORS),
        ],
    },
    entry_points={
        "console_scripts": [
            "rpc = rpc_ros.__main__:main",
            *(f"{name} = rpc_ros.nodes.{name}:main" for name in NODES),
        ]
    },
    zip_safe=False,
)
