"""What the navigation filter publishes beyond `odometry/filtered` and TF, and how often."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.estimators import Estimate, NavigationEstimate, NavigationEstimator
from tsf_ros.pipeline import topics, wire
from tsf_ros.pipeline.port import Output, Port

_FIX_PERIOD_S = 0.045  # 20 Hz, and over 10 Hz from any IMU that is as fast
_ACCELERATION_SPAN_S = 0.1  # over less, it would be mostly noise
_EARLY_SHARE = 0.25  # of a period, so that jitter does not cost a sample


class NavigationOutputs:
    def __init__(
        self,
        port: Port,
        estimator: NavigationEstimator,
        rows: Iterable[Output],
        frequency_hz: float | None,
    ) -> None:
        self._port, self._estimator, self._topics = port, estimator, {row.topic for row in rows}
        self._period_s = 1 / frequency_hz if frequency_hz else 0.0
        self._due_t = self._fix_t = -math.inf
        self._fix = port.blank(topics.FIX_TYPE)
        self._fix.status.status = self._fix.status.STATUS_FIX
        self._fix.position_covariance_type = self._fix.COVARIANCE_TYPE_KNOWN
        self._twists: deque[tuple[float, Array, Array]] = deque(maxlen=10_000)

    def note_service(self, service: int) -> None:
        self._fix.status.service = service or self._fix.status.service

    def is_due(self, t: float) -> bool:
        """Whether the estimate at t is to go out. The mean rate is kept, whatever the IMU's."""
        if not (period_s := self._period_s):
            return True
        if _EARLY_SHARE * period_s < self._due_t - t < 2 * period_s:
            return False
        self._due_t = (self._due_t if abs(t - self._due_t) < period_s else t) + period_s
        return True

    def publish(
        self, stamp: wire.Stamp, estimate: NavigationEstimate, world: str, odom: str, body: str
    ) -> None:
        port = self._port
        if port.wanted(topics.LOCAL_ODOMETRY):
            port.publish(
                topics.LOCAL_ODOMETRY, wire.odometry(stamp, odom, body, estimate._in_odom())
            )
        if self._is_wanted(topics.GLOBAL_ODOMETRY):
            port.publish(topics.GLOBAL_ODOMETRY, wire.odometry(stamp, world, body, estimate))
        if self._is_wanted(topics.ACCELERATION):
            self._publish_acceleration(stamp, estimate, body)
        is_due = not 0 <= estimate.t - self._fix_t < _FIX_PERIOD_S
        if is_due and estimate.georeferenced and port.wanted(topics.FIX_FILTERED):
            self._publish_fix(stamp, estimate, body)

    def publish_imu(self, sample: wire.Imu, frame: str, estimate: Estimate) -> None:
        if self._is_wanted(topics.IMU_FILTERED):
            orientation, covariance = estimate.imu_orientation_xyzw, estimate.orientation_covariance
            self._port.publish(
                topics.IMU_FILTERED, wire.imu(sample, frame, orientation, covariance)
            )

    def _is_wanted(self, topic: str) -> bool:
        return topic in self._topics and self._port.wanted(topic)

    def _publish_fix(self, stamp: wire.Stamp, estimate: Estimate, body: str) -> None:
        fix, self._fix_t = self._fix, estimate.t
        fix.header.stamp.sec, fix.header.stamp.nanosec = stamp
        fix.header.frame_id = body
        fix.latitude, fix.longitude, fix.altitude = self._estimator.to_geodetic(estimate.position)
        covariance = estimate.pose_covariance[:3, :3]
        if (frame := self._estimator._frame) and frame.yaw:
            covariance = frame.R_enu_map @ covariance @ frame.R_enu_map.T
        fix.position_covariance[:] = covariance.ravel()
        self._port.publish(topics.FIX_FILTERED, fix)

    def _publish_acceleration(self, stamp: wire.Stamp, estimate: Estimate, body: str) -> None:
        """The twist's rate of change, with the covariance of two independent twists."""
        t, twists = estimate.t, self._twists
        if twists and t <= twists[-1][0]:
            twists.clear()
        twist = np.concatenate((estimate.velocity, estimate.angular_velocity))
        twists.append((t, twist, estimate.twist_covariance))
        while len(twists) > 1 and t - twists[1][0] >= _ACCELERATION_SPAN_S:
            twists.popleft()
        start, earlier, covariance = twists[0]
        if (dt := t - start) >= _ACCELERATION_SPAN_S:
            rate, covariance = (
                (twist - earlier) / dt,
                (estimate.twist_covariance + covariance) / dt**2,
            )
            self._port.publish(
                topics.ACCELERATION, wire.acceleration(stamp, body, rate, covariance)
            )
