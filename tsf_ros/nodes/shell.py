"""The node that runs any pipeline."""

from __future__ import annotations

import importlib
import time
from collections import Counter
from collections.abc import Callable
from copy import copy
from functools import cache
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rosgraph_msgs.msg import Clock as ClockMessage
from std_srvs.srv import Trigger

from tsf_ros.nodes.flood import FloodGuard
from tsf_ros.nodes.runner import REFUSED, declare, try_publish
from tsf_ros.nodes.views.canvas import Canvas
from tsf_ros.nodes.views.filter_view import FilterView
from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline import Pipeline, topics
from tsf_ros.pipeline.port import Input, Message

# Four seconds at 1 kHz, so that the node can fall behind on a busy machine and catch up.
_DEPTH = 4000
_SENSOR_QOS = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_OUTPUT_QOS = QoSProfile(depth=_DEPTH)
_COMMAND_QOS = QoSProfile(depth=10)
# A repeated static link expires, as later nodes get the original, which may have changed by then.
_REPAIR_QOS = QoSProfile(
    depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL, lifespan=Duration(seconds=2)
)
_REPORT_S = 1.0
_SEARCHES_FOR_TF = 30
# Asking DDS for subscribers takes time, so a new one may miss this much: less than discovery takes.
_UNWANTED_S = 0.02


@cache
def _message_class(message_type: str) -> Any:
    """The class of a type such as `sensor_msgs/msg/Imu`; None for TF where tf2_msgs is missing."""
    module, _, name = message_type.replace("/", ".").rpartition(".")
    try:
        return getattr(importlib.import_module(module), name)
    except (ModuleNotFoundError, AttributeError):
        if module != "tf2_msgs.msg":
            raise ParameterError(f"the message type {message_type} is not installed") from None
        return None


def _without_repeats(handler: Callable[[Message], None]) -> Callable[[Message], None]:
    """For a topic with two subscriptions."""
    last, last_s = None, 0.0

    def take(message: Message) -> None:
        nonlocal last, last_s
        if message != last or time.monotonic() - last_s > _REPORT_S:
            last, last_s = message, time.monotonic()
            handler(message)

    return take


class _NodePort:
    def __init__(self, node: Node) -> None:
        self._node = node
        self.name = node.get_fully_qualified_name().lstrip("/")
        self.publishers: dict[str, Any] = {}
        self.subscriptions: dict[str, Any] = {}
        self.refused: Counter[str] = Counter()
        self.muted = False
        self._answers: dict[str, tuple[bool, float]] = {}

    def resolve(self, topic: str) -> str:
        return self._node.resolve_topic_name(topic)

    def blank(self, message_type: str) -> Message:
        return _message_class(message_type)()

    def wanted(self, topic: str) -> bool:
        if self.muted:
            return False
        is_wanted, until_s = self._answers.get(topic, (False, 0.0))
        if (now_s := time.monotonic()) > until_s:
            own = topic in self.subscriptions  # the node listens to /tf itself
            publisher = self.publishers.get(topic)
            is_wanted = publisher is not None and publisher.get_subscription_count() > own
            self._answers[topic] = is_wanted, now_s + (_REPORT_S if is_wanted else _UNWANTED_S)
        return is_wanted

    def publish(self, topic: str, message: Message | bytes) -> None:
        if not try_publish(self.publishers[topic], message):
            self.refused[topic] += 1

    def warn(self, text: str) -> None:
        self._node.get_logger().warning(text)


class PipelineNode(Node):
    """Gives a pipeline its parameters, topics, `~/reset` and one report a second."""

    def __init__(self, model: type[Pipeline]) -> None:
        super().__init__(model.NODE_NAME)
        self._port = _NodePort(self)
        self._pipeline = model(
            self._port, declare(self, *model.PARAMETERS, further=model.further_declarations)
        )
        for source in self._pipeline.sources:
            self.get_logger().info(source)
        for notice in self._pipeline.notices:
            self.get_logger().warning(notice)
        self._clock_ns = 0
        is_remapped = self.resolve_topic_name(topics.TF_STATIC) != topics.TF_STATIC
        self._searches_left = 0 if is_remapped else _SEARCHES_FOR_TF
        if _message_class(topics.TF_TYPE) is None:
            self.get_logger().warning(
                "tf2_msgs is not installed: running without /tf, and without /tf_static's mountings"
            )
        self._advertise()
        self._flood = FloodGuard(self._pipeline.health, self._pipeline.imu_topic, _DEPTH)
        self._reported_s = time.monotonic()
        Canvas(self, topics.MARKERS, lambda: FilterView(self._pipeline, self._port.name))
        self.create_service(Trigger, "~/reset", self._reset)
        # On the steady clock, so that a silent IMU is reported when /clock has stopped as well.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = self.create_timer(_REPORT_S, self._tick, clock=steady)
        self._flood.tick(_REPORT_S)
        self._port.subscriptions = {
            row.topic: self._subscribe(row)
            for row in self._pipeline.inputs
            if _message_class(row.type) is not None
        }

    def _advertise(self) -> None:
        resolve = self.resolve_topic_name
        inputs = {resolve(row.topic): row.topic for row in self._pipeline.inputs}
        # Launch files remap odometry/filtered to odometry/global, which then takes its place.
        for name, row in {resolve(row.topic): row for row in self._pipeline.outputs}.items():
            kind = _message_class(row.type)
            if name in inputs and row.type != topics.TF_TYPE:  # the filter would eat its own output
                self.get_logger().warning(
                    f"not publishing {row.topic}, because {name} is read as {inputs[name]}; "
                    f"remap {row.topic} to have it"
                )
            elif kind is not None:
                self._port.publishers[row.topic] = self.create_publisher(
                    kind,
                    row.topic,
                    copy(_REPAIR_QOS if row.topic == topics.TF_STATIC else _OUTPUT_QOS),
                    qos_overriding_options=QoSOverridingOptions.with_default_policies(),
                )

    def _subscribe(self, row: Input) -> Any:
        kind = _message_class(row.type)
        handler = self._on_imu if row.handler == "on_imu" else self._pipeline.handler(row)
        if row.is_command:  # reliably too, where the publisher offers that
            handler = _without_repeats(handler)
            self.create_subscription(kind, row.topic, handler, _COMMAND_QOS)
        return self.create_subscription(
            kind,
            row.topic,
            handler,
            copy(_LATCHED_QOS if row.latched else _SENSOR_QOS),  # rclpy writes overrides into it
            raw=row.serialized,
            qos_overriding_options=QoSOverridingOptions.with_default_policies(),
        )

    def _on_imu(self, data: bytes) -> None:
        self._port.muted = not self._flood.admits_outputs()
        self._pipeline.on_imu(data)
        self._port.muted = False
        if self._flood.flooded and time.monotonic() - self._reported_s > _REPORT_S:
            self._report()  # the timer waits in the same queue as the flood

    def _tick(self) -> None:
        self._flood.tick((self._timer.time_until_next_call() or 0) * 1e-9)
        if time.monotonic() - self._reported_s > _REPORT_S / 2:  # or a flood has held it up
            self._report()

    def _report(self) -> None:
        self._reported_s = time.monotonic()
        port = self._port
        while port.refused:
            topic, count = port.refused.popitem()
            self._pipeline.health.drop(topic, "refused", REFUSED, count)
        if self._pipeline.health.has_begun:
            self._leave_clock()
        elif self._is_clock_paused():
            self._pipeline.health.keep_waiting()
        self._look_for_static_tf()
        self._flood.complain()
        self._pipeline.report(self._now_ns())

    def _look_for_static_tf(self) -> None:
        """Robots in a namespace often have their own, as Nav2's launch files arrange it."""
        pipeline, name = self._pipeline, topics.TF_STATIC
        if name not in self._port.subscriptions or self._searches_left <= 0:
            return
        self._searches_left -= pipeline.health.has_begun
        live = (t for t, kinds in self.get_topic_names_and_types() if topics.TF_TYPE in kinds)
        own = topics.in_namespace_of(self.resolve_topic_name(pipeline.imu_topic), name, live)
        if own not in ("", name):
            self._searches_left = 0
            self._subscribe(next(r for r in pipeline.inputs if r.topic == name)._replace(topic=own))
            self.get_logger().info(f"reading mountings from {own} too")

    def _is_clock_paused(self) -> bool:
        """Since the last call, as that of a player or a simulator that has not been started."""
        before_ns, self._clock_ns = self._clock_ns, self.get_clock().now().nanoseconds
        has_source = self.count_publishers(self.resolve_topic_name("/clock")) > 0
        return has_source and before_ns in (0, self._clock_ns)

    def _leave_clock(self) -> None:
        """With use_sim_time rclpy follows /clock, which at 1 kHz can cost more than the filter."""
        for subscription in list(self.subscriptions):
            if subscription.msg_type is ClockMessage:
                self.destroy_subscription(subscription)

    def _now_ns(self) -> int:
        """Simulated time is read from the newest estimate."""
        if not self.get_parameter("use_sim_time").value:
            return int(self.get_clock().now().nanoseconds)
        t = self._pipeline.health.now
        return round(t * 1e9) if 0 < t < 2**31 - 1 else 0

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._pipeline.reset()
        response.success, response.message = (
            True,
            "the filter will initialise from the next samples",
        )
        return response
