"""Converting between ROS messages and the library's values."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Quaternion
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import Float64MultiArray, Header, MultiArrayDimension

from rpc_ros.arrays import Array
from rpc_ros.paths.corners import CUSP, turns_of
from rpc_ros.paths.curve import distances
from rpc_ros.paths.path import Path

MAX_POSES = 50_000  # in one published path; Python needs about a second to build that many
_SLOWEST = 0.05  # m/s that a stamp can stand for


def nanoseconds(stamp: Any) -> int:
    """Return a stamp as one whole number."""
    return int(stamp.sec * 10**9 + stamp.nanosec)


def labelled_row(values: Iterable[float], **label: object) -> Any:
    """Return a Float64MultiArray whose one dimension has these facts as its label, in JSON."""
    row = Float64MultiArray(data=[float(value) for value in values])
    size = len(row.data)
    row.layout.dim = [MultiArrayDimension(label=json.dumps(label), size=size, stride=size)]
    return row


def label_of(row: Any) -> dict[str, Any]:
    """Return the facts that a row was labelled with."""
    return dict(json.loads(row.layout.dim[0].label))


def header(frame: str, t: float = 0.0) -> Any:
    """Return a header. Time 0 means "the latest" to RViz."""
    sec, nanosec = divmod(round(t * 1e9), 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def quaternion(yaw: float) -> Any:
    """Return a turn about the vertical."""
    return Quaternion(z=math.sin(0.5 * yaw), w=math.cos(0.5 * yaw))


def read_points(message: Any) -> Array:
    """Return the (N, 2) points of a nav_msgs/Path."""
    return np.array([(p.pose.position.x, p.pose.position.y) for p in message.poses]).reshape(-1, 2)


def read_speeds(message: Any) -> Array | None:
    """Return the speed at each pose of a nav_msgs/Path, if their stamps tell when it is due."""
    lengths = np.diff(distances(read_points(message)))
    spans = 1e-9 * np.diff([nanoseconds(pose.header.stamp) for pose in message.poses])
    if not len(spans) or (spans[lengths > 0.0] <= 0.0).any():
        return None
    speeds = lengths / np.maximum(spans, 1e-9)
    return np.r_[speeds, speeds[-1]]


def path_message(path: Path | None, head: Any, facing: float | None = None) -> Any:
    """Return a nav_msgs/Path, empty for None. A circuit ends with its first point again.

    Each pose points as the car does, which sets off forwards unless its yaw `facing` says not.
    """
    message = PathMessage(header=head)
    if path is None:
        return message
    count = len(path.xy) + path.closed
    rows = np.linspace(0, count - 1, min(count, MAX_POSES)).round().astype(int) % len(path.xy)
    xy, heads = path.xy[rows], [head] * len(rows)
    if path.speeds is not None:
        spans = np.diff(distances(xy)) / np.maximum(path.speeds[rows[:-1]], _SLOWEST)
        heads = [header(head.frame_id, t) for t in np.r_[0.0, np.cumsum(spans)].tolist()]
    for (x, y), yaw, own in zip(xy.tolist(), _yaws(xy, facing).tolist(), heads, strict=True):
        pose = PoseStamped(header=own)
        pose.pose.position.x, pose.pose.position.y, pose.pose.orientation = x, y, quaternion(yaw)
        message.poses.append(pose)
    return message


def _yaws(xy: Array, facing: float | None) -> Array:
    lines = np.diff(xy[:, 0] + 1j * xy[:, 1])
    backwards = facing is not None and math.cos(np.angle(lines[0]) - facing) < 0.0
    lines *= (-1) ** np.cumsum(np.r_[backwards, np.abs(turns_of(xy)[0]) > CUSP])
    return np.angle(np.r_[lines[0], lines[:-1] + lines[1:], lines[-1]])
