"""Nav2's FollowPath action, with a real client and a stock robot."""

import json

import message_packages
import numpy as np
import pytest
from conftest import ROOT

pytest.importorskip("rclpy")
from action_msgs.msg import GoalStatus
from nav_msgs.msg import Path as PathMessage
from ros_graph import path
from stock_rig import WHEELS, StockRig, course

pytestmark = pytest.mark.ros
ROBOT = WHEELS | {"localiser": "amcl_tf"}
LINE = course([(12, 0)])
TF_ERROR, INVALID_PATH, NO_PROGRESS, NO_VALID_CONTROL = 102, 103, 105, 106


@pytest.fixture
def rig(graph, generated):
    def start(distribution="jazzy", robot=ROBOT, preset="ros2_control", **parameters):
        env = message_packages.with_nav2(distribution)
        # The machine that runs the tests may stall for longer than a robot's would.
        return StockRig(graph, env, preset, robot, **{"safety.odom_timeout": 1.0} | parameters)

    return start


class Client:
    def __init__(self, rig, xy, **options):
        task = json.dumps({"path": np.asarray(xy, dtype=float).tolist(), **options})
        program = [str(ROOT / "test/follow_path_client.py"), task]
        self.graph, self.process = rig.graph, rig.graph.start("c", env=rig.env, program=program)

    def said(self, key):
        lines = self.process.log.read_text().split("\n")[:-1]
        return [row for row in (json.loads(x) for x in lines if x[:1] == "{") if key in row]

    def result(self):
        return self.graph.wait(lambda: [row for row in self.said("status") if row["last"]])[0]


@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_a_fresh_goal_every_second_is_driven_to_the_end_with_no_halt(
    graph, rig, distribution, record_property
):
    rig = rig(distribution)
    rig.path = course()
    graph.enable()
    client = Client(rig, rig.path.xy, renew=True)
    assert client.result()["status"] == GoalStatus.STATUS_SUCCEEDED
    record_property("error", error := rig.arrives())
    assert error <= 0.15
    replaced = client.said("status")[:-1]
    assert len(replaced) >= 10
    assert {row["status"] for row in replaced} == {GoalStatus.STATUS_ABORTED}
    assert ("error_msg" in replaced[0]) == (distribution == "jazzy")
    speeds = rig.rows[:, 3]
    cruise = np.flatnonzero(speeds > 0.8)
    assert speeds[cruise[0] : cruise[-1]].min() > 0.7
    left = [row["left"] for row in client.said("left")]
    assert left[0] == pytest.approx(rig.path.length, abs=0.3)
    assert left[-1] < 0.2
    assert np.median([row["speed"] for row in client.said("left")]) == pytest.approx(1, abs=0.2)


def test_cancel_stops_the_car_and_another_goal_takes_it_on(graph, rig):
    rig = rig()
    rig.path = LINE
    graph.enable()
    assert Client(rig, LINE.xy, cancel_at=9.0).result()["status"] == GoalStatus.STATUS_CANCELED
    rig.status.becomes("waiting", "cancelled")
    rig.comes_to_rest()
    assert rig.seen(rig.rows[:, 1:3])[-1, 0] < 5
    assert Client(rig, LINE.xy).result()["status"] == GoalStatus.STATUS_SUCCEEDED
    assert rig.arrives() <= 0.15


def test_a_goal_that_fails_says_why_and_leaves_no_path_behind(graph, rig):
    rig = rig(follow_path_patience=2.0)

    def fails(code, words, *goal, **options):
        result = Client(rig, *goal, **options).result()
        assert (result["status"], result["error_code"]) == (GoalStatus.STATUS_ABORTED, code)
        assert words in result["error_msg"]

    fails(NO_VALID_CONTROL, "disabled", LINE.xy)
    rig.status.becomes("disabled")
    graph.enable()
    rig.status.becomes("waiting", "follow_path failed")
    fails(INVALID_PATH, "at least 2", LINE.xy[:1])
    fails(TF_ERROR, "from 'odom' to 'earth'", LINE.xy, frame="earth")
    fails(NO_PROGRESS, "more than 5 m away", LINE.xy + 30)
    assert not len(rig.rows)


def test_a_goal_gives_way_to_a_path_on_the_topic_and_to_disabling(graph, rig):
    rig = rig()
    graph.enable()
    client = Client(rig, LINE.xy)
    rig.has_driven(0.5)
    graph.publisher(PathMessage, "path", listeners=2).publish(path(LINE.xy))
    assert "replaced by a path" in client.result()["error_msg"]
    client = Client(rig, LINE.xy)
    graph.wait(lambda: client.said("left"))
    graph.enable(False)
    assert "disabled" in client.result()["error_msg"]
    rig.comes_to_rest()
