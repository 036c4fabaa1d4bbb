"""Which sensors say where the robot is in the world, and how their poses get there."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline.frames.tree import StaticTree, pose_from_xyz_rpy
from tsf_ros.sensors import Odometry, Orientation, Reading, Sensor
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE

_GIVEN_VARIANCE = 1e-6


def speaks_of_a_pose(sensor: Sensor) -> bool:
    """Absolutely or not: the filter then knows better than an integral of its twist."""
    if isinstance(sensor, Odometry):
        return any(sensor._use.pose)
    return isinstance(sensor, Orientation) and sensor.has_yaw


def gives_place(sensor: Sensor) -> bool:
    return isinstance(sensor, Odometry) and _is_absolute(sensor) and sensor._use.has_place


def gives_yaw(sensor: Sensor) -> bool:
    if isinstance(sensor, Odometry):
        return _is_absolute(sensor) and sensor._use.pose[5]
    return isinstance(sensor, Orientation) and sensor.has_yaw and not sensor.relative


def _is_absolute(sensor: Odometry) -> bool:
    return not (sensor.differential or sensor.relative)


def first_pose(xyz_rpy: Sequence[float], *, has_yaw: bool) -> Reading:
    """As a `PoseSource` would read it."""
    pose = pose_from_xyz_rpy(xyz_rpy[0], xyz_rpy[1], xyz_rpy[2], 0, 0, xyz_rpy[5])
    variances = [_GIVEN_VARIANCE] * 5 + [_GIVEN_VARIANCE if has_yaw else NOT_MEASURED_VARIANCE]
    return Reading((*pose.translation_m, *pose.quaternion_xyzw), variances)


def in_world(reading: Reading, frame: str, world: str, tree: StaticTree) -> Reading:
    """An `Odometry`'s reading as a fix, if its frame is the world or is fixed to it."""
    if frame == world:
        return reading._replace(context=True)
    value, link = reading.value, tree.pose(frame, world)
    if link is None or not 0.9 < (length := math.hypot(*value[3:7])) < 1.1:
        return reading
    pose = link.then(Pose(value[:3], [part / length for part in value[3:7]]))
    covariance = np.array(reading.covariance)
    turn = np.kron(np.eye(2), matrix_from_xyzw(link.quaternion_xyzw))
    covariance[:6, :6] = turn @ covariance[:6, :6] @ turn.T
    return Reading((*pose.translation_m, *pose.quaternion_xyzw, *value[7:]), covariance, True)
