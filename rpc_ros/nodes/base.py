"""What the four nodes share: checked parameters, tolerant subscriptions and diagnostics."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from rpc_ros.errors import InputError
from rpc_ros.nodes.settings import LIVE, build, flatten, leaves, only_ours

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

T = TypeVar("T")
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(
    depth=5, reliability=ReliabilityPolicy.BEST_EFFORT
)  # matches any publisher
_REMINDER = 3.0  # s between repeats of the same complaint


class BaseNode(Node):
    """A node whose parameters are read once, at the start, but for those in `LIVE`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._said: dict[str, float] = {}
        self._once: set[str] = set()
        self._diagnostics: Any = None

    def settings_from(self, cls: type[T]) -> T:
        """Declare the parameters of `cls`, and return their checked values."""
        given, foreign = only_ours({k: v.value for k, v in self._parameter_overrides.items()})
        names = {name for name, *_ in leaves(cls)}
        settings = build(cls, {k: v for k, v in given.items() if k in names}, self.get_name())
        if foreign:
            self.get_logger().info(f"not ours, and so ignored: {', '.join(foreign)}")
        for name, kind, spec, _ in leaves(cls):
            value: Any = settings
            for part in name.split("."):
                value = getattr(value, part)
            descriptor = ParameterDescriptor(
                description=spec.doc + (f" ({spec.unit})" if spec.unit else ""),
                additional_constraints=spec.rule,
                read_only=name not in LIVE,
                # An empty list has no type, and a person may type 2 for 2.0.
                dynamic_typing=isinstance(value, tuple) or name in LIVE,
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

    def on_settings(self, settings: T, apply: Callable[[T], None]) -> None:
        """Call back with the new settings when a live one is set, or refuse with the reason."""
        values = flatten(vars(settings))

        def change(parameters: list[Any]) -> Any:
            wanted = values | {each.name: each.value for each in parameters if each.name in LIVE}
            try:
                apply(build(type(settings), wanted, ""))
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            values.update(wanted)
            return SetParametersResult(successful=True)

        self.add_on_set_parameters_callback(change)

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """Call back by the steady clock, which runs on when simulated time pauses or jumps."""
        self.create_timer(period, callback, clock=self._steady)

    def outlet(self, kind: Any, topic: str, qos: Any) -> Any:
        """Create a publisher that leaves it to its subscribers to warn of a mismatch.

        The executor goes through every event handler each time that it wakes.
        """
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, qos, event_callbacks=quiet)

    def on_any_durability(
        self, kind: Any, topic: str, callback: Callable[[Any], None], read_as: Any = None
    ) -> str:
        """Subscribe to latched, volatile and best-effort publishers, and return the full name.

        No one profile receives all three well, so there are three, and copies are dropped. To
        unpack only the first field of each message, give its type as `read_as`.
        """
        seen: list[bytes] = []

        def receive(raw: bytes) -> None:
            if [raw] != seen:
                seen[:] = [raw]
                callback(deserialize_message(raw, read_as or kind))

        self._on_raw(kind, topic, receive, QoSProfile(depth=10))
        return self.on_stream(kind, topic, receive)

    def on_stream(self, kind: Any, topic: str, callback: Callable[[bytes], None]) -> str:
        """Subscribe to the bytes of any publisher, and return the name. Latched ones come twice."""
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._on_raw(kind, topic, callback, latched)
        return self._on_raw(kind, topic, callback, BEST_EFFORT)

    def _on_raw(self, kind: Any, topic: str, callback: Callable[[bytes], None], qos: Any) -> str:
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        made = self.create_subscription(kind, topic, callback, qos, raw=True, event_callbacks=quiet)
        return str(made.topic_name)

    def say_once(self, text: str) -> None:
        """Warn, unless the text is empty or has been said."""
        if text and text not in self._once:
            self._once.add(text)
            self.get_logger().warning(text)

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
            self._diagnostics = self.outlet(DiagnosticArray, "/diagnostics", 10)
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
