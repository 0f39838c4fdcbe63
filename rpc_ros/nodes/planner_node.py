"""The planner as a node. It plans on a worker thread, so odometry is never kept waiting."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from nav_msgs.srv import GetPlan
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray

from rpc_ros.arrays import Pose
from rpc_ros.errors import InputError, PlanningError
from rpc_ros.logs.decoding import frame_of, read_pose
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.messages import header, path_message
from rpc_ros.nodes.conversion.obstacles import ObstacleBoard
from rpc_ros.nodes.lockstep import TICK_TOPIC
from rpc_ros.nodes.settings import PlannerSettings
from rpc_ros.nodes.worker import Worker
from rpc_ros.paths.files import load_path
from rpc_ros.paths.path import Path
from rpc_ros.paths.tidy import too_tight
from rpc_ros.planning.replan import route
from rpc_ros.sim.scenario import load_scenario, realise, track_path

_AT_GOAL = 0.5  # m within which a change of obstacles no longer calls for a new path


@dataclasses.dataclass
class _Goal:
    place: tuple[float, ...]  # x, y and perhaps yaw
    frame: str
    has_path: bool = False


class PlannerNode(BaseNode):
    """Publishes a path file as it is, or plans to a goal and again whenever something changes."""

    def __init__(self) -> None:
        super().__init__("planner")
        self._settings = settings = self.settings_from(PlannerSettings)
        self._board, self._worker = ObstacleBoard(), Worker(self)
        self._raw_odometry = b""
        self._goal: _Goal | None = None
        self._curvatures: tuple[float, float] | None = None
        self._due = self._busy = False
        self._path_out = self.create_publisher(PathMessage, "path", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "~/obstacles", LATCHED)
        self._odom_topic = self.on_odometry(self._on_odometry, raw=True)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 10)
        self.create_subscription(Vector3Stamped, "replan", self._on_replan, 10)
        self.on_any_durability(MarkerArray, "obstacles", self._on_obstacles)
        self.create_service(GetPlan, "~/plan", self._serve, callback_group=ReentrantCallbackGroup())
        self.every(1.0, self._plan_if_due)
        self._withheld: tuple[Path | None, str] | None = None
        self._tick_topic = self.resolve_topic_name(TICK_TOPIC)
        if settings.simulation_only:
            self.every(0.2, self._publish_withheld)
        if settings.path_file:
            self._take_fixed(load_path(settings.path_file, tolerance=settings.path_tolerance))
        elif settings.scenario:
            scenario = realise(load_scenario(settings.scenario), settings.seed)
            self._on_obstacles(markers.cylinders(settings.frame, "scenario", scenario.obstacles))
            if scenario.path is not None:
                self._take_fixed(track_path(scenario.path))
            else:
                self._goal, self._due = _Goal(scenario.goal, settings.frame), True

    def _take_fixed(self, path: Path) -> None:
        if bend := too_tight(path, self._settings.planner.min_turn_radius):
            self.get_logger().warning(f"{bend} (planner.min_turn_radius)")
        self._publish(path, self._settings.frame)

    def _publish_withheld(self) -> None:
        if self._withheld is not None:
            self._publish(*self._withheld)

    def _publish(self, path: Path | None, frame: str) -> None:
        # The plant ticks only once it has found no real vehicle, which might follow this path.
        if self._settings.simulation_only and not self.count_publishers(self._tick_topic):
            self._withheld = path, frame
            return
        self._withheld = None
        self._path_out.publish(path_message(path, header(frame)))
        if path is not None:
            self.get_logger().info(
                f"published a {'closed' if path.closed else 'new'} path of {path.length:.1f} m"
            )

    @property
    def _odometry(self) -> Any:
        """The latest odometry, if any. It is unpacked only when it is needed, which is seldom."""
        return deserialize_message(self._raw_odometry, Odometry) if self._raw_odometry else None

    def _on_odometry(self, raw: bytes) -> None:
        first, self._raw_odometry = not self._raw_odometry, raw
        if first:
            self._show_obstacles()
            self._plan_if_due()

    def _on_goal(self, message: Any) -> None:
        self._goal, self._due = _Goal(self._place(message.pose), frame_of(message)), True
        self._plan_if_due()

    def _place(self, pose: Any) -> tuple[float, ...]:
        try:
            return read_pose(pose, "the goal")[: 3 if self._settings.use_goal_heading else 2]
        except InputError:  # no heading; a bad position is reported by the planner
            return pose.position.x, pose.position.y

    def _on_replan(self, message: Any) -> None:
        left, right = message.vector.x, message.vector.y
        if 0.0 < left < math.inf and 0.0 < right < math.inf:
            self._curvatures, self._due = (left, right), True
            self._plan_if_due()

    def _on_obstacles(self, message: Any) -> None:
        if self._board.update(message):
            self._due = True
            self._show_obstacles()
            self._plan_if_due()

    @property
    def _frame(self) -> str:
        return self._settings.frame if self._odometry is None else frame_of(self._odometry)

    def _show_obstacles(self) -> None:
        try:
            discs = self._board.discs(self._frame)
        except InputError as error:
            self.remind(str(error))
        else:
            self._markers.publish(
                markers.cylinders(self._frame, "obstacles", discs.tolist(), fresh=True)
            )

    def _plan_if_due(self) -> None:
        goal = self._goal
        if goal is None or not self._due or self._busy:
            return
        if self._odometry is None:
            self.remind(f"waiting for odometry on {self._odom_topic}")
            return
        self._due = False
        position = self._odometry.pose.pose.position
        if goal.has_path and math.dist((position.x, position.y), goal.place[:2]) < _AT_GOAL:
            return
        self._busy = True
        future = self._worker.submit(self._job(goal, None))
        future.add_done_callback(lambda done: self._on_result(goal, done.result()))

    def _job(self, goal: _Goal, start: Any) -> Callable[[], Path]:
        """Return the work of planning from the pose `start`, or from the car, as things are now."""
        odometry, frame, curvatures = self._odometry, self._frame, self._curvatures
        board = self._board.copy()

        def job() -> Path:
            if goal.frame != frame:
                raise InputError(
                    f"the goal is in frame '{goal.frame}' but odometry is in '{frame}'"
                )
            pose, motion = (read_pose(start, "the start"), None) if start else _car(odometry)
            options: dict[str, Any] = {"motion": motion, "curvatures": curvatures}
            try:
                return route(
                    self._settings.planner, pose, goal.place, board.discs(frame), **options
                )
            except PlanningError:
                if len(goal.place) == 2:
                    raise
            self.get_logger().warning("no path arrives at the goal's heading; trying any heading")
            return route(
                self._settings.planner, pose, goal.place[:2], board.discs(frame), **options
            )

        return job

    def _on_result(self, goal: _Goal, result: Path | Exception) -> None:
        self._busy = False
        if goal is self._goal and isinstance(result, Path):
            goal.has_path = True
            self._publish(result, goal.frame)
        elif goal is self._goal:
            self.remind(f"cannot plan: {result}")
            if not goal.has_path:  # the old path leads elsewhere; on its own path the guard decides
                self._publish(None, self._frame)
        self._plan_if_due()

    async def _serve(self, request: Any, response: Any) -> Any:
        """Plan without driving. A start with no frame stands for the car's own pose."""
        goal = _Goal(self._place(request.goal.pose), frame_of(request.goal) or self._frame)
        start = request.start.pose if frame_of(request.start) or self._odometry is None else None
        result: Path | Exception = InputError(
            f"the start is in frame '{frame_of(request.start)}', not '{goal.frame}'"
        )
        if frame_of(request.start) in ("", goal.frame):
            result = await self._worker.submit(self._job(goal, start))
        if isinstance(result, Exception):
            self.get_logger().warning(f"cannot plan: {result}")
        response.plan = path_message(
            result if isinstance(result, Path) else None, header(goal.frame)
        )
        return response

    def wind_down(self) -> bool:
        """Abandon any plan in progress."""
        self._worker.close()
        return True


def _car(odometry: Any) -> tuple[Pose, tuple[float, float]]:
    """Return the car's pose, and its speed and curvature."""
    twist = odometry.twist.twist
    speed = twist.linear.x if math.isfinite(twist.linear.x + twist.angular.z) else 0.0
    return read_pose(odometry.pose.pose, "odometry"), (
        speed,
        twist.angular.z / speed if speed else 0.0,
    )
