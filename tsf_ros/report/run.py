"""All that a report needs of one run of a filter, gathered message by message."""

from __future__ import annotations

import json
import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.geodesy import LocalFrame, is_place_on_earth
from tsf_ros.pipeline.diagnostics.truth import TruthMatcher
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.messages import Quaternion, is_absent, seconds, unit_xyzw, xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.report.events import Events, number
from tsf_ros.report.inputs import Fixes, Latest, Wheels
from tsf_ros.report.motion import UNKNOWN_VARIANCE, Motion
from tsf_ros.report.mounting import MountingFit
from tsf_ros.report.scores import Errors
from tsf_ros.report.series import LARGEST, Series
from tsf_ros.sensors.wheels.twist import PlanarPose

_GAP_PERIODS, _SHORTEST_GAP_S = 5, 0.1
_CLOCK_STEP_S = 3600.0


class _Pose(NamedTuple):
    elapsed: float
    orientation: Quaternion
    position: tuple[float, float, float]
    sigmas: list[float]


class Run:
    """Time counts from the first estimate, by the estimates' stamps, and never goes back.

    Series of six columns hold three values, then their 3σ.
    """

    def __init__(self, name: str, topic: str) -> None:
        self.name, self.topic = name, topic
        self.frame = self.body_frame = ""
        self.first_stamp = math.nan
        self.duration = 0.0
        self.reports = 0
        self.filter_values: dict[str, str] = {}
        """Of the newest `filter` status."""
        self.had_heading = False
        """The diagnostics have said that it is known."""
        self.not_finite_t = math.nan
        """When an estimate was first not a number."""
        self.bag_warnings: list[str] = []
        self.events = Events()
        self.motion = Motion()
        self.fixes, self.mounting_fit = Fixes(), MountingFit()
        self.wheels: Wheels | None = None
        self.gyro_bias, self.gyro_bias_bound, self.accel_bias = Series(), Series(), Series()
        self.true_position, self.true_gyro_bias = Series(), Series()
        self.attitude_errors, self.position_errors = Errors("°"), Errors(" m")
        self.recorded_t = 0.0
        """When the message at hand was recorded; the reader sets it."""
        self._stamp = self._stamp_recorded_t = math.nan
        self._latest: Latest | None = None
        self._periods: deque[float] = deque(maxlen=15)
        self._truth: TruthMatcher[_Pose, tuple[Quaternion, Message]] = TruthMatcher()

    @property
    def now(self) -> float:
        """The time of a message that has no stamp on the estimates' clock."""
        if not self.motion.count:
            return 0.0
        return self.duration + min(max(0, self.recorded_t - self._stamp_recorded_t), _CLOCK_STEP_S)

    @property
    def is_smoothed(self) -> bool:
        return "smoothed" in self.filter_values

    @property
    def earth(self) -> LocalFrame | None:
        """Where the estimates' frame lies on the Earth, if the bag tells."""
        datum, yaw = self.numbers("datum", 3), number(self.filter_values, "datum yaw")
        if not datum or not is_place_on_earth(*datum) or "odom" in self.frame:
            return None
        return LocalFrame((datum[0], datum[1], datum[2]), yaw if math.isfinite(yaw) else 0.0)

    def numbers(self, key: str, count: int) -> list[float]:
        """A list in the `filter` status; empty if it is not there."""
        try:
            listed = [float(each) for each in json.loads(self.filter_values[key])]
        except (KeyError, TypeError, ValueError):
            return []
        return listed if len(listed) == count and math.isfinite(sum(listed)) else []

    def on_estimate(self, odometry: Message) -> None:
        pose, stamp = odometry.pose, seconds(odometry.header.stamp)
        position, q = xyz(pose.pose.position), pose.pose.orientation
        if math.isnan(self.not_finite_t) and not math.isfinite(sum(position) + sum(xyz(q)) + q.w):
            self.not_finite_t = self.now
        if (orientation := unit_xyzw(q)) is None:
            self.events.mark("unreadable", self.topic, self.now)
            return
        follows = self._advance(stamp) and odometry.header.frame_id == self.frame
        self.frame, self.body_frame = odometry.header.frame_id, odometry.child_frame_id
        self.motion.add(self.duration, orientation, odometry, follows=follows)
        variances = pose.covariance[::7].tolist()
        sigmas = [math.sqrt(v) if 0 < v != UNKNOWN_VARIANCE else math.nan for v in variances]
        place = complex(*position[:2]) if variances[0] != UNKNOWN_VARIANCE else math.nan
        heading = (PlanarPose.of(0, 0, orientation) or PlanarPose(0, 1)).heading
        yaw_rate = z if abs(z := odometry.twist.twist.angular.z) < LARGEST else 0.0
        self._latest = Latest(
            self.duration, PlanarPose(place, heading), math.degrees(sigmas[5]), yaw_rate
        )
        estimate = _Pose(self.duration, orientation, position, sigmas)
        self._truth.add_estimate(stamp, estimate)
        self._score()

    def on_fix(self, fix: Message) -> None:
        if self._latest:
            self.fixes.add(fix, self._latest)

    def on_wheels(self, odometry: Message) -> None:
        if self._latest and self.wheels:
            self.wheels.add(odometry, self._latest)
            self.mounting_fit.add_wheels(seconds(odometry.header.stamp), self.wheels.path.pose)

    def on_imu(self, imu: Message) -> None:
        gyro, accel = xyz(imu.angular_velocity), xyz(imu.linear_acceleration)
        self.mounting_fit.add_imu(seconds(imu.header.stamp), gyro, accel)

    def on_gyro_bias(self, message: Message) -> None:
        self._add_bias(self.gyro_bias, message)

    def on_true_gyro_bias(self, message: Message) -> None:
        self._add_bias(self.true_gyro_bias, message)

    def on_true_odometry(self, odometry: Message) -> None:
        if orientation := unit_xyzw(odometry.pose.pose.orientation):
            self._truth.add_state(seconds(odometry.header.stamp), (orientation, odometry))
            self._score()

    def on_chi2(self, topic: str, message: Message) -> None:
        if check := self.events.check(topic):
            if not check.values.count and check.name in ("gps", "pose") and self.wheels:
                self.wheels.rejoin()
            check.values.add(self.now, [message.data])
            check.first_t = min(check.first_t, self.now)

    def on_diagnostics(self, array: Message) -> None:
        self.reports += 1
        tables = [{pair.key: pair.value for pair in status.values} for status in array.status]
        if {values["received"] for values in tables if "received" in values} == {"0"}:
            return  # The node started before its sensors, and the run has not begun.
        for status, values in zip(array.status, tables, strict=True):
            self.events.add_status(self.now, status, values)
            if "estimates" in values:
                self.filter_values = values
                self.had_heading |= values.get("heading known") == "True"
            if "gyro bias sigma x (rad/s)" in values:
                sigmas = [number(values, f"gyro bias sigma {axis} (rad/s)") for axis in "xyz"]
                self.gyro_bias_bound.add(self.now, [3 * math.degrees(s) for s in sigmas])
            if "accel bias x (m/s^2)" in values:
                bias = [number(values, f"accel bias {axis} (m/s^2)") for axis in "xyz"]
                sigmas = [number(values, f"accel bias sigma {axis} (m/s^2)") for axis in "xyz"]
                self.accel_bias.add(self.now, [*bias, *(3 * sigma for sigma in sigmas)])

    def _advance(self, stamp: float) -> bool:
        """Whether this stamp follows the last without a gap or a clock jump."""
        step, self._stamp, self._stamp_recorded_t = stamp - self._stamp, stamp, self.recorded_t
        if not self.motion.count:
            self.first_stamp = stamp
            return False
        if not 0 <= step < _CLOCK_STEP_S:
            self.events.mark("clock jump", self.topic, self.duration)
            return False
        is_long = step > _SHORTEST_GAP_S and bool(self._periods)
        if is_gap := is_long and step > _GAP_PERIODS * statistics.median(self._periods):
            self.events.mark("gap", self.topic, self.duration, step)
        self._periods.append(step)
        self.duration += step
        return not is_gap

    def _add_bias(self, series: Series, message: Message) -> None:
        ahead = seconds(message.header.stamp) - self._stamp
        if abs(ahead) < _CLOCK_STEP_S:
            series.add(self.duration + ahead, [math.degrees(v) for v in xyz(message.vector)])

    def _score(self) -> None:
        if not self._truth.waiting:
            return
        for estimate, (orientation, truth), _ in self._truth.take(last=True):
            t, sigmas = estimate.elapsed, estimate.sigmas
            turn = Rotation.from_quat(estimate.orientation) * Rotation.from_quat(orientation).inv()
            self.attitude_errors.add(t, np.degrees(turn.as_rotvec()), np.degrees(sigmas[3:]))
            same_frame = frame_name(truth.header.frame_id) == frame_name(self.frame)
            if sigmas[0] > 0 and same_frame and not is_absent(truth.pose.covariance):
                position = xyz(truth.pose.pose.position)
                self.true_position.add(t, position)
                self.position_errors.add(t, np.subtract(estimate.position, position), sigmas[:3])
