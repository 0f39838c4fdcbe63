"""The planner as a node. It plans on a worker thread, so odometry is never kept waiting."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, Vector3Stamped
from nav_msgs.msg import Path as PathMessage
from nav_msgs.srv import GetPlan
from rclpy.callback_groups import ReentrantCallbackGroup
from visualization_msgs.msg import MarkerArray

from rpc_ros.arrays import Pose
from rpc_ros.errors import InputError, PlanningError
from rpc_ros.logs.decoding import frame_of, read_pose
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.messages import header, path_message
from rpc_ros.nodes.conversion.obstacles import ObstacleBoard
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.nodes.lockstep import TICK_TOPIC
from rpc_ros.nodes.settings import PlannerSettings
from rpc_ros.nodes.worker import Worker
from rpc_ros.paths.fit import too_tight
from rpc_ros.paths.path import Path
from rpc_ros.paths.reading.files import load_path
from rpc_ros.planning.replan import route
from rpc_ros.planning.shapes.discs import Discs
from rpc_ros.rigid import Rigid
from rpc_ros.sim.scenario import load_scenario, realise, track_path

_AT_GOAL = 0.5  # m within which a change of obstacles no longer calls for a new path


@dataclasses.dataclass
class _Goal:
    place: tuple[float, ...]  # x, y and perhaps yaw
    frame: str
    car: Pose | None = None  # when it came, for a frame that may ride on the car
    has_path: bool = False
    emptied: bool = False  # whether an empty path has gone out for it


class PlannerNode(BaseNode):
    """Publishes a path file as it is, or plans to a goal and again whenever something changes.

    A path is in its goal's frame, or in the odometry's if that frame rides on the car.
    """

    def __init__(self) -> None:
        super().__init__("planner")
        self._settings = settings = self.settings_from(PlannerSettings)
        self._board, self._worker = ObstacleBoard(), Worker(self)
        self._goal: _Goal | None = None
        self._curvatures: tuple[float, float] | None = None
        self._due = self._busy = self._started = False
        self._problem, self._length, self._took = "", math.nan, math.nan
        self._path_out = self.create_publisher(PathMessage, "path", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "~/obstacles", LATCHED)
        self._where = Whereabouts(self, settings, self._on_odometry)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 10)
        self.create_subscription(Vector3Stamped, "replan", self._on_replan, 10)
        self.on_any_durability(MarkerArray, "obstacles", self._on_obstacles)
        self.create_service(GetPlan, "~/plan", self._serve, callback_group=ReentrantCallbackGroup())
        self.every(0.2, self._plan_if_due)
        self.every(1.0, self._report)
        self._withheld: tuple[Path | None, str] | None = None
        self._tick_topic = self.resolve_topic_name(TICK_TOPIC)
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
        frame = frame or self._where.frame or ""
        # The plant ticks only once it has found no real vehicle, which might follow this path.
        unsafe = self._settings.simulation_only and not self.count_publishers(self._tick_topic)
        if unsafe or not (frame or self._started):
            self._withheld = path, frame
            return
        self._withheld, self._length = None, math.nan if path is None else path.length
        self._path_out.publish(path_message(path, header(frame)))
        if path is not None:
            self.get_logger().info(
                f"published a {'closed' if path.closed else 'new'} path of {path.length:.1f} m"
            )

    def _on_odometry(self) -> None:
        if not self._started:
            self._started = True
            self._show_obstacles()
            self._plan_if_due()

    def _on_goal(self, message: Any) -> None:
        self._goal, self._due = self._read_goal(message), True
        self._plan_if_due()

    def _read_goal(self, message: Any) -> _Goal:
        pose, place = message.pose, (message.pose.position.x, message.pose.position.y)
        goal = _Goal(place, frame_of(message), self._where.car_at(message.header))
        if self._settings.use_goal_heading:
            with contextlib.suppress(InputError):  # a bad position is reported by the planner
                goal.place = read_pose(pose, "the goal")
        return goal

    def _on_replan(self, message: Any) -> None:
        left, right = message.vector.x, message.vector.y
        if 0.0 < left < math.inf and 0.0 < right < math.inf:
            self._curvatures, self._due = (left, right), True
            self._plan_if_due()

    def _on_obstacles(self, message: Any) -> None:
        if self._board.update(message, self._where.car_at):
            self._due = True
            self._show_obstacles()
            self._plan_if_due()

    @property
    def _frame(self) -> str:
        return self._where.frame or self._settings.frame

    def _show_obstacles(self) -> None:
        frame = self._frame
        try:
            discs = self._board.discs(frame, self._where.place).tolist()
        except InputError as error:
            self.remind(str(error))
        else:
            self._markers.publish(markers.cylinders(frame, "obstacles", discs, fresh=True))

    def _plan_if_due(self) -> None:
        goal = self._goal
        if goal is None or not self._due or self._busy:
            return
        try:
            pose, _ = self._car_in(goal)
            self._due = not goal.has_path or math.dist(pose[:2], goal.place[:2]) >= _AT_GOAL
            if not self._due:
                return
            job = self._job(goal, None)
        except InputError as error:  # it stays due, since a transform may yet come
            self._give_up(goal, error)
            return
        self._due, self._busy, began = False, True, time.monotonic()
        future = self._worker.submit(job)
        future.add_done_callback(lambda done: self._on_result(goal, done.result(), began))

    def _car_in(self, goal: _Goal) -> tuple[Pose, tuple[float, float]]:
        """Fix the goal in the world. Return the car's pose there, and its speed and curvature."""
        where = self._where
        _, pose, v, yaw_rate = where.measurement()
        goal.frame = goal.frame or self._frame
        if where.rides(goal.frame):
            onto = where.place(self._frame, goal.frame, goal.car, "the goal")
            x, y, yaw = (*goal.place, 0.0)[:3]
            goal.place, goal.frame = onto.pose(x, y, yaw)[: len(goal.place)], self._frame
        speed = v if v and math.isfinite(v + yaw_rate) else 0.0
        pose = (where.correction(goal.frame, "the goal") or Rigid()).pose(*pose)
        return pose, (speed, yaw_rate / speed if speed else 0.0)

    def _job(self, goal: _Goal, start: Pose | None) -> Callable[[], Path]:
        """Return the work of planning from `start`, or from the car, as things are now."""
        pose, motion = self._car_in(goal) if start is None else (start, None)
        planning, discs = (
            self._settings.planner,
            [Discs(self._board.discs(goal.frame, self._where.place))],
        )
        options: dict[str, Any] = {"motion": motion, "curvatures": self._curvatures}

        def job() -> Path:
            try:
                return route(planning, pose, goal.place, discs, **options)
            except PlanningError:
                if len(goal.place) == 2:
                    raise
            self.get_logger().warning("no path arrives at the goal's heading; trying any heading")
            return route(planning, pose, goal.place[:2], discs, **options)

        return job

    def _on_result(self, goal: _Goal, result: Path | Exception, began: float) -> None:
        self._busy, self._took = False, time.monotonic() - began
        if goal is self._goal and isinstance(result, Path):
            goal.has_path, self._problem = True, ""
            self._publish(result, goal.frame)
        elif goal is self._goal:
            self._give_up(goal, result)
        self._plan_if_due()

    def _give_up(self, goal: _Goal, error: object) -> None:
        problem = f"cannot plan: {error}" if self._started else str(error)
        self.remind(problem)
        # The old path leads elsewhere. On the goal's own path, the guard decides.
        if self._started and not goal.has_path and not goal.emptied:
            goal.emptied = True
            self._publish(None, self._frame)
        self._problem = problem

    async def _serve(self, request: Any, response: Any) -> Any:
        """Plan without driving. A start with no frame stands for the car's own pose."""
        goal, frame, start = self._read_goal(request.goal), frame_of(request.start), None
        goal.frame = goal.frame or self._frame
        try:
            if frame or not self._started:
                car = self._where.car_at(request.start.header)
                onto = self._where.place(goal.frame, frame or goal.frame, car, "the start")
                start = onto.pose(*read_pose(request.start.pose, "the start"))
            result = await self._worker.submit(self._job(goal, start))
        except InputError as error:
            result = error
        if isinstance(result, Exception):
            self.get_logger().warning(f"cannot plan: {result}")
        response.plan = path_message(
            result if isinstance(result, Path) else None, header(goal.frame)
        )
        return response

    def _report(self) -> None:
        if self._started and self._board.frames - {self._frame}:
            self._show_obstacles()
        has_path = not math.isnan(self._length)
        state = "planning" if self._busy else "path published" if has_path else "no goal yet"
        if self._withheld is not None:
            state = f"waiting for odometry on {self._where.topic}"
        level = "OK" if not self._problem else "WARN" if has_path or not self._started else "ERROR"
        values = {"path_length": self._length, "planning_time": self._took}
        self.diagnose(level, self._problem or state, values)

    def wind_down(self) -> bool:
        """Abandon any plan in progress."""
        self._worker.close()
        return True
