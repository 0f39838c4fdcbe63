"""A robot on one of the stock stacks, sharing no code with the package: `stock_robot.py JSON`.

It has a clock of its own, starts away from the map's origin, and prints its true place at each
step. It waits a little for each answer, so that a busy machine slows its time, not its commands.
"""

import cmath
import collections
import contextlib
import json
import math
import random
import sys
from types import SimpleNamespace

import rclpy
from geometry_msgs.msg import (
    PoseStamped,
    PoseWithCovarianceStamped,
    TransformStamped,
    Twist,
    TwistStamped,
)
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from tf2_msgs.msg import TFMessage

START, EPOCH, LASER = (5 - 3j, 1.0), 500.0, 0.27
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
USUAL = {
    "driver": "vesc",  # or "gazebo", "ros2_control"
    "localiser": None,  # or "particle_filter", "amcl_tf", "amcl_pose", "mocap"
    "rate": 50,
    "wheelbase": 0.324,
    "assumed": 0.25,  # the wheelbase that the odometry goes by
    "lock": [-0.263, 0.313],
    "lag": 0.05,
    "odom": "odom",
    "released": [],  # when the dead-man is not held, in s since the first wish to drive
    "halved_at": math.inf,  # m
    "silent": [0, 0],  # when the localiser is, in the same seconds
}


def clip(value, low, high):
    return max(low, min(high, value))


def write(pose, position, orientation):
    position.x, position.y = pose[0].real, pose[0].imag
    orientation.z, orientation.w = math.sin(pose[1] / 2), math.cos(pose[1] / 2)


class Robot:
    def __init__(self, node, options):
        self.o = o = SimpleNamespace(**USUAL | options)
        self.noise, self.dt, self.t, self.began = random.Random(1), 1 / o.rate, EPOCH, math.inf
        self.true, self.reckoned, self.fixed_at, self.correction = START, (0j, 0.0), None, None
        self.speed = self.wheel = self.driven = self.wanted = self.steer = self.stamp = 0.0
        self.speeds = collections.deque(maxlen=10 if o.driver == "ros2_control" else 1)
        self.past, self.waited, self.connected = collections.deque(maxlen=4), 0, False
        if o.driver == "vesc":
            from ackermann_msgs.msg import AckermannDriveStamped

            link = AckermannDriveStamped, "drive"
        elif o.driver == "gazebo":
            link = Twist, "cmd_vel"
        else:
            link = TwistStamped, "ackermann_steering_controller/reference"
        node.create_subscription(*link, self.hear, 10)
        topic = "ackermann_steering_controller/odometry" if o.driver == "ros2_control" else "odom"
        self.odometry = node.create_publisher(Odometry, topic, 10)
        self.tf = node.create_publisher(TFMessage, "/tf", 100)
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(
            TFMessage(transforms=[self.link("base_link", "laser", (LASER + 0j, 0.0))])
        )
        outputs = {
            "particle_filter": (Odometry, "/pf/pose/odom", 1),
            "amcl_pose": (PoseWithCovarianceStamped, "pose", LATCHED),
            "mocap": (PoseStamped, "/vrpn_mocap/car/pose", qos_profile_sensor_data),
        }
        if o.localiser in outputs:
            self.poses = node.create_publisher(*outputs[o.localiser])
        node.create_timer(self.dt, self.tick)

    def hear(self, message):
        if not self.connected:
            print("connected", flush=True)
        self.connected, self.waited, self.stamp = True, 0, self.t
        if self.o.driver == "vesc":
            self.wanted, self.steer = message.drive.speed, message.drive.steering_angle
        elif self.o.driver == "gazebo":
            self.wanted, turn = clip(message.linear.x, -1, 1), clip(message.angular.z, -1, 1)
            self.steer = math.atan(self.o.assumed * turn / self.wanted) if self.wanted else 0.0
        else:  # its timeout goes by the stamp
            self.stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
            self.wanted, turn = message.twist.linear.x, message.twist.angular.z
            self.steer = math.atan(self.o.assumed * turn / self.wanted) if self.wanted else 0.0
        if self.wanted > 0:
            self.began = min(self.began, self.t)

    def tick(self):
        self.waited += 1
        if self.connected and 1 < self.waited < 0.15 * self.o.rate:
            return
        self.move()
        links = [self.link(self.o.odom, "base_link", self.reckoned)]
        if not self.o.silent[0] <= self.t - self.began < self.o.silent[1]:
            links += self.localise()
        self.tf.publish(TFMessage(transforms=links))
        message = self.stamped(Odometry(child_frame_id="base_link"), self.o.odom)
        write(self.reckoned, message.pose.pose.position, message.pose.pose.orientation)
        message.twist.twist.linear.x = self.speedometer
        self.odometry.publish(message)
        if self.speed > 0:
            print("at", self.t, self.true[0].real, self.true[0].imag, self.speed, flush=True)

    def move(self):
        o, dt = self.o, self.dt
        masked = any(start <= self.t - self.began < end for start, end in o.released)
        wanted, steer = (0.0, 0.0) if masked else (self.wanted, clip(self.steer, *o.lock))
        wanted *= o.driver != "ros2_control" or self.t - self.stamp <= 1.0
        self.t += dt
        self.speed += clip((wanted - self.speed) * -math.expm1(-dt / 0.12), -3 * dt, 3 * dt)
        self.speed *= wanted > 0 or self.speed > 0.02
        self.wheel += clip((steer - self.wheel) * -math.expm1(-dt / o.lag), -3.2 * dt, 3.2 * dt)
        way, angle = self.speed * dt, self.wheel * (0.5 if self.driven > o.halved_at else 1)
        turn, (place, yaw) = way * math.tan(angle) / o.wheelbase, self.true
        self.true = place + way * cmath.exp(1j * (yaw + turn / 2)), yaw + turn
        self.driven += way
        self.speeds.append(self.speed * (o.driver != "vesc" or self.speed >= 0.05))
        self.speedometer = sum(self.speeds) / len(self.speeds)
        way, (place, yaw) = self.speeds[-1] * dt, self.reckoned
        turn = way * math.tan(steer if o.driver == "vesc" else self.wheel) / o.assumed
        self.reckoned = place + way * cmath.exp(1j * yaw), yaw + turn
        self.past.append((self.t, self.true, self.reckoned))

    def seen(self, pose, metres, radians):
        gauss = self.noise.gauss
        return pose[0] + complex(gauss(0, metres), gauss(0, metres)), gauss(pose[1], radians)

    def localise(self):
        """Publish what the localiser does, and return its transforms."""
        kind, (place, yaw) = self.o.localiser, self.true
        if kind == "mocap":
            message = self.stamped(PoseStamped(), "world")
            write(
                self.seen(self.true, 0.001, 0.002), message.pose.position, message.pose.orientation
            )
            self.poses.publish(message)
        elif kind == "particle_filter":
            laser = self.seen((place + LASER * cmath.exp(1j * yaw), yaw), 0.02, 0.01)
            message = self.stamped(Odometry(), "/map")
            write(laser, message.pose.pose.position, message.pose.pose.orientation)
            message.twist.twist.linear.x = self.speedometer
            self.poses.publish(message)
            return [self.link("map", "laser", laser)]
        elif kind and round(self.t / self.dt) % max(1, self.o.rate // 10) == 0:
            self.scan()
            return [self.link("map", self.o.odom, self.correction, 1.0)] * (kind == "amcl_tf")
        return []

    def scan(self):
        """Match a scan that is a few steps old, if the car has moved enough since the last."""
        (t, true, (place, yaw)), last = self.past[0], self.fixed_at
        if last is None or abs(place - last[0]) > 0.25 or abs(yaw - last[1]) > 0.2:
            self.fixed_at, seen = (place, yaw), self.seen(true, 0.02, 0.01)
            self.correction = seen[0] - place * cmath.exp(1j * (seen[1] - yaw)), seen[1] - yaw
            if self.o.localiser == "amcl_pose":
                message = self.stamped(PoseWithCovarianceStamped(), "map", t - self.t)
                write(seen, message.pose.pose.position, message.pose.pose.orientation)
                self.poses.publish(message)

    def stamped(self, message, frame, ahead=0.0):
        stamp, message.header.frame_id = message.header.stamp, frame
        stamp.sec, stamp.nanosec = divmod(round((self.t + ahead) * 1e9), 10**9)
        return message

    def link(self, parent, child, pose, ahead=0.0):
        message = self.stamped(TransformStamped(child_frame_id=child), parent, ahead)
        write(pose, message.transform.translation, message.transform.rotation)
        return message


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("stock_robot")
    robot = Robot(node, json.loads(sys.argv[1]))
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
