"""The simulated vehicle as a node."""

from __future__ import annotations

import dataclasses
import math
import time
from typing import Any

from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool, Float64MultiArray, Header, String
from visualization_msgs.msg import MarkerArray

from rpc_ros.errors import InputError, SetupError
from rpc_ros.logs.decoding import Received
from rpc_ros.nodes.base import LATCHED, BaseNode
from rpc_ros.nodes.conversion import markers
from rpc_ros.nodes.conversion.commands import CommandLink
from rpc_ros.nodes.conversion.messages import header, labelled_row, nanoseconds
from rpc_ros.nodes.localisation.simulated import SimulatedOutputs
from rpc_ros.nodes.lockstep import ODOMETRY, ODOMETRY_FRAME, TICK_TOPIC, WAIT_TOPIC, Crawl, Turns
from rpc_ros.nodes.places.laser import scan_message
from rpc_ros.nodes.places.maps import publish_map
from rpc_ros.nodes.settings import PlantSettings
from rpc_ros.sim.recording import SLOW
from rpc_ros.sim.scenario import load_scenario, map_of, read_fault, realise
from rpc_ros.sim.world import World

_TRAIL_POINTS = 25  # in one piece of the driven line; only the newest piece is sent again
_TRAIL_PIECES = 2000
# s to discover a vehicle that is already there. If the first greetings are lost, Fast DDS sends the
# next one 3.5 s after the start.
_LOOK_AROUND = 4.0
_PACE_PERIOD = 3.0  # s over which the pace is measured


class PlantNode(BaseNode):
    """Steps the world once for each odometry period, or slower if the controller needs that."""

    def __init__(self) -> None:
        super().__init__("plant")
        self._settings = settings = self.settings_from(PlantSettings)
        self._frame = settings.frame or ODOMETRY_FRAME
        loaded = load_scenario(settings.scenario, settings.path_file, settings.datum)
        scenario = realise(loaded, settings.seed)
        if settings.driver != "scenario":
            vehicle = dataclasses.replace(scenario.vehicle, driver=settings.driver)
            scenario = dataclasses.replace(scenario, vehicle=vehicle)
        self._world = world = World(scenario, settings.seed)
        if settings.simulation_only:
            time.sleep(_LOOK_AROUND)  # before it publishes anything that a real car might hear
            self._refuse_company(0)
            self.every(0.1, lambda: self._refuse_company(1))
        self._turns, self._due = Turns(world.odometer.period), False
        self._crawl = Crawl(world.odometer.period)
        if settings.lockstep:
            self.create_subscription(Bool, WAIT_TOPIC, lambda late: self._crawl.hear(late.data), 10)
        self._steps, self._since = 0, time.monotonic()
        self._started = False
        self._epoch = 0.0 if settings.publish_clock else time.time()  # the stamp at world time 0
        self._trail: list[tuple[float, float]] = []
        self._piece = 0
        CommandLink(self, settings.interface, world.chassis.wheelbase).listen(self._on_command)
        self.create_subscription(String, "~/fault", self._on_fault, 10)
        self._outputs = SimulatedOutputs(self, self._frame, world.reckoning)
        self._ticks = self.create_publisher(Header, TICK_TOPIC, 10)
        self._truth = self.create_publisher(Float64MultiArray, "~/truth", 100)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 10)
        self._clock_out = (
            self.create_publisher(Clock, "/clock", 10) if settings.publish_clock else None
        )
        ground = markers.terrain(self._frame, scenario, world.state)
        self.create_publisher(MarkerArray, "~/terrain", LATCHED).publish(ground)
        seen = markers.cylinders(self._frame, "scenario", scenario.obstacles)
        self.create_publisher(MarkerArray, "obstacles", LATCHED).publish(seen)
        if (grid := map_of(scenario)) is not None:
            publish_map(self, grid, self._frame)
        if world.lidar is not None:
            self._scans = self.create_publisher(LaserScan, "scan", 5)
        self.every(world.odometer.period, self._on_period)
        self.every(_PACE_PERIOD, self._report_pace)
        self.every(0.1, self._show)

    def _refuse_company(self, own: int) -> None:
        topic = self.resolve_topic_name("odom")
        if self.count_publishers(topic) > own:
            raise SetupError(
                f"something else already publishes odometry on {topic}, so the simulation will "
                "not drive: stop that, or choose another namespace or ROS_DOMAIN_ID"
            )

    def _on_command(self, command: Received) -> None:
        # A controller that is waiting sends stops, and those must not spoil a flying start.
        self._started |= (command.accel or 0.0) > 0.0 or bool(command.speed)
        if self._started:
            self._world.command(command.accel, command.steer, command.speed)
        # A joystick's command would pass for an answer if it had no stamp, or one from /clock.
        telling = command.stamp is not None and self._clock_out is None
        if self._settings.lockstep and (telling or self._ticks.get_subscription_count()):
            self._turns.hear(command.stamp)
        if self._due and self._turns.may_step:
            self._step()

    def _on_fault(self, message: Any) -> None:
        text, log = message.data.strip(), self.get_logger()
        try:
            if text.lower() == "repair":
                self._world.repair()
            else:
                self._world.add_fault(read_fault(text))
            log.info(f"took {text!r:.80}")
        except InputError as error:
            log.warning(f"ignored {text!r:.80}: {error}")

    def _on_period(self) -> None:
        if self._crawl.holds():
            return
        if not self._turns.may_step:
            self._due = True
            self._turns.wait()
            if self._turns.locked:
                return
            self.get_logger().warning("the controller does not answer, so the plant runs free")
        self._step()

    def _step(self) -> None:
        world, yaw_rate = self._world, 0.0
        if self._started:
            t, yaw = world.t, world.odometry_yaw
            measured = world.tick()
            yaw_rate = (world.odometry_yaw - yaw) / (world.t - t)
        else:
            self._epoch += world.odometer.period
            measured = world.read(-1.0, world.state._replace(v=0.0))
        head = header(self._frame, self._epoch + world.t)
        stamp, self._due, self._steps = nanoseconds(head.stamp), False, self._steps + 1
        self._turns.ask(stamp)
        if self._clock_out is not None:
            self._clock_out.publish(Clock(clock=head.stamp))
        self._ticks.publish(Header(stamp=head.stamp, frame_id="" if measured is None else ODOMETRY))
        if (lidar := world.lidar) is not None:
            pose = world.state[:3]
            ranges = lidar.read(world.t, pose) if self._started else lidar.sweep(pose)
            if ranges is not None:
                on_the_car = Header(stamp=head.stamp, frame_id=self._outputs.body)
                self._scans.publish(scan_message(lidar, ranges, on_the_car))
        if measured is not None:
            self._outputs.publish(head.stamp, measured, yaw_rate)
        if self._started and self._truth.get_subscription_count():
            self._truth.publish(labelled_row(world.truth(), stamp=stamp))

    def _report_pace(self) -> None:
        now = time.monotonic()
        pace = self._steps * self._world.odometer.period / (now - self._since)
        self._steps, self._since = 0, now
        manner = "in step with the controller" if self._turns.locked else "free"
        manner += ", waiting for the planner" * self._crawl.active
        text = f"running {manner}"
        if pace < SLOW:
            text = f"running slow, at {pace:.1f} times real time, {manner}"
            self.get_logger().warning(text)
        values = {"real_time_factor": pace, "lockstep": self._turns.locked}
        self.diagnose("WARN" if pace < SLOW else "OK", text, values)

    def _show(self) -> None:
        state, frame = self._world.state, self._frame
        if len(self._trail) >= _TRAIL_POINTS:
            self._trail = self._trail[-1:]
            self._piece = (self._piece + 1) % _TRAIL_PIECES
        if not self._trail or math.dist(self._trail[-1], state[:2]) > 0.05:
            self._trail.append(state[:2])
        if self._markers.get_subscription_count():
            car = markers.car(frame, state, self._world.scenario.footprint)
            driven = markers.line(frame, "driven", markers.BLUE, self._trail, self._piece)
            self._markers.publish(MarkerArray(markers=[car, driven]))
