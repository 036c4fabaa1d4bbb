"""Which frame the navigation filter estimates in, and how poses from outside get into it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.estimators import NavigationEstimate, NavigationEstimator
from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline.frames.tree import StaticTree, pose_from_xyz_rpy
from tsf_ros.pipeline.parameters import NavigationPipelineParameters
from tsf_ros.sensors import Odometry, OdometryPose, Orientation, Reading, Sensor
from tsf_ros.sensors.fields import POSE, TWIST, parse_fields
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE

_NEAR_M = 1.0
_GIVEN_VARIANCE = 1e-6


def own_world(
    p: NavigationPipelineParameters, sensors: Iterable[Sensor], *, has_fixes: bool
) -> str:
    """The map; but `odom` if that is the world, and sensors say where in it the robot is."""
    is_anchored = has_fixes or any(map(_speaks_of_a_pose, sensors))
    return p.odom_frame if is_anchored and p.world_frame == p.odom_frame else p.map_frame


class Placement:
    def __init__(
        self,
        estimator: NavigationEstimator,
        p: NavigationPipelineParameters,
        world: str,
        tree: StaticTree,
    ) -> None:
        """`world` is the filter's own."""
        self._estimator, self._world, self._tree = estimator, world, tree
        self._is_local, self.is_in_odom = p.world_frame == p.odom_frame, world == p.odom_frame
        self._given: Reading | None = None
        if self.is_in_odom:
            estimator._make_odom_the_world()

    def set_pose(self, reading: Reading) -> None:
        """Of a `PoseSource`, in `world_frame`."""
        self._given, estimator = reading, self._estimator
        place = estimator._set_local_pose if self._is_local else estimator.set_pose
        place(reading.value[:3], reading.value[3:], reading.covariance)

    def start_at(self, xyz_rpy: Sequence[float]) -> bool:
        """False if that is left to a sensor."""
        (x, y, z, _, _, yaw), sensors = xyz_rpy, self._estimator.sensors.values()
        if any(_is_absolute(each, "x", "y") for each in sensors):
            return False
        pose, variances = pose_from_xyz_rpy(x, y, z, 0, 0, yaw), [_GIVEN_VARIANCE] * 6
        if any(_is_absolute(each, "yaw") for each in sensors):
            variances[5] = NOT_MEASURED_VARIANCE
        self.set_pose(Reading((*pose.translation_m, *pose.quaternion_xyzw), variances))
        return True

    def carry_over(self, estimate: NavigationEstimate) -> None:
        """After a restart, a given pose holds if the robot is still there. `odom` goes on."""
        given = self._given
        if math.dist(estimate.position[:2], given.value[:2] if given else (0, 0)) < _NEAR_M:
            if given and (self.is_in_odom or not self._is_local):
                self.set_pose(given)
        elif self.is_in_odom:
            pose = *estimate.position, *estimate.orientation_xyzw
            self.set_pose(Reading(pose, estimate.pose_covariance))

    def situated(self, sensor: Odometry, frame: str, reading: Reading) -> Reading:
        """As a fix, if its frame is the world or is fixed to it. An Odometry in `odom` drifts."""
        if self.is_in_odom and not isinstance(sensor, OdometryPose):
            return reading
        if frame in (self._world, ""):
            return reading._replace(context=True)
        value, link = reading.value, self._tree.pose(frame, self._world)
        if link is None or not 0.9 < (length := math.hypot(*value[3:7])) < 1.1:
            return reading
        pose = link.then(Pose(value[:3], [part / length for part in value[3:7]]))
        covariance = np.array(reading.covariance)
        turn = np.kron(np.eye(2), matrix_from_xyzw(link.quaternion_xyzw))
        covariance[:6, :6] = turn @ covariance[:6, :6] @ turn.T
        return Reading((*pose.translation_m, *pose.quaternion_xyzw, *value[7:]), covariance, True)


def _speaks_of_a_pose(sensor: Sensor) -> bool:
    """Absolutely or not: the filter then knows better than an integral of its twist."""
    if isinstance(sensor, Odometry):
        return any(sensor._use.pose)
    return isinstance(sensor, Orientation) and sensor.has_yaw


def _is_absolute(sensor: Sensor, *fields: str) -> bool:
    if not isinstance(sensor, Odometry | Orientation) or sensor.relative:
        return False
    is_marked = not parse_fields(sensor.fields, POSE + TWIST).isdisjoint(fields)
    return is_marked and not (isinstance(sensor, Odometry) and sensor.differential)
