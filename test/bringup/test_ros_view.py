"""The live page, in a real browser."""

import json
import math
import os
import re
import shutil
import signal
import socket
import sys

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("viser")
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from ros_graph import LATCHED, start_all, track
from std_msgs.msg import Float64MultiArray, String
from visualization_msgs.msg import MarkerArray

from rpc_ros.cli import run
from rpc_ros.sim.world import Truth
from rpc_ros.view.server import serve

pytestmark = pytest.mark.ros
NAME = "<img src=x> **yard**"
YARD = f"""
name: "{NAME}"
sensors: {{position_noise: 0.01, yaw_noise: 0.005, speed_noise: 0.02}}
speed_band: [1.0, 1.3]
goal: [12, 2]
obstacles: [[6, -2, 1]]
"""
FLAGS = "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking"


@pytest.fixture
def page():
    names = "chromium", "chromium-browser", "google-chrome"
    if (browser := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("there is no Chromium or Chrome on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        opened = driver.chromium.launch(executable_path=browser, args=FLAGS)
        page = opened.new_page(viewport={"width": 1000, "height": 800})
        page.set_default_timeout(180_000)
        yield page
        opened.close()


def field(page, label):
    return page.locator(f"//label[.='{label}']/following::input[1]")


def shows(page, label, text):
    both = [field(page, label).element_handle(), text]
    page.wait_for_function("([field, text]) => field.value == text", arg=both, polling=100)


def test_a_user_clicks_a_goal_reverses_the_steering_and_sees_the_car_cope(graph, page):
    (graph.folder / "s.yaml").write_text(YARD)
    command = [sys.executable, "-m", "rpc_ros", "sim", "s.yaml", "--view", "0", "--out", "here"]
    process, requests = graph.spawn(command, start_new_session=True), []
    address = graph.wait(lambda: re.search(r"http://127\.0\.0\.1:\d+", process.log.read_text()))[0]
    goals, odometry = graph.listen(PoseStamped, "/goal_pose"), graph.listen(Odometry, "/odom", 1)
    graph.status("/").becomes("goal_reached")
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    shows(page, "State", "goal_reached")
    shows(page, "Scenario", NAME)
    assert not page.locator("img[src=x], strong, [class*=icon-share]").count()

    page.mouse.click(60, 600)
    shows(page, "State", "tracking")
    page.get_by_role("button", name="Reverse").click()
    shows(page, "Declared", "steer reversed")
    shows(page, "State", "goal_reached")
    page.screenshot(path=graph.folder / "page.png")
    goal = graph.wait(lambda: goals)[0].pose.position
    graph.wait(lambda: math.dist(track(odometry)[-1, :2], (goal.x, goal.y)) < 0.3)
    assert math.dist((goal.x, goal.y), (12, 2)) > 8

    obstacles = graph.listen(MarkerArray, "/planner/obstacles", LATCHED)
    field(page, "A click").click()
    page.get_by_role("option", name="drops an obstacle").click()
    page.mouse.click(300, 300)
    graph.wait(lambda: obstacles and len(obstacles[-1].markers) == 3)  # one clears the old ones
    page.get_by_role("button", name="Remove dropped ones").click()
    graph.wait(lambda: len(obstacles[-1].markers) == 2)
    assert all(url.startswith((address, "blob:", "data:")) for url in requests)

    page.close()
    count = len(odometry)
    graph.wait(lambda: len(odometry) > count + 50)
    os.killpg(process.pid, signal.SIGINT)
    graph.wait(lambda: process.poll() is not None)
    assert process.returncode == 0
    assert "Traceback" not in process.log.read_text()
    assert json.loads((graph.folder / "here/summary.json").read_text())["reached_goal"]


def test_the_page_is_served_to_this_machine_only_and_is_never_shared():
    with serve(0) as server:
        assert server.get_host() == "127.0.0.1"
        assert server.request_share_url() is None
        assert server._share_tunnel is None


def test_a_port_in_use_gets_one_line(capsys, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert run(["sim", "--view", str(port), "--out", str(tmp_path)]) == 2
    cause = f"cannot serve on port {port}: address already in use; give --view another"
    assert capsys.readouterr() == ("", f"error: {cause}\n")


def test_a_missing_viser_and_a_misplaced_scenario_are_named(capsys, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "viser", None)
    assert run(["sim", "--view", "--out", str(tmp_path)]) == 2
    assert '".[view]"' in capsys.readouterr().err
    assert run(["sim", "--view", "limp_home"]) == 2
    assert "a scenario goes before --view" in capsys.readouterr().err


def test_the_plant_takes_faults_and_a_repair_from_a_terminal(graph):
    rows = graph.listen(Float64MultiArray, "plant/truth")
    plant = start_all(graph, "goal: [500, 0]\n")[0]["plant"]
    faults = graph.publisher(String, "plant/fault")
    for text, gain in [
        ("{kind: steer_gain, value: 0.5}", 0.5),
        ("steer_reversed", -0.5),
        ("repair", 1.0),
    ]:
        faults.publish(String(data=text))
        graph.wait(lambda g=gain: rows and abs(Truth(*rows[-1].data).true_steer_gain - g) < 0.1)
    faults.publish(String(data="kind: steer_gian"))
    graph.wait(lambda: "kind must be one of" in plant.log.read_text())
    assert plant.poll() is None
