"""Sends goals as Nav2's behaviour tree does: `follow_path_client.py JSON`. It prints what happens.

Each goal is the part of `path` that is still ahead of the car, by the last feedback.
"""

import contextlib
import json
import math
import sys

import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowPath
from rclpy.action import ActionClient
from rclpy.executors import ExternalShutdownException


def say(**facts):
    print(json.dumps(facts), flush=True)


class Client:
    def __init__(self, node, path, frame="map", renew=False, cancel_at=-1.0):
        self.path, self.frame, self.cancel_at = path, frame, cancel_at
        self.left, self.handle, self.sent, self.done = math.inf, None, 0, False
        self.client = ActionClient(node, FollowPath, "follow_path")
        self.client.wait_for_server()
        self.renew = renew
        node.create_timer(1.0, self.send)

    def send(self):
        if self.done or (self.handle and not self.renew):
            return
        goal, ahead, length = FollowPath.Goal(), self.path[-1:], 0.0
        for point in self.path[-2::-1]:
            if length > self.left:
                break
            length += math.dist(point, ahead[0])
            ahead.insert(0, point)
        goal.path.header.frame_id = self.frame
        for x, y in ahead:
            goal.path.poses.append(PoseStamped())
            goal.path.poses[-1].pose.position.x, goal.path.poses[-1].pose.position.y = x, y
        self.sent += 1
        future = self.client.send_goal_async(goal, self.on_feedback)
        future.add_done_callback(lambda done, number=self.sent: self.on_answer(done, number))

    def on_answer(self, future, number):
        self.handle = future.result()
        result = self.handle.get_result_async()
        result.add_done_callback(lambda done: self.on_result(done.result(), number))

    def on_feedback(self, message):
        self.left = message.feedback.distance_to_goal
        say(left=self.left, speed=message.feedback.speed)
        if self.left < self.cancel_at:
            self.cancel_at = -1.0
            self.handle.cancel_goal_async()

    def on_result(self, answer, number):
        self.done |= number == self.sent
        names = [name for name in ("error_code", "error_msg") if hasattr(answer.result, name)]
        fields = {name: getattr(answer.result, name) for name in names}
        say(status=answer.status, last=number == self.sent, **fields)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("follow_path_client")
    client = Client(node, **json.loads(sys.argv[1]))
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
