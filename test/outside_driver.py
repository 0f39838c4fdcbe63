"""A vehicle driver that shares no code with the package: `outside_driver.py INTERFACE`.

All but joint_state take only a speed, at 50 Hz. It prints its true position at each step.
"""

import contextlib
import math
import random
import sys

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

WHEELBASE, LOCK, STEP = 0.33, 0.42, 0.02


class Driver:
    def __init__(self, node, interface):
        self.node, self.noise = node, random.Random(0)
        self.place, self.yaw, self.speed, self.wheel, self.ticks = 0j, 0.0, 0.0, 0.0, 0
        self.steer, self.wanted, self.effort = 0.0, 0.0, None
        if interface == "ackermann":
            from ackermann_msgs.msg import AckermannDriveStamped

            link = AckermannDriveStamped, "drive", self.on_drive
        else:
            link = {
                "joint_state": (JointState, "joint_command", self.on_joints),
                "twist": (Twist, "cmd_vel", self.on_twist),
                "twist_stamped": (TwistStamped, "cmd_vel", self.on_stamped),
            }[interface]
        node.create_subscription(
            *link[:2], lambda m: self.hear(link[2], m), qos_profile_sensor_data
        )
        self.connected = False
        self.odometry = node.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        node.create_timer(STEP, self.tick)

    def hear(self, read, message):
        if not self.connected:
            print("connected", flush=True)
        self.connected = True
        read(message)

    def on_drive(self, message):
        self.steer, self.wanted = message.drive.steering_angle, message.drive.speed

    def on_joints(self, message):
        self.steer = message.position[message.name.index("steering")]
        self.effort = message.effort[message.name.index("traction")]

    def on_twist(self, message):
        self.wanted = message.linear.x
        self.steer = math.atan(WHEELBASE * message.angular.z / self.wanted) if self.wanted else 0.0

    def on_stamped(self, message):
        stamp = message.header.stamp
        if abs(self.ticks * STEP - stamp.sec - 1e-9 * stamp.nanosec) < 1.0:
            self.on_twist(message.twist)

    def tick(self):
        push = (self.wanted - self.speed) / 0.12 if self.effort is None else self.effort - 0.3
        self.speed = max(0.0, self.speed + max(-6.0, min(6.0, push)) * STEP)
        self.wheel += max(
            -3.2 * STEP, min(3.2 * STEP, max(-LOCK, min(LOCK, self.steer)) - self.wheel)
        )
        turn = self.speed * STEP * math.tan(self.wheel) / WHEELBASE
        self.place += (
            self.speed
            * STEP
            * complex(math.cos(self.yaw + turn / 2), math.sin(self.yaw + turn / 2))
        )
        self.yaw += turn
        self.ticks += 1
        message, gauss = Odometry(), self.noise.gauss
        message.header.frame_id = "odom"
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(
            self.ticks * 20_000_000, 10**9
        )
        pose, yaw = message.pose.pose, gauss(self.yaw, 0.005)
        pose.position.x, pose.position.y = (
            gauss(self.place.real, 0.01),
            gauss(self.place.imag, 0.01),
        )
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        message.twist.twist.linear.x = gauss(self.speed, 0.02)
        self.odometry.publish(message)
        if self.speed > 0.0:
            print("at", self.place.real, self.place.imag, flush=True)


if __name__ == "__main__":
    rclpy.init()
    driver = Driver(rclpy.create_node("outside_driver"), sys.argv[1])
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(driver.node)
