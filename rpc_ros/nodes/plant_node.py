"""The simulated vehicle as a node."""

from __future__ import annotations

import dataclasses
import math
import time
from typing import Any

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.commands import CommandLink, Received
from rpc_ros.nodes.conversion.messages import header, quaternion
from rpc_ros.nodes.settings import PlantSettings
from rpc_ros.sim.scenario import load_scenario, realise
from rpc_ros.sim.world import World
from rpc_ros.state import State

_TRAIL_POINTS = 25  # in one piece of the driven line; only the newest piece is sent again
_TRAIL_PIECES = 2000


class PlantNode(BaseNode):
    """Steps the world once for each odometry period. Under load it slows down rather than skip."""

    def __init__(self) -> None:
        super().__init__("plant")
        self._settings = settings = self.settings_from(PlantSettings)
        scenario = realise(load_scenario(settings.scenario, settings.path_file), settings.seed)
        if settings.driver != "scenario":
            vehicle = dataclasses.replace(scenario.vehicle, driver=settings.driver)
            scenario = dataclasses.replace(scenario, vehicle=vehicle)
        self._world = world = World(scenario, settings.seed)
        self._started = False
        self._epoch = 0.0 if settings.publish_clock else time.time()  # the stamp at world time 0
        self._body = f"{self.get_namespace()}/base_link".lstrip("/")
        self._trail: list[tuple[float, float]] = []
        self._piece = 0
        CommandLink(self, settings.interface, world.chassis.wheelbase).listen(self._on_command)
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._truth = self.create_publisher(Float64MultiArray, "~/truth", 100)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 10)
        self._clock_out = (
            self.create_publisher(Clock, "/clock", 10) if settings.publish_clock else None
        )
        self._tf = self._tf_publisher()
        ground = markers.terrain(settings.frame, scenario, world.state)
        self.create_publisher(MarkerArray, "~/terrain", LATCHED).publish(ground)
        seen = markers.cylinders(settings.frame, "scenario", scenario.obstacles)
        self.create_publisher(MarkerArray, "obstacles", LATCHED).publish(seen)
        self.every(world.odometer.period, self._tick)
        self.every(0.1, self._show)

    def _tf_publisher(self) -> Any:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            self.get_logger().info("tf2_msgs is not installed, so /tf is not published")
            return None
        return self.create_publisher(TFMessage, "/tf", 100)

    def _on_command(self, command: Received) -> None:
        # A controller that is waiting sends stops, and those must not spoil a flying start.
        self._started |= (command.accel or 0.0) > 0.0 or (command.speed or 0.0) > 0.0
        if self._started:
            self._world.command(command.accel, command.steer, command.speed)

    def _tick(self) -> None:
        world, yaw_rate = self._world, 0.0
        if self._started:
            t, yaw = world.t, world.state.yaw
            measured = world.tick()
            yaw_rate = (world.state.yaw - yaw) / (world.t - t)
            if self._truth.get_subscription_count():
                self._truth.publish(
                    Float64MultiArray(data=[float(value) for value in world.truth()])
                )
        else:
            self._epoch += world.odometer.period
            measured = world.odometer.read(-1.0, world.state._replace(v=0.0))
        head = header(self._settings.frame, self._epoch + world.t)
        if self._clock_out is not None:
            self._clock_out.publish(Clock(clock=head.stamp))
        if measured is not None:
            self._report(head, measured, yaw_rate)

    def _report(self, head: Any, state: State, yaw_rate: float) -> None:
        message = Odometry(header=head, child_frame_id=self._body)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, pose.orientation = state.x, state.y, quaternion(state.yaw)
        twist.linear.x, twist.angular.z = state.v, yaw_rate
        self._odometry.publish(message)
        if self._tf is not None:
            stamped = TransformStamped(header=head, child_frame_id=self._body)
            transform = stamped.transform
            transform.translation.x, transform.translation.y = state.x, state.y
            transform.rotation = pose.orientation
            self._tf.publish(self._tf.msg_type(transforms=[stamped]))

    def _show(self) -> None:
        state, frame = self._world.state, self._settings.frame
        if len(self._trail) >= _TRAIL_POINTS:
            self._trail = self._trail[-1:]
            self._piece = (self._piece + 1) % _TRAIL_PIECES
        if not self._trail or math.dist(self._trail[-1], state[:2]) > 0.05:
            self._trail.append(state[:2])
        if self._markers.get_subscription_count():
            car = markers.car(frame, state, self._world.scenario.footprint)
            driven = markers.line(frame, "driven", markers.BLUE, self._trail, self._piece)
            self._markers.publish(MarkerArray(markers=[car, driven]))
