import importlib.util
import os
import random
from pathlib import Path

import message_packages
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Set before anything can start ROS. Parallel workers each get a domain of their own.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_RUN = random.Random(os.environ.get("PYTEST_XDIST_TESTRUNUID", os.getpid())).randrange(100)
os.environ["ROS_DOMAIN_ID"] = str(1 + (_RUN + _WORKER) % 100)
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
for _name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(_name, None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Helpers that import rclpy.
collect_ignore = [
    "outside_driver.py",
    "ros_graph.py",
    "stock_robot.py",
    "stock_rig.py",
    "follow_path_client.py",
]
ROOT = Path(__file__).parents[1]


@pytest.fixture
def outside_data():
    folder = Path(os.environ.get("RPC_ROS_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public tracks and obstacle fields are absent; set RPC_ROS_DATA")
    return folder


@pytest.fixture
def graph(tmp_path):
    if importlib.util.find_spec("rclpy") is None:
        pytest.skip("rclpy is not installed")
    from ros_graph import Graph

    with Graph(tmp_path) as running:
        yield running


@pytest.fixture(scope="session")
def generated():
    if not message_packages.available():
        pytest.skip("ackermann_msgs and tf2_msgs are neither installed nor possible to generate")
    return message_packages.environment()
