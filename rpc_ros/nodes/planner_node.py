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
from std_msgs.msg import Bool

from rpc_ros.arrays import Pose
from rpc_ros.errors import InputError, PlanningError
from rpc_ros.logs.decoding import frame_of, read_pose, seconds
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.messages import header, path_message
from rpc_ros.nodes.errands.tracer import Tracer
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.nodes.lockstep import TICK_TOPIC, WAIT_TOPIC
from rpc_ros.nodes.places.maps import publish_map
from rpc_ros.nodes.places.scene import Scene
from rpc_ros.nodes.settings import PlannerSettings
from rpc_ros.nodes.worker import Worker
from rpc_ros.paths.fit import too_tight
from rpc_ros.paths.path import Path
from rpc_ros.planning.replan import STILL, has_left, route
from rpc_ros.planning.shapes.grid import Grid
from rpc_ros.planning.shapes.map_files import load_map
from rpc_ros.rigid import Rigid
from rpc_ros.sim.scenario import load_scenario, map_of, realise, track_path

_AT_GOAL = 0.5  # m within which a change of obstacles no longer calls for a new path
_LATE = 0.2  # s that a simulated car drives on before it waits for its new path
_Motion = tuple[float, float]  # speed and curvature


@dataclasses.dataclass
class _Goal:
    place: tuple[float, ...]  # x, y and perhaps yaw
    frame: str
    car: Pose | None = None  # when it came, for a frame that may ride on the car
    facing: float | None = None  # the yaw that the latest plan starts with
    has_path: bool = False
    emptied: bool = False  # whether an empty path has gone out for it


class PlannerNode(BaseNode):
    """Publishes a path file as it is, or plans to a goal and again whenever something changes.

    A path is in its goal's frame, or in the odometry's if that frame rides on the car.
    """

    def __init__(self) -> None:
        super().__init__("planner")
        self._settings = settings = self.settings_from(PlannerSettings)
        self._worker = Worker(self)
        self._goal: _Goal | None = None
        self._curvatures: tuple[float, float] | None = None
        self._due = self._asked = self._busy = self._started = self._can_reverse = False
        self._problem, self._length, self._took = "", math.nan, math.nan
        self._late_at = math.inf  # on the odometry's clock, while it plans for a car that moves
        self._wait_out = self.create_publisher(Bool, WAIT_TOPIC, 10)
        self._path_out = self.create_publisher(PathMessage, "path", LATCHED)
        self._where = Whereabouts(self, settings, self._on_odometry)
        self._scene = Scene(self, settings, self._where, self._on_change)
        self._tracer = Tracer(self, self._where, settings.record_file, settings.frame)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 10)
        self.create_subscription(Vector3Stamped, "replan", self._on_replan, 10)
        self.create_service(GetPlan, "~/plan", self._serve, callback_group=ReentrantCallbackGroup())
        self.every(0.2, self._plan_if_due)
        self.every(1.0, self._report)
        self._withheld: tuple[Path | None, str] | None = None
        self._tick_topic = self.resolve_topic_name(TICK_TOPIC)
        self.every(0.2, self._publish_withheld)
        self._unpublished: Grid | None = None  # the map file's, until its frame is known
        self._load(settings)

    def _load(self, settings: PlannerSettings) -> None:
        grid = None
        if settings.path_file:
            self._take_fixed(settings.load_path())
        elif settings.scenario:
            scenario = realise(load_scenario(settings.scenario), settings.seed)
            self._scene.avoid(markers.cylinders(settings.frame, "scenario", scenario.obstacles))
            grid = map_of(scenario)
            if scenario.path is not None:
                self._take_fixed(track_path(scenario.path))
            else:
                self._goal, self._due = _Goal(scenario.goal, settings.frame), True
        if settings.map_file:
            grid = load_map(settings.map_file, unknown_is_free=settings.unknown_is_free)
            self._unpublished = grid
            self._publish_withheld()
        if grid is not None:
            self._scene.map.take(grid, settings.frame)
            self._scene.mapped = True

    def _take_fixed(self, path: Path) -> None:
        if bend := too_tight(path, self._settings.planner.min_turn_radius):
            self.get_logger().warning(f"{bend} (planner.min_turn_radius)")
        self._publish(path, self._settings.frame)

    def _publish_withheld(self) -> None:
        if self._unpublished is not None and (frame := self._settings.frame or self._where.frame):
            publish_map(self, self._unpublished, frame)
            self._unpublished = None
        if self._withheld is not None:
            self._publish(*self._withheld)

    def _publish(self, path: Path | None, frame: str, facing: float | None = None) -> None:
        frame = frame or self._where.frame or ""
        # The plant ticks only once it has found no real vehicle, which might follow this path.
        unsafe = self._settings.simulation_only and not self.count_publishers(self._tick_topic)
        if unsafe or not (frame or self._started):
            self._withheld = path, frame
            return
        self._withheld, self._length = None, math.nan if path is None else path.length
        self._path_out.publish(path_message(path, header(frame), facing))
        if path is not None:
            self.get_logger().info(
                f"published a {'closed' if path.closed else 'new'} path of {path.length:.1f} m"
            )

    @property
    def _now(self) -> float:
        return seconds(self._where.message.header.stamp)

    def _on_odometry(self) -> None:
        self._tracer.note()
        if self._busy and self._now > self._late_at:
            self._wait_out.publish(Bool(data=True))
        if not self._started:
            self._started = True
            self._scene.show()
            self._plan_if_due()

    def _on_goal(self, message: Any) -> None:
        self._goal, self._due = self._read_goal(message), True
        self._curvatures = None  # the car may have been repaired; if not, it asks again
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
            self._curvatures, self._asked = (left, right), True
            self._can_reverse = message.vector.z > 0.0
            self._plan_if_due()

    def _on_change(self, outdated: bool) -> None:
        self._due |= outdated or (self._goal is not None and not self._goal.has_path)
        self._plan_if_due()

    def _plan_if_due(self) -> None:
        goal = self._goal
        if self._busy:
            return
        self._due, self._asked = self._due or self._asked, False
        if goal is None or not self._due:
            return
        try:
            pose, motion = self._car_in(goal)
            self._due = not goal.has_path or math.dist(pose[:2], goal.place[:2]) >= _AT_GOAL
            if not self._due:
                return
            job = self._job(goal, pose, motion)
        except InputError as error:  # it stays due, since a transform may yet come
            self._give_up(goal, error)
            return
        self._due, self._busy, began = False, True, time.monotonic()
        self._late_at = self._now + _LATE if abs(motion[0]) > STILL else math.inf
        future = self._worker.submit(job)
        future.add_done_callback(lambda done: self._on_result(goal, done.result(), began))

    def _car_in(self, goal: _Goal) -> tuple[Pose, _Motion]:
        """Fix the goal in the world. Return the car's pose there, and its speed and curvature."""
        where = self._where
        _, pose, v, yaw_rate = where.measurement()
        goal.frame = goal.frame or self._scene.frame
        if where.rides(goal.frame):
            onto = where.place(self._scene.frame, goal.frame, goal.car, "the goal")
            x, y, yaw = (*goal.place, 0.0)[:3]
            goal.place, goal.frame = onto.pose(x, y, yaw)[: len(goal.place)], self._scene.frame
        speed = v if v and math.isfinite(v + yaw_rate) else 0.0
        pose = (where.correction(goal.frame, "the goal") or Rigid()).pose(*pose)
        return pose, (speed, yaw_rate / speed if speed else 0.0)

    def _job(self, goal: _Goal, pose: Pose, motion: _Motion | None) -> Callable[[], Path]:
        """Return the work of planning from `pose`, as things are now."""
        planning, shapes = self._settings.planner, self._scene.shapes(goal.frame)
        options: dict[str, Any] = {"motion": motion, "curvatures": self._curvatures}
        options["can_reverse"], goal.facing = self._can_reverse, pose[2]

        def job() -> Path:
            try:
                return route(planning, pose, goal.place, shapes, **options)
            except PlanningError:
                if len(goal.place) == 2:
                    raise
            self.get_logger().warning("no path arrives at the goal's heading; trying any heading")
            return route(planning, pose, goal.place[:2], shapes, **options)

        return job

    def _on_result(self, goal: _Goal, result: Path | Exception, began: float) -> None:
        self._busy, self._took = False, time.monotonic() - began
        if goal is self._goal:
            self._hand_over(goal, result)
        self._wait_out.publish(Bool(data=False))
        self._plan_if_due()

    def _hand_over(self, goal: _Goal, result: Path | Exception) -> None:
        try:
            if isinstance(result, Path) and has_left(result, self._car_in(goal)[0]):
                raise InputError(f"the car left the new path in the {self._took:.1f} s it took")
        except InputError as error:
            result, self._due = error, True
        if isinstance(result, Path):
            # What the controller asked meanwhile was about the path that this one replaces.
            goal.has_path, self._problem, self._asked = True, "", False
            self._publish(result, goal.frame, goal.facing)
        else:
            self._give_up(goal, result)

    def _give_up(self, goal: _Goal, error: object) -> None:
        problem = f"cannot plan: {error}" if self._started else str(error)
        self.remind(problem)
        # The old path leads elsewhere. On the goal's own path, the guard decides.
        if self._started and not goal.has_path and not goal.emptied:
            goal.emptied = True
            self._publish(None, self._scene.frame)
        self._problem = problem

    async def _serve(self, request: Any, response: Any) -> Any:
        """Plan without driving. A start with no frame stands for the car's own pose."""
        goal, frame = self._read_goal(request.goal), frame_of(request.start)
        goal.frame = goal.frame or self._scene.frame
        try:
            if frame or not self._started:
                car = self._where.car_at(request.start.header)
                onto = self._where.place(goal.frame, frame or goal.frame, car, "the start")
                job = self._job(goal, onto.pose(*read_pose(request.start.pose, "the start")), None)
            else:
                job = self._job(goal, *self._car_in(goal))
            result = await self._worker.submit(job)
        except InputError as error:
            result = error
        if isinstance(result, Exception):
            self.get_logger().warning(f"cannot plan: {result}")
        path = result if isinstance(result, Path) else None
        response.plan = path_message(path, header(goal.frame), goal.facing)
        return response

    def _report(self) -> None:
        if self._started:
            self._scene.refresh()
        if self._scene.sighted and not self._busy:
            self._on_change(False)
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
        self._scene.map.close()
        return True
