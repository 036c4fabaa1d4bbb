"""The navigation filter's topics."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, cast

from tsf_ros.estimators import (
    Estimate,
    NavigationEstimate,
    NavigationEstimator,
)
from tsf_ros.estimators.parameters import NavigationParameters
from tsf_ros.pipeline import messages, topics, wire
from tsf_ros.pipeline.base import Pipeline
from tsf_ros.pipeline.frames.map_broadcaster import MapBroadcaster
from tsf_ros.pipeline.frames.tree import frame_name
from tsf_ros.pipeline.messages import Quaternion, Vector
from tsf_ros.pipeline.parameters import NavigationPipelineParameters
from tsf_ros.pipeline.port import Input, Message, Output, Port

_NOT_A_SENSOR = ("filtered", "truth")
_NOT_WHEELS = (*_NOT_A_SENSOR, "gps", "gnss", "odometry/global", "odometry/local")
_FIX_PERIOD_S = 0.045  # 20 Hz, and over 10 Hz from any IMU that is as fast
_NO_FIX, _STATUS_UNSET = -1, -2


class NavigationPipeline(Pipeline):
    NODE_NAME = "navigation_node"
    ESTIMATOR = NavigationEstimator
    PARAMETERS = (NavigationParameters, NavigationPipelineParameters)
    INPUTS = (
        *Pipeline.TF_INPUTS,
        Input(topics.SET_POSE, topics.POSE_TYPE, "on_set_pose"),
        Input(topics.FIX, topics.FIX_TYPE, "on_fix", "use_gps", by_type=True, unlike=_NOT_A_SENSOR),
        Input(topics.POSE, topics.POSE_TYPE, "on_pose", unlike=_NOT_A_SENSOR),
        Input(
            topics.WHEELS,
            topics.ODOMETRY_TYPE,
            "on_wheels",
            "use_wheels",
            by_type=True,
            unlike=_NOT_WHEELS,
        ),
        *Pipeline.INERTIAL_INPUTS,
    )
    OUTPUTS = (
        *Pipeline.ESTIMATE_OUTPUTS,
        Output(topics.FIX_FILTERED, topics.FIX_TYPE),
        Output("chi2/gps", topics.FLOAT_TYPE, switch="use_gps"),
        Output("chi2/wheel", topics.FLOAT_TYPE, switch="use_wheels"),
        Output("chi2/pose", topics.FLOAT_TYPE),
        Output("chi2/zero_velocity", topics.FLOAT_TYPE),
        Output("chi2/sideslip", topics.FLOAT_TYPE, switch="ground_vehicle"),
        *Pipeline.HEALTH_OUTPUTS,
    )
    SENSOR_TOPICS = MappingProxyType(
        {
            **dict.fromkeys(("imu", "accel", "rest", "zero_velocity", "sideslip"), topics.IMU),
            "mag": topics.MAG,
            "gps": topics.FIX,
            "wheel": topics.WHEELS,
            "pose": topics.POSE,
        }
    )
    RESTARTING_MOUNTS = ("imu",)

    estimator: NavigationEstimator
    parameters: NavigationPipelineParameters

    def __init__(self, port: Port, values: Mapping[str, Any]) -> None:
        super().__init__(port, values)
        self._fix = port.blank(topics.FIX_TYPE)
        self._fix.status.status = self._fix.status.STATUS_FIX
        self._fix.position_covariance_type = self._fix.COVARIANCE_TYPE_KNOWN
        self._fix_t = -math.inf
        self._unaided_reports = 0

    def on_mag(self, data: bytes) -> None:
        self._rely_on(topics.MAG)
        super().on_mag(data)

    def on_fix(self, message: Message) -> None:
        self._rely_on(topics.FIX)
        self._arrive("gps", message.header.stamp, message.header.frame_id)
        # From Jazzy on, a driver that sets no status sends -2, with or without a position.
        status, blank = message.status.status, not (message.latitude or message.longitude)
        if status == _NO_FIX or (status == _STATUS_UNSET and blank):
            self.health.drop(topics.FIX, "no fix", "the receiver has no fix")
            return
        self._fix.status.service = message.status.service
        self._once_mounted(self._add_fix, message)

    def on_wheels(self, message: Message) -> None:
        self._rely_on(topics.WHEELS)
        self._arrive("wheel", message.header.stamp, message.child_frame_id)
        self._once_mounted(self._add_wheels, message)

    def on_pose(self, message: Message) -> None:
        self._rely_on(topics.POSE)
        if self._is_in_map(topics.POSE, message):
            self._once_mounted(self._add_pose, message)

    def on_set_pose(self, message: Message) -> None:
        if self._is_in_map(topics.SET_POSE, message):
            self.estimator.set_pose(*_read_pose(message))

    def report(self, stamp_ns: int) -> None:
        estimate = self.estimator.estimate
        unaided = estimate is not None and not estimate.located
        self._unaided_reports = self._unaided_reports + 1 if unaided else 0
        if self._unaided_reports >= self.parameters.topic_timeout:
            wheels, pose = map(self._port.resolve, (topics.WHEELS, topics.POSE))
            text = f"nothing usable has come here, on {wheels} or on {pose}"
            self.health.warn(topics.FIX, "unaided", text + ", so the position is unknown")
        super().report(stamp_ns)

    def _new_broadcaster(self) -> MapBroadcaster:
        frames = self.parameters.map_frame, self.parameters.odom_frame
        return MapBroadcaster(self._port, self.health, self._rig.tree, *frames)

    def _rely_on(self, topic: str) -> None:
        """Aiding is optional, so only a topic that has spoken can fall silent."""
        self.health.expect(topic, "the filter goes on without it")

    def _is_in_map(self, topic: str, message: Message) -> bool:
        self.health.heard(topic, messages.seconds(message.header.stamp))
        frame, wanted = frame_name(message.header.frame_id), self.parameters.map_frame
        if frame not in (wanted, ""):
            self.health.drop(topic, "wrong frame", f"a pose in {frame} is dropped: not in {wanted}")
        return frame in (wanted, "")

    def _add_fix(self, fix: Message) -> None:
        known = fix.position_covariance_type != fix.COVARIANCE_TYPE_UNKNOWN
        self.estimator.add_fix(
            messages.seconds(fix.header.stamp),
            fix.latitude,
            fix.longitude,
            fix.altitude,
            fix.position_covariance if known else None,
        )

    def _add_wheels(self, odometry: Message) -> None:
        t, twist = messages.seconds(odometry.header.stamp), odometry.twist
        variances = twist.covariance[:15:7].tolist()
        self.estimator.add_wheel_twist(t, messages.xyz(twist.twist.linear), variances)

    def _add_pose(self, message: Message) -> None:
        self.estimator.add_pose(messages.seconds(message.header.stamp), *_read_pose(message))

    def _publish(self, sample: wire.Imu, estimate: Estimate) -> None:
        super()._publish(sample, estimate)
        due = not 0 <= estimate.t - self._fix_t < _FIX_PERIOD_S
        georeferenced = cast(NavigationEstimate, estimate).georeferenced
        if due and georeferenced and self._port.wanted(topics.FIX_FILTERED):
            fix, self._fix_t = self._fix, estimate.t
            fix.header.stamp.sec, fix.header.stamp.nanosec = sample.stamp
            fix.header.frame_id = self.body_frame
            place = self.estimator.to_geodetic(estimate.position)
            fix.latitude, fix.longitude, fix.altitude = place
            fix.position_covariance[:] = estimate.pose_covariance[:3, :3].ravel()
            self._port.publish(topics.FIX_FILTERED, fix)


def _read_pose(message: Message) -> tuple[Vector, Quaternion, Any]:
    pose = message.pose.pose
    turn = pose.orientation
    return messages.xyz(pose.position), (turn.x, turn.y, turn.z, turn.w), message.pose.covariance
