"""The demo's witness: a node that counts what arrives and keeps what the picture needs."""

from __future__ import annotations

from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

from tsf_ros.nodes.demo_report import Count, Track
from tsf_ros.pipeline import topics
from tsf_ros.pipeline.messages import seconds, unit_xyzw
from tsf_ros.sim import Flight

_QUEUE_DEPTH = 10_000


class Recorder(Node):
    """`flight` is what the spacecraft node will fly: it gives the truth and the counts due."""

    def __init__(self, flight: Flight, **node_options: Any) -> None:
        super().__init__("demo", **node_options)
        self.t = -1.0
        """The stamp of the newest estimate."""
        self._flight = flight
        self._estimates = 0
        self._at_truth: list[Imu] = []
        self._chi2: list[Float64] = []
        self._used: dict[str, int] = {}
        self.create_subscription(Imu, topics.IMU_FILTERED, self._on_estimate, _QUEUE_DEPTH)
        self.create_subscription(Float64, topics.CHI2_STATE, self._chi2.append, _QUEUE_DEPTH)
        self.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._on_diagnostics, 10)

    def hears_filter(self) -> bool:
        return bool(self._used)

    @property
    def complete(self) -> bool:
        return all(count.arrived == count.due for count in self.counts())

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
        return [
            *(Count(topic, len(t), self._used.get(topic, 0)) for topic, t in inputs.items()),
            Count(topics.IMU_FILTERED, len(flight.gyro_t), self._estimates),
            Count(topics.CHI2_STATE, len(flight.truth_t), len(self._chi2)),
        ]

    def track(self) -> Track:
        """Needs a complete record, since χ² has no stamp to be matched by."""
        estimate = Rotation.from_quat([unit_xyzw(imu.orientation) for imu in self._at_truth])
        error = estimate.inv() * Rotation.from_quat(self._flight.orientation_xyzw)
        covariance_world = np.reshape(
            [imu.orientation_covariance for imu in self._at_truth], (-1, 3, 3)
        )
        R = estimate.as_matrix()
        return Track(
            t=self._flight.truth_t,
            error_deg=np.degrees(error.as_rotvec()),
            sigma_deg=np.degrees(np.sqrt(np.einsum("nia,nij,nja->na", R, covariance_world, R))),
            chi2=np.array([message.data for message in self._chi2]),
        )

    def _on_estimate(self, imu: Imu) -> None:
        self._estimates += 1
        self.t = seconds(imu.header.stamp)
        upcoming = self._flight.truth_t[len(self._at_truth) :]
        if len(upcoming) and self.t > upcoming[0] - 1e-6:
            self._at_truth.append(imu)

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            values = {pair.key: pair.value for pair in status.values}
            if "received" in values:
                dropped = sum(int(n) for key, n in values.items() if key.startswith("dropped"))
                self._used[status.name.partition(": /")[2]] = int(values["received"]) - dropped
