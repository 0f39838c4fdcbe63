"""What the four nodes share: checked parameters, tolerant subscriptions and diagnostics."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from rpc_ros.nodes.settings import build, everywhere, leaves

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

T = TypeVar("T")
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(
    depth=5, reliability=ReliabilityPolicy.BEST_EFFORT
)  # matches any publisher
_REMINDER = 3.0  # s between repeats of the same complaint
_BUILT_IN = ("use_sim_time", "qos_overrides.", "start_type_description_service")


class BaseNode(Node):
    """A node whose parameters are read once, at the start."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._said: dict[str, float] = {}
        self._diagnostics: Any = None

    def settings_from(self, cls: type[T]) -> T:
        """Declare the parameters of `cls`, and return their checked values."""
        given = {
            k: v.value for k, v in self._parameter_overrides.items() if not k.startswith(_BUILT_IN)
        }
        everywhere(given)  # refuses misspelt names, which ROS would ignore
        names = {name for name, *_ in leaves(cls)}
        settings = build(cls, {k: v for k, v in given.items() if k in names}, self.get_name())
        for name, kind, spec, _ in leaves(cls):
            value: Any = settings
            for part in name.split("."):
                value = getattr(value, part)
            descriptor = ParameterDescriptor(
                description=spec.doc + (f" ({spec.unit})" if spec.unit else ""),
                additional_constraints=spec.rule,
                read_only=True,
                dynamic_typing=isinstance(value, tuple),  # an empty list has no type
            )
            if spec.low is not None and spec.high is not None and kind is float:
                descriptor.floating_point_range = [
                    FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
                ]
            elif spec.low is not None and spec.high is not None and kind is int:
                descriptor.integer_range = [
                    IntegerRange(from_value=int(spec.low), to_value=int(spec.high))
                ]
            value = list(value) or None if isinstance(value, tuple) else value
            value = float(value) if kind is float else value
            self.declare_parameter(name, value, descriptor, ignore_override=True)
        return settings

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """Call back by the steady clock, which runs on when simulated time pauses or jumps."""
        self.create_timer(period, callback, clock=self._steady)

    def on_odometry(self, callback: Callable[[Any], None], raw: bool = False) -> str:
        """Subscribe to odometry of any reliability, and return the topic's full name."""
        made = self.create_subscription(Odometry, "odom", callback, BEST_EFFORT, raw=raw)
        return str(made.topic_name)

    def on_any_durability(self, kind: Any, topic: str, callback: Callable[[Any], None]) -> str:
        """Subscribe to latched, volatile and best-effort publishers, and return the full name.

        No one profile receives all three well, so there are three, and copies are dropped.
        """
        seen: list[bytes] = []

        def receive(raw: bytes) -> None:
            if [raw] != seen:
                seen[:] = [raw]
                callback(deserialize_message(raw, kind))

        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        for qos in (latched, QoSProfile(depth=10), BEST_EFFORT):
            quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
            made = self.create_subscription(
                kind, topic, receive, qos, raw=True, event_callbacks=quiet
            )
        return str(made.topic_name)

    def remind(self, text: str) -> None:
        """Warn, but not more than once every few seconds with the same words."""
        now = time.monotonic()
        self._said = {said: when for said, when in self._said.items() if now - when < _REMINDER}
        if text not in self._said:
            self._said[text] = now
            self.get_logger().warning(text)

    def diagnose(self, level: str, message: str, values: Mapping[str, object]) -> None:
        """Publish on /diagnostics. `level` is OK, WARN or ERROR."""
        if self._diagnostics is None:
            self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        status = DiagnosticStatus(
            level=getattr(DiagnosticStatus, level),
            name=f"{self.get_namespace().rstrip('/')}/{self.get_name()}",
            message=message,
            hardware_id="rpc_ros",
            values=[
                KeyValue(key=k, value=f"{v:.4g}" if isinstance(v, float) else str(v))
                for k, v in values.items()
            ],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def wind_down(self) -> bool:
        """Prepare to exit. This is called, with spinning in between, until it returns True."""
        return True
