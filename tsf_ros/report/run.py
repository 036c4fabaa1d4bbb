"""All that a report needs of one run of a filter, gathered message by message."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array
from tsf_ros.pipeline.diagnostics.truth import TruthMatcher
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.messages import Quaternion, is_absent, seconds, unit_xyzw, xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.report.events import Events, number
from tsf_ros.report.scores import Errors
from tsf_ros.report.series import Series

_GAP_PERIODS, _SHORTEST_GAP_S = 5, 0.1
_CLOCK_STEP_S = 3600.0
_UNKNOWN_VARIANCE = 1e6  # what the filters publish for a state that they do not estimate


class _Pose(NamedTuple):
    elapsed: float
    orientation: Quaternion
    position: tuple[float, float, float]
    sigmas: list[float]


def _angles_and_bounds(rows: Array) -> Array:
    x, y, z, w = rows[:, :4].T
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1, 1))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    # How each angle changes with a small turn about the world's axes.
    cos, sin, zero = np.cos(yaw), np.sin(yaw), np.zeros_like(yaw)
    roll_row = np.array([cos, sin, zero]) / np.cos(pitch)
    J = np.array([roll_row, [-sin, cos, zero], roll_row * np.sin(pitch) + [[0], [0], [1]]])
    variances = np.einsum("ain,nij,ajn->na", J, rows[:, 4:].reshape(-1, 3, 3), J)
    bounds = np.minimum(3 * np.sqrt(variances), np.pi)
    return np.asarray(np.degrees(np.column_stack([roll, pitch, yaw, bounds])))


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
        self.is_smoothed = False
        self.bag_warnings: list[str] = []
        self.events = Events()
        self.attitude, self.position = Series(_angles_and_bounds), Series()
        self.gyro_bias, self.gyro_bias_bound, self.accel_bias = Series(), Series(), Series()
        self.true_position, self.true_gyro_bias = Series(), Series()
        self.attitude_errors, self.position_errors = Errors("°"), Errors(" m")
        self.recorded_t = 0.0
        """When the message at hand was recorded; the reader sets it."""
        self._stamp = self._stamp_recorded_t = math.nan
        self._periods: deque[float] = deque(maxlen=15)
        self._truth: TruthMatcher[_Pose, tuple[Quaternion, Message]] = TruthMatcher()

    @property
    def now(self) -> float:
        """The time of a message that has no stamp on the estimates' clock."""
        if not self.attitude.count:
            return 0.0
        return self.duration + min(max(0, self.recorded_t - self._stamp_recorded_t), _CLOCK_STEP_S)

    def on_estimate(self, odometry: Message) -> None:
        pose, stamp = odometry.pose, seconds(odometry.header.stamp)
        if (orientation := unit_xyzw(pose.pose.orientation)) is None:
            self.events.mark("unreadable", self.topic, self.now)
            return
        self._advance(stamp)
        self.frame, self.body_frame = odometry.header.frame_id, odometry.child_frame_id
        variances = pose.covariance[::7].tolist()
        sigmas = [math.sqrt(v) if 0 < v < _UNKNOWN_VARIANCE else math.nan for v in variances]
        position = xyz(pose.pose.position)
        covariance = pose.covariance.reshape(6, 6)[3:, 3:].ravel().tolist()
        self.attitude.add(self.duration, [*orientation, *covariance])
        if sigmas[0] > 0:
            self.position.add(self.duration, [*position, *(3 * sigma for sigma in sigmas[:3])])
        estimate = _Pose(self.duration, orientation, position, sigmas)
        self._truth.add_estimate(stamp, estimate)
        self._score()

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
            check.values.add(self.now, [message.data])

    def on_diagnostics(self, array: Message) -> None:
        self.reports += 1
        tables = [{pair.key: pair.value for pair in status.values} for status in array.status]
        if {values["received"] for values in tables if "received" in values} == {"0"}:
            return  # The node started before its sensors, and the run has not begun.
        for status, values in zip(array.status, tables, strict=True):
            self.events.add_status(self.now, status, values)
            self.is_smoothed |= "smoothed" in values
            if "gyro bias sigma x (rad/s)" in values:
                sigmas = [number(values, f"gyro bias sigma {axis} (rad/s)") for axis in "xyz"]
                self.gyro_bias_bound.add(self.now, [3 * math.degrees(s) for s in sigmas])
            if "accel bias x (m/s^2)" in values:
                bias = [number(values, f"accel bias {axis} (m/s^2)") for axis in "xyz"]
                sigmas = [number(values, f"accel bias sigma {axis} (m/s^2)") for axis in "xyz"]
                self.accel_bias.add(self.now, [*bias, *(3 * sigma for sigma in sigmas)])

    def _advance(self, stamp: float) -> None:
        step = stamp - self._stamp
        if not self.attitude.count:
            self.first_stamp = stamp
        elif not 0 <= step < _CLOCK_STEP_S:
            self.events.mark("clock jump", self.topic, self.duration)
        else:
            is_long = step > _SHORTEST_GAP_S and self._periods
            if is_long and step > _GAP_PERIODS * statistics.median(self._periods):
                self.events.mark("gap", self.topic, self.duration, step)
            self._periods.append(step)
            self.duration += step
        self._stamp, self._stamp_recorded_t = stamp, self.recorded_t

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
