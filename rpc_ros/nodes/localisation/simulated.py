"""What the plant says about where it is: odometry, and with a localiser the tree of REP 105."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from rpc_ros.arrays import Pose
from rpc_ros.logs.decoding import seconds
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion.messages import header, quaternion
from rpc_ros.nodes.lockstep import ODOMETRY_FRAME
from rpc_ros.sim.reckoning import Reckoning
from rpc_ros.state import State

_AHEAD = 1.0  # s by which the correction is dated ahead, as AMCL's is


class SimulatedOutputs:
    """A world that is itself called `odom` leaves no room for a localiser, so it has none."""

    def __init__(self, node: BaseNode, world: str, reckoning: Reckoning | None) -> None:
        localised = reckoning and reckoning.localised and not world.endswith(ODOMETRY_FRAME)
        self._world, self._reckoning = world, reckoning if localised else None
        self.body = f"{node.get_namespace()}/base_link".lstrip("/")
        self._frame = f"{node.get_namespace()}/{ODOMETRY_FRAME}".lstrip("/") if localised else world
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        if localised:
            self._poses = node.create_publisher(PoseWithCovarianceStamped, "pose", LATCHED)
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            node.get_logger().info("tf2_msgs is not installed, so /tf is not published")
            self._tf = None
        else:
            self._tf = node.create_publisher(TFMessage, "/tf", 100)

    def publish(self, stamp: Any, state: State, yaw_rate: float) -> None:
        """Publish one step. The odometry comes last, since it is what the controller answers."""
        head, reckoning = Header(stamp=stamp, frame_id=self._frame), self._reckoning
        if reckoning and reckoning.fix:
            fix = PoseWithCovarianceStamped(header=Header(stamp=stamp, frame_id=self._world))
            _fill(fix.pose.pose, reckoning.fix)
            self._poses.publish(fix)
        if self._tf is not None:
            links = [_link(head, self.body, state[:3])]
            if reckoning and reckoning.correction:
                ahead = header(self._world, seconds(stamp) + _AHEAD)
                links.append(_link(ahead, self._frame, reckoning.correction))
            self._tf.publish(self._tf.msg_type(transforms=links))
        message = Odometry(header=head, child_frame_id=self.body)
        _fill(message.pose.pose, state[:3])
        message.twist.twist.linear.x, message.twist.twist.angular.z = state.v, yaw_rate
        self._odometry.publish(message)


def _fill(body: Any, pose: Pose) -> None:
    body.position.x, body.position.y, body.orientation = pose[0], pose[1], quaternion(pose[2])


def _link(head: Any, child: str, pose: Pose) -> Any:
    link = TransformStamped(header=head, child_frame_id=child)
    link.transform.translation.x, link.transform.translation.y = pose[:2]
    link.transform.rotation = quaternion(pose[2])
    return link
