"""The tree of transforms, and poses as corrections. Both trees must give the same answers."""

import importlib.util
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from nav_msgs.srv import GetPlan
from ros_graph import LATCHED, pose

from rpc_ros.nodes.conversion.messages import header
from rpc_ros.nodes.localisation.fixes import Fixes
from rpc_ros.nodes.localisation.tree import LatestTree, Tf2Tree, flat

pytestmark = pytest.mark.ros
WITH_TF2 = pytest.mark.skipif(not importlib.util.find_spec("tf2_ros"), reason="needs tf2_ros")
TREES = pytest.mark.parametrize("make", [LatestTree, pytest.param(Tf2Tree, marks=WITH_TF2)])
TRIPLES = st.tuples(*[st.floats(-3, 3)] * 3)


def link(parent, child, place=(0, 0, 0), angles=(0, 0, 0), t=1.0):
    message = TransformStamped(header=header(parent, t), child_frame_id=child)
    turn = Rotation.from_euler("xyz", angles).as_quat().tolist()
    message.transform.rotation = Quaternion(**dict(zip("xyzw", turn, strict=True)))
    message.transform.translation = Vector3(**dict(zip("xyz", map(float, place), strict=True)))
    return message


@TREES
@given(poses=st.lists(st.tuples(TRIPLES, TRIPLES), min_size=3, max_size=3), point=TRIPLES)
def test_a_point_is_carried_up_one_branch_and_down_another(make, poses, point):
    tree = make()
    for frames, step in zip(("ab", "bc", "ad"), poses, strict=True):
        tree.add(link(*frames, *step), static=frames == "bc")
    (b, c, d), (rb, rc, rd) = zip(
        *((p, Rotation.from_euler("xyz", a)) for p, a in poses), strict=True
    )
    expected = rd.inv().apply(rb.apply(rc.apply(point) + c) + b - np.array(d))
    assert (tree.find("d", "c").matrix @ (*point, 1))[:3] == pytest.approx(expected, abs=1e-9)


@TREES
def test_the_newest_link_counts_and_only_static_ones_outlast_a_restart(make):
    tree = make()
    tree.add(link("/map", "odom", (2, 0, 0), (0, 0, 0.5), t=9), False)
    tree.add(link("map", "odom", (1, 0, 0), t=8), False)
    tree.add(link("earth", "map", (0, 5, 0)), True)
    assert flat(tree.find("earth", "odom").matrix) == pytest.approx((2, 5, 0.5))
    assert (tree.find("earth", "odom").stamp, tree.find("map", "earth").stamp) == (9, math.inf)
    assert tree.find("map", "moon") is tree.find("map", "") is None
    tree.clear()
    assert tree.find("map", "odom") is None
    assert tree.find("earth", "map") is not None


@TREES
def test_a_moving_link_with_no_stamp_does_not_pass_for_a_static_one(make):
    tree, unstamped = make(), link("map", "odom", t=0)
    tree.add(unstamped, False)
    tree.add(link("earth", "map", t=0), True)
    assert tree.find("map", "odom").stamp == pytest.approx(0, abs=1e-6)
    assert tree.find("earth", "odom").stamp == pytest.approx(0, abs=1e-6)
    assert tree.find("earth", "map").stamp == math.inf
    assert unstamped == link("map", "odom", t=0)


@TREES
def test_a_loop_or_a_link_that_is_no_pose_gives_nothing(make):
    tree = make()
    for each in (link("a", "b"), link("b", "a"), link("a", "c", (math.nan, 0, 0)), link("x", "y")):
        tree.add(each, False)
    assert tree.find("a", "c") is tree.find("x", "a") is None


def driven(fixes, start, end, speed=1.0):
    for t in np.arange(start, end, 0.02):
        fixes.add_odometry(t, (speed * t, 0.0, 0.0))


@pytest.mark.parametrize("stamp", [1.51, 2.31], ids=["late", "early"])
def test_a_pose_is_paired_with_the_odometry_of_its_stamp(stamp):
    fixes = Fixes(1.0)
    driven(fixes, 1, 2)
    fixes.add_pose(stamp, (10, stamp, math.pi / 2), "map")
    driven(fixes, 2, 2.5)
    assert fixes.correction == pytest.approx((10, 0, math.pi / 2))


@pytest.mark.parametrize("stamp", [3.0, 1e9])
@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_a_pose_of_another_time_holds_only_for_a_car_at_rest(stamp, speed):
    fixes = Fixes(1.0)
    driven(fixes, 100, 101, speed)
    fixes.add_pose(stamp, (1, 2, 0), "map")
    assert (fixes.correction, fixes.unpaired) == ((None, True) if speed else ((1, 2, 0), False))


@pytest.mark.parametrize(("speed", "stale"), [(0.0, False), (0.2, False), (0.5, True)])
def test_poses_go_stale_by_the_distance_driven(speed, stale):
    fixes = Fixes(1.0)
    driven(fixes, 1, 2, speed)
    fixes.add_pose(1.9, (0, 0, 0), "map")
    driven(fixes, 2, 5, speed)
    assert fixes.stale == stale


def test_a_pose_that_comes_before_the_odometry_is_not_paired_with_itself(graph):
    paths = graph.listen(PathMessage, "path", LATCHED)
    graph.start("planner", {"localisation": "pose"})
    goals, seen = graph.publisher(PoseStamped, "goal_pose"), pose(20, 5)
    seen.header.stamp.sec = 7
    graph.node.create_publisher(PoseStamped, "pose", LATCHED).publish(seen)
    goals.publish(pose(30, 5))
    graph.wait(lambda: paths)
    odometry = graph.publisher(Odometry, "odom")
    graph.node.create_timer(0.02, lambda: odometry.publish(Odometry(header=header("odom", 8))))
    asked = {"start": pose(0, 0, "odom"), "goal": pose(30, 5)}
    plan = graph.wait(lambda: graph.call(GetPlan, "planner/plan", **asked).plan.poses)
    assert (plan[0].pose.position.x, plan[0].pose.position.y) == pytest.approx((20, 5))
