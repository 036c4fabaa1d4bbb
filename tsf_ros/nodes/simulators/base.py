"""What the simulator nodes share: waiting for listeners, pacing, the clock and the end."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping

from geometry_msgs.msg import TransformStamped, Vector3Stamped
from rclpy.clock import Clock as RclpyClock
from rclpy.clock import ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions
from rosgraph_msgs.msg import Clock

from tsf_ros.nodes import runner
from tsf_ros.nodes.simulators.messages import Stamped, stamp, transform
from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline import topics
from tsf_ros.pipeline.messages import seconds
from tsf_ros.sim.scenario import ScenarioParameters

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

_TICK_S = 0.01
_SAMPLES_PER_TICK = 100  # at most, which bounds memory and bursts at any time scale
_QUEUE_DEPTH = 2000
_SETTLE_S = 0.5
_NUDGE_S = 2.0
_DELIVERY_TIMEOUT_S = 10.0


class SimulatorNode(Node):
    """One timer on the steady clock takes the node through waiting, running and delivering.

    A subclass gives `_messages_until`, and calls `_start` once it has its parameters.
    """

    def _messages_until(self, t: float) -> list[Stamped]:
        """What is stamped up to t and has not yet gone out, in the order of publication."""
        raise NotImplementedError

    def _start(
        self,
        p: ScenarioParameters,
        streams: Mapping[str, type],
        *,
        gyro_rate: float,
        highest_rate: float,
    ) -> None:
        if p.max_lead is not None and p.max_lead < 1 / gyro_rate:
            raise ParameterError(
                f"parameter max_lead must be at least one gyro period, {1 / gyro_rate:g} s"
            )
        self._settings, self._streams = p, streams
        self._gyro_period, self._longest_step = 1 / gyro_rate, _SAMPLES_PER_TICK / highest_rate
        self._t = 0.0
        self._limit_t = math.inf if p.max_lead is None else p.max_lead
        self._audience: list[int] = []
        self._refused: set[str] = set()

        types = {**streams, "/clock": Clock}
        if TFMessage is None:
            self.get_logger().warning("tf2_msgs is not installed: running without TF")
        else:
            types[topics.TF] = TFMessage
        overridable = QoSOverridingOptions.with_default_policies()
        self._outputs = {
            topic: self.create_publisher(
                kind, topic, _QUEUE_DEPTH, qos_overriding_options=overridable
            )
            for topic, kind in types.items()
        }
        if p.max_lead is not None:
            self.create_subscription(Vector3Stamped, topics.GYRO_BIAS, self._follow, 1)
        if p.wait_for_subscribers:
            topic = self._outputs[topics.IMU].topic_name
            self.get_logger().info(f"waiting for {p.wait_for_subscribers} subscriber(s) to {topic}")

        self._phase, self._since = self._wait, time.monotonic()
        # Not the node's clock: with use_sim_time that would wait for this node's own /clock.
        steady = RclpyClock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_TICK_S, lambda: self._phase(time.monotonic()), clock=steady)

    def _publish_static(self, transforms: list[TransformStamped]) -> None:
        if TFMessage is not None:
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            output = self.create_publisher(TFMessage, topics.TF_STATIC, latched)
            output.publish(TFMessage(transforms=transforms))

    def _wait(self, now: float) -> None:
        # DDS discovers a node's subscriptions one by one, so wait until no more turn up.
        audience = [self._outputs[topic].get_subscription_count() for topic in self._streams]
        listeners = self._outputs[topics.IMU].get_subscription_count()
        if audience != self._audience or listeners < self._settings.wait_for_subscribers:
            self._audience, self._since = audience, now
        elif now - self._since >= _SETTLE_S:
            self.get_logger().info(
                f"running at up to {self._settings.time_scale:g} times real time"
            )
            self._phase, self._since = self._run, now

    def _run(self, now: float) -> None:
        p = self._settings
        end = math.inf if p.duration is None else p.duration
        step = min((now - self._since) * p.time_scale, self._longest_step)
        # Wait for room for a whole burst: a sample at a time costs both nodes far more.
        if p.max_lead is not None and self._limit_t - self._t < min(step, p.max_lead / 2):
            if now - self._since < _NUDGE_S:
                return
            # A filter answers samples only: without a new one, both would wait for ever.
            self._limit_t += self._gyro_period
        self._t, self._since = min(self._t + step, self._limit_t, end), now
        self._publish_until(self._t)
        if self._t == end:
            self._phase = self._deliver

    def _publish_until(self, t: float) -> None:
        self._send("/clock", Clock(clock=stamp(t)))
        for _, topic, message in self._messages_until(t):
            self._send(topic, message)
            if topic == topics.TRUE_ODOMETRY and TFMessage is not None:
                truth = transform(message, self._settings.truth_frame)
                self._send(topics.TF, TFMessage(transforms=[truth]))

    def _send(self, topic: str, message: object) -> None:
        output = self._outputs[topic]
        if not runner.try_publish(output, message) and topic not in self._refused:
            self._refused.add(topic)
            self.get_logger().warning(f"{output.topic_name}: {runner.REFUSED}")

    def _deliver(self, now: float) -> None:
        if now - self._since < _SETTLE_S:  # best-effort subscribers acknowledge nothing
            return
        patience = Duration(seconds=_TICK_S)
        if all(output.wait_for_all_acked(patience) for output in self._outputs.values()):
            self.get_logger().info(f"run ended at {self._t:g} s")
        elif now - self._since > _DELIVERY_TIMEOUT_S:
            self.get_logger().warning("run ended, but a subscriber did not confirm all of it")
        else:
            return
        self._phase = lambda now: None
        runner.stop()

    def _follow(self, bias: Vector3Stamped) -> None:
        lead = self._settings.max_lead or 0.0
        self._limit_t = max(self._limit_t, seconds(bias.header.stamp) + lead)


def check_frames(p: ScenarioParameters, *parameter_names: str) -> None:
    """Refuse these frames and the truth's unless each has a name of its own."""
    frames = [p.truth_frame, *(getattr(p, name) for name in parameter_names)]
    if len(set(frames) - {""}) < len(frames):
        raise ParameterError(
            f"parameters {', '.join(parameter_names)} and truth_frame must be different names"
        )
