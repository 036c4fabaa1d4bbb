"""Inertial navigation, aided by GNSS, wheels, poses and a magnetometer."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Triple
from tsf_ros.conventions import yaw_from_xyzw
from tsf_ros.estimators.batch.estimator import BatchEstimator
from tsf_ros.estimators.batch.log import Log
from tsf_ros.estimators.batch.track import NavigationTrack
from tsf_ros.estimators.estimate import NavigationEstimate
from tsf_ros.estimators.local_odometry import LocalOdometry
from tsf_ros.estimators.navigation_tracker import NavigationTracker
from tsf_ros.estimators.parameters import NavigationParameters
from tsf_ros.estimators.tracker import Tracker
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.geodesy import LocalFrame
from tsf_ros.kernel.core import Pose, scaled
from tsf_ros.screening.screen import Vector
from tsf_ros.sensors import Sensor
from tsf_ros.sensors.noise import as_matrix
from tsf_ros.sensors.pose import MAX_DISTANCE_M


class NavigationEstimator(BatchEstimator):
    """The navigation node's filter. It takes its parameters as keyword arguments.

    >>> estimator = NavigationEstimator(ground_vehicle=True)
    >>> estimator.add_imu(t, gyro, accel)
    >>> estimator.add_fix(t, latitude_deg, longitude_deg, altitude_m)
    >>> estimator.estimate.position
    """

    _TRACK, _ROW_SIZE = NavigationTrack, 156
    parameters: NavigationParameters

    def __init__(self, *, sensors: Iterable[Sensor] = (), **parameters: Any) -> None:
        checked = NavigationParameters.from_mapping(parameters)
        datum = cast("Triple | None", checked.datum)
        self._given_frame = LocalFrame(datum, checked.datum_yaw) if datum else None
        self._odometry: LocalOdometry | None = LocalOdometry(is_flat=checked.two_d_mode)
        self._early_pose: tuple[Vector, Vector, ArrayLike | None] | None = None
        super().__init__(checked, sensors, navigates=True, use_accel=True)
        self._intake.frame = self._given_frame

    @property
    def estimate(self) -> NavigationEstimate | None:
        """The state at the newest IMU sample; None until the filter has aligned itself."""
        return cast(NavigationEstimate | None, super().estimate)

    @property
    def datum(self) -> Triple | None:
        """Latitude, longitude and altitude of the map's origin. It outlasts `reset`."""
        return self._intake.frame.datum if self._intake.frame else None

    def to_geodetic(self, position: Vector) -> Triple:
        """Latitude and longitude in degrees, and altitude, of a position in the map."""
        if self._intake.frame is None:
            raise ValueError("there is no datum yet: set the parameter, or add a fix")
        return self._intake.frame.to_geodetic(scaled("position", position))

    def add_fix(
        self,
        t: float,
        latitude_deg: float,
        longitude_deg: float,
        altitude_m: float,
        covariance: ArrayLike | None = None,
    ) -> None:
        """Take the antenna's place on WGS 84 and its ENU covariance. Altitude may be NaN."""
        self.add("gps", t, (latitude_deg, longitude_deg, altitude_m), covariance)

    def add_wheel_twist(
        self,
        t: float,
        velocity: Vector,
        variances: Vector | None = None,
        *,
        yaw_rate: float = math.nan,
    ) -> None:
        """Take the velocity in the wheels' frame. Variance 0 is unknown; 1e5 is not measured.

        The yaw rate tells rest from a turn on the spot, and stands in for a missing gyro.
        """
        self.add("wheel", t, (*scaled("velocity", velocity), yaw_rate), variances)

    def add_pose(
        self,
        t: float,
        position: Vector,
        orientation_xyzw: Vector,
        covariance: ArrayLike | None = None,
    ) -> None:
        """Take the body's pose in the map, with a covariance as in a ROS message."""
        self.add("pose", t, _pose(position, orientation_xyzw), covariance)

    def set_pose(
        self, position: Vector, orientation_xyzw: Vector, covariance: ArrayLike | None = None
    ) -> None:
        """Move the estimate to this position and yaw now. Roll and pitch stay with gravity.

        Before the first IMU sample, it waits for that.
        """
        now, reading = self._timeline.now, (_pose(position, orientation_xyzw), covariance, None)
        self._early_pose = (position, orientation_xyzw, covariance) if now == -math.inf else None
        if now == -math.inf:
            as_matrix(covariance, 6)  # a malformed call raises now
        elif pose := self._sensors["pose"]._admit(
            self._intake, now, reading, self._from_imu["pose"]
        ):
            self._add_now("pose", Tracker.impose, ("pose", pose))

    def run(
        self, *, imu: Sequence[Any], smooth: bool = False, **readings: Sequence[Any]
    ) -> NavigationTrack:
        return cast(NavigationTrack, super().run(imu=imu, smooth=smooth, **readings))

    @property
    def _shares_map(self) -> bool:
        """Whether the map is the user's, by a pose or a datum, and not one of the filter's own."""
        belief = self._timeline.tracker.belief
        return belief.placed and (belief.is_posed or self._given_frame is not None)

    @property
    def _frame(self) -> LocalFrame | None:
        return self._intake.frame

    def _set_frame(self, frame: LocalFrame) -> None:
        """Move the map on the Earth. The filter restarts in it."""
        self._given_frame = self._intake.frame = frame
        self.reset()

    def _make_odom_the_world(self) -> None:
        """For sensors that measure in `odom`: the local pose is then the filter's own."""
        self._odometry = None

    def _set_local_pose(
        self, position: Vector, orientation_xyzw: Vector, covariance: ArrayLike | None = None
    ) -> None:
        if self._odometry is None:
            self.set_pose(position, orientation_xyzw, covariance)
        elif math.hypot(*position) < MAX_DISTANCE_M and 0.9 < math.hypot(*orientation_xyzw) < 1.1:
            self._odometry.place(scaled("position", position), yaw_from_xyzw(orientation_xyzw))
            self._estimate = None
        else:
            self._journal.drop("pose", 0.0, "no valid pose", "is the quaternion of unit length?")

    def _follow(self) -> None:
        super()._follow()
        if self._early_pose:
            self.set_pose(*self._early_pose)
        if self._odometry and (tracker := self._timeline.tracker).ready:
            self._odometry.follow(tracker)

    def _read_out(self) -> NavigationEstimate:
        estimate = NavigationEstimate(self._timeline.now, self._source())
        tracker, odometry = self._timeline.tracker, self._odometry
        estimate._odometer = odometer = odometry.snapshot(tracker) if odometry else None
        if odometry and odometer and self._ahead and (course := self._ahead[0]):
            pose = Pose(estimate.position.tolist(), estimate.orientation_xyzw.tolist())
            stretch = id(course), course.jumps_until(tracker.belief.elapsed_s)
            odometer.put(odometry.stitcher.follow(pose, stretch))
        return estimate

    def _write_row(self, log: Log, row: int) -> None:
        if log.rows is not None:
            estimate = self._read_out()
            local = estimate._in_odom()
            pose = local.position, local.orientation_xyzw, local.pose_covariance.ravel()
            np.concatenate((estimate._flat, *pose), out=log.rows[row])
        elif self._odometry and not (log.drifts and self._timeline.tracker.window.duration):
            log.drifts[row] = self._read_out().local_pose_covariance  # once in each update period

    def _track(self, belief: Belief, sensors: list[Aid]) -> NavigationTracker:
        belief.frame = self._given_frame
        return NavigationTracker(self.parameters, belief, sensors)


def _pose(position: Vector, orientation_xyzw: Vector) -> tuple[float, ...]:
    if len(orientation_xyzw) != 4:
        raise ValueError(f"orientation_xyzw must be four numbers, not {orientation_xyzw!r}")
    return *scaled("position", position), *orientation_xyzw
