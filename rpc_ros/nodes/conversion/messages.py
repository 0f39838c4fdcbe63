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
from rpc_ros.paths.path import Path

MAX_POSES = 50_000  # in one published path; Python needs about a second to build that many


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


def path_message(path: Path | None, head: Any) -> Any:
    """Return a nav_msgs/Path, empty for None. A circuit ends with its first point again."""
    message = PathMessage(header=head)
    if path is not None:
        xy = np.vstack([path.xy, path.xy[:1]]) if path.closed else path.xy
        xy = xy[np.linspace(0, len(xy) - 1, min(len(xy), MAX_POSES)).round().astype(int)]
        dx, dy = np.gradient(xy, axis=0).T
        for x, y, yaw in np.column_stack([xy, np.arctan2(dy, dx)]).tolist():
            pose = PoseStamped(header=head)
            pose.pose.position.x, pose.pose.position.y, pose.pose.orientation = (
                x,
                y,
                quaternion(yaw),
            )
            message.poses.append(pose)
    return message
