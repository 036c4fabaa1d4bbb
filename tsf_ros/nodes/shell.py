"""The node that runs any pipeline."""

from __future__ import annotations

import importlib
from copy import copy
from functools import cache
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rosgraph_msgs.msg import Clock as ClockMessage
from std_srvs.srv import Trigger

from tsf_ros.nodes.filter_view import FilterView
from tsf_ros.nodes.runner import declare
from tsf_ros.pipeline import Pipeline
from tsf_ros.pipeline.port import Input, Message

# Four seconds at 1 kHz, so that the node can fall behind on a busy machine and catch up.
_DEPTH = 4000
_SENSOR_QOS = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_OUTPUT_QOS = QoSProfile(depth=_DEPTH)


@cache
def _message_class(message_type: str) -> Any:
    """The class of a type such as `sensor_msgs/msg/Imu`; None for TF where tf2_msgs is missing."""
    module, _, name = message_type.replace("/", ".").rpartition(".")
    try:
        return getattr(importlib.import_module(module), name)
    except ModuleNotFoundError:
        if module != "tf2_msgs.msg":
            raise
        return None


class _NodePort:
    def __init__(self, node: Node) -> None:
        self._node = node
        self.name = node.get_fully_qualified_name().lstrip("/")
        self.publishers: dict[str, Any] = {}
        self.unneeded: list[str] = []

    def resolve(self, topic: str) -> str:
        return self._node.resolve_topic_name(topic)

    def blank(self, message_type: str) -> Message:
        return _message_class(message_type)()

    def wanted(self, topic: str) -> bool:
        return topic in self.publishers and self.publishers[topic].get_subscription_count() > 0

    def publish(self, topic: str, message: Message) -> None:
        self.publishers[topic].publish(message)

    def unsubscribe(self, topic: str) -> None:
        self.unneeded.append(topic)

    def warn(self, text: str) -> None:
        self._node.get_logger().warning(text)


class PipelineNode(Node):
    """Gives a pipeline its parameters, topics, `~/reset` and one report a second."""

    def __init__(self, model: type[Pipeline]) -> None:
        super().__init__(model.NODE_NAME)
        self._port = _NodePort(self)
        self._pipeline = model(self._port, declare(self, *model.PARAMETERS))
        for notice in self._pipeline.notices:
            self.get_logger().warning(notice)
        self._leave_clock()
        if _message_class("tf2_msgs/msg/TFMessage") is None:
            self.get_logger().warning(
                "tf2_msgs is not installed: running without /tf, and without /tf_static's mountings"
            )
        for row in self._pipeline.outputs:
            if (kind := _message_class(row.type)) is not None:
                self._port.publishers[row.topic] = self.create_publisher(
                    kind,
                    row.topic,
                    copy(_OUTPUT_QOS),
                    qos_overriding_options=QoSOverridingOptions.with_default_policies(),
                )
        FilterView(self, self._pipeline)
        self.create_service(Trigger, "~/reset", self._reset)
        # On the steady clock, so that a silent IMU is reported when /clock has stopped as well.
        self.create_timer(1.0, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._inputs = {
            row.topic: self._subscribe(row)
            for row in self._pipeline.inputs
            if _message_class(row.type) is not None
        }

    def _subscribe(self, row: Input) -> Any:
        return self.create_subscription(
            _message_class(row.type),
            row.topic,
            getattr(self._pipeline, row.handler),
            copy(_LATCHED_QOS if row.latched else _SENSOR_QOS),  # rclpy writes overrides into it
            qos_overriding_options=QoSOverridingOptions.with_default_policies(),
        )

    def _report(self) -> None:
        while self._port.unneeded:
            if (subscription := self._inputs.pop(self._port.unneeded.pop(), None)) is not None:
                self.destroy_subscription(subscription)
        self._leave_clock()
        self._pipeline.report(self._now_ns())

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
        response.success, response.message = True, "the filter will align from the next samples"
        return response
