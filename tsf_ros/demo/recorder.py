"""The demo's witness: a node that records a bag and counts what arrives."""

from __future__ import annotations

import time
from collections import Counter
from functools import partial
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

from tsf_ros.pipeline import topics
from tsf_ros.pipeline.messages import seconds
from tsf_ros.pipeline.port import Message
from tsf_ros.pipeline.topics import absolute
from tsf_ros.recordings import bags
from tsf_ros.recordings.outputs import OutputWriter
from tsf_ros.sim import Flight

RECORDED = {
    topics.ODOMETRY: Odometry,
    topics.GYRO_BIAS: Vector3Stamped,
    topics.TRUE_ODOMETRY: Odometry,
    topics.TRUE_GYRO_BIAS: Vector3Stamped,
    "chi2/mag": Float64,
    topics.CHI2_STATE: Float64,
    topics.DIAGNOSTICS: DiagnosticArray,
}
_QUEUE_DEPTH = 10_000


class Count(NamedTuple):
    topic: str
    due: int
    arrived: int


class Recorder(Node):
    """`flight` is what the spacecraft node will fly: it gives the counts due."""

    def __init__(self, flight: Flight, bag: OutputWriter, **node_options: Any) -> None:
        super().__init__("demo", **node_options)
        self.t = -1.0
        """The stamp of the newest estimate."""
        self._flight, self._bag = flight, bag
        self._recorded: Counter[str] = Counter()
        self._used: dict[str, int] = {}
        self._chi2_sum = 0.0
        for topic, kind in RECORDED.items():
            name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
            record = partial(self._record, topic, name)
            self.create_subscription(kind, topic, record, _QUEUE_DEPTH, raw=True)
        self.presence = self.create_subscription(Imu, topics.IMU, lambda _: None, 1, raw=True)
        """Counted by the spacecraft's `wait_for_subscribers`, so that no truth is missed."""

    def hears_filter(self) -> bool:
        return bool(self._used)

    @property
    def complete(self) -> bool:
        return all(count.arrived == count.due for count in self.counts())

    @property
    def mean_chi2(self) -> float:
        return self._chi2_sum / self._recorded[topics.CHI2_STATE]

    def counts(self) -> list[Count]:
        """The filter's inputs by its own diagnostics, and its outputs as they arrived here."""
        flight = self._flight
        inputs = {
            topics.IMU: flight.gyro_t,
            topics.MAG: flight.mag_t,
            topics.MAG_REFERENCE: flight.mag_t,
            topics.TRUE_ODOMETRY: flight.truth_t,
            topics.TRUE_GYRO_BIAS: flight.truth_t,
        }
        outputs = {
            topics.ODOMETRY: flight.gyro_t,
            topics.GYRO_BIAS: flight.gyro_t,
            topics.CHI2_STATE: flight.truth_t,
        }
        used = Counter(self._used)
        for topic in inputs.keys() & RECORDED.keys():  # The truth must reach both.
            used[topic] = min(used[topic], self._recorded[topic])
        return [
            *(Count(topic, len(t), used[topic]) for topic, t in inputs.items()),
            *(Count(topic, len(t), self._recorded[topic]) for topic, t in outputs.items()),
        ]

    def _record(self, topic: str, kind: str, raw: bytes) -> None:
        message: Message = bags.typestore().deserialize_cdr(raw, kind)
        self._bag.write_cdr(absolute(topic), kind, time.time_ns(), raw)
        self._recorded[topic] += 1
        if topic == topics.ODOMETRY:
            self.t = seconds(message.header.stamp)
        elif topic == topics.CHI2_STATE:
            self._chi2_sum += message.data
        elif topic == topics.DIAGNOSTICS:
            self._on_diagnostics(message)

    def _on_diagnostics(self, report: Message) -> None:
        for status in report.status:
            values = {pair.key: pair.value for pair in status.values}
            if "received" in values:
                dropped = sum(int(n) for key, n in values.items() if key.startswith("dropped"))
                self._used[status.name.partition(": /")[2]] = int(values["received"]) - dropped
