"""Wheel, visual or lidar odometry, or a localiser, in any of the three usual messages."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Setup
from tsf_ros.kernel.core import Pose
from tsf_ros.models.layout import State
from tsf_ros.parameters import parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors.base import gate_parameter
from tsf_ros.sensors.fields import POSE, TWIST, parse_fields
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE, as_matrix
from tsf_ros.sensors.odometry.aid import OdometryAid
from tsf_ros.sensors.odometry.sample import OdometrySample, Use
from tsf_ros.sensors.orientation.heading import KNOWN_OFFSET_STDDEV
from tsf_ros.sensors.pose import MAX_DISTANCE_M
from tsf_ros.sensors.reading import Reading, Unchecked
from tsf_ros.sensors.wheels.sensor import MAX_SPEED, NOISE, Wheels

YAW_WALK = 3e-4  # rad/√s
LOST_VARIANCE = 9999.0  # what visual odometries state once they have lost track
_NO_POSE, _NO_TWIST = (math.nan,) * 7, (math.nan,) * 6


@dataclass(frozen=True, kw_only=True)
class Odometry(Wheels):
    """Its value is x y z, a quaternion x y z w, and the linear and angular velocity.

    The covariance is 12 by 12. A context of True says that the pose is in the filter's world; any
    other pose is taken to drift, and gives increments.
    """

    fields: str = parameter(
        "vx vy vz vyaw", "", f"The fields to fuse, out of {' '.join(POSE + TWIST)}."
    )
    differential: bool = parameter(False, "", "Fuse only the pose's increments, in any frame.")
    relative: bool = parameter(False, "", "Fuse the pose relative to the first one.")
    pose_gate: float = gate_parameter("its poses")

    _FIELDS: ClassVar[tuple[str, ...]] = POSE + TWIST

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_fields(self.fields, self._FIELDS)

    @cached_property
    def _use(self) -> Use:
        named = parse_fields(self.fields, self._FIELDS)
        pose, twist = (tuple(name in named for name in names) for names in (POSE, TWIST))
        return Use(pose, twist, self.differential, self.relative and not self.differential)

    @property
    def states(self) -> Mapping[str, State]:
        return {
            **(super().states if self._use.travels else {}),
            "tilt_error": State((0.0, 0.0)),
            "yaw_error": State(0.0),
            "yaw_offset": State(KNOWN_OFFSET_STDDEV * self._use.pose[5], YAW_WALK),
        }

    def read(self, message: Any) -> Reading:
        covariance = np.zeros((12, 12))
        covariance[:6, :6] = np.reshape(message.pose.covariance, (6, 6))
        covariance[6:, 6:] = np.reshape(message.twist.covariance, (6, 6))
        return Reading((*_pose(message.pose.pose), *_twist(message.twist.twist)), covariance)

    def _new_aid(self, setup: Setup) -> OdometryAid:  # type: ignore[override]
        return OdometryAid(self, setup, self._use, self.pose_gate)

    def _admit(  # type: ignore[override]
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> OdometrySample | None:
        value, stated, is_in_world = reading
        if np.shape(value) != (13,):
            raise ValueError(f"an odometry is a pose and a twist, 13 numbers, not {value!r}")
        value, stated, use = [float(part) for part in value], as_matrix(stated, 12), self._use
        variances = stated.diagonal().tolist()
        pose = self._checked_pose(value[:3], value[3:7], variances[:6])
        marked = zip(use.twist, value[7:], variances[6:], strict=True)
        twist_axes = [on and abs(v) < MAX_SPEED and _is_stated(var) for on, v, var in marked]
        if not (any(twist_axes) or (pose and any(use.pose))):
            advice = "the fields to fuse are not finite, or its covariance marks them as unknown"
            intake.journal.drop(self.name, t, "nothing is measured", advice)
            return None
        speeds = [self.noise_stddev**2] * 3 if self.noise_stddev else variances[6:9]
        speeds = [v if on else 0.0 for v, on in zip(speeds, twist_axes[:3], strict=True)]
        return OdometrySample(
            pose,
            stated[:6, :6],
            bool(is_in_world),
            value[7:],
            twist_axes,
            NOISE.variances(speeds, intake.journal, self.name, t),
            mounting,
        )

    def _checked_pose(
        self, position: list[float], xyzw: list[float], variances: list[float]
    ) -> Pose | None:
        marks, length = self._use.pose, math.hypot(*xyzw)
        if not (length or any(marks[3:])):  # a sensor of position alone may leave it at zero
            xyzw, length = [0, 0, 0, 1], 1
        position = [
            v if on or abs(v) < math.inf else 0 for v, on in zip(position, marks[:3], strict=True)
        ]
        marked = [variance for variance, on in zip(variances, marks, strict=True) if on]
        is_lost = marked and all(variance == LOST_VARIANCE for variance in marked)
        if is_lost or not (0.9 < length < 1.1 and math.hypot(*position) < MAX_DISTANCE_M):
            return None
        return Pose(position, [part / length for part in xyzw])


@dataclass(frozen=True, kw_only=True)
class OdometryPose(Odometry):
    """The same for a message that has only the pose, which is the body's."""

    fields: str = parameter("x y yaw", "", f"The fields to fuse, out of {' '.join(POSE)}.")

    message_type = "geometry_msgs/msg/PoseWithCovarianceStamped"
    _FIELDS = POSE

    def read(self, message: Any) -> Reading:
        covariance = np.zeros((12, 12))
        covariance[:6, :6] = np.reshape(message.pose.covariance, (6, 6))
        return Reading((*_pose(message.pose.pose), *_NO_TWIST), covariance)

    def _frame_of(self, message: Any) -> str:
        return ""


@dataclass(frozen=True, kw_only=True)
class OdometryTwist(Odometry):
    """The same for a message that has only the twist."""

    fields: str = parameter("vx vy vz vyaw", "", f"The fields to fuse, out of {' '.join(TWIST)}.")

    message_type = "geometry_msgs/msg/TwistWithCovarianceStamped"
    _FIELDS = TWIST

    def read(self, message: Any) -> Reading:
        variances = [0.0] * 6 + list(message.twist.covariance[::7])
        return Reading((*_NO_POSE, *_twist(message.twist.twist)), variances)


def _is_stated(variance: float) -> bool:
    return not (variance < 0 or variance >= NOT_MEASURED_VARIANCE or variance == LOST_VARIANCE)


def _pose(pose: Any) -> tuple[float, ...]:
    p, q = pose.position, pose.orientation
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w


def _twist(twist: Any) -> tuple[float, ...]:
    v, w = twist.linear, twist.angular
    return v.x, v.y, v.z, w.x, w.y, w.z
