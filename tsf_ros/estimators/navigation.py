"""Inertial navigation, aided by GNSS, wheels, poses and a magnetometer."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, cast

from numpy.typing import ArrayLike

from tsf_ros.arrays import Triple
from tsf_ros.estimators.base import InertialEstimator
from tsf_ros.estimators.estimate import NavigationEstimate
from tsf_ros.estimators.navigation_tracker import NavigationTracker
from tsf_ros.estimators.parameters import NavigationParameters
from tsf_ros.estimators.tracker import Tracker
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.geodesy import LocalFrame
from tsf_ros.kernel.core import scaled
from tsf_ros.screening.screen import Vector
from tsf_ros.sensors import Sensor


class NavigationEstimator(InertialEstimator):
    """The navigation node's filter. It takes its parameters as keyword arguments.

    >>> estimator = NavigationEstimator(ground_vehicle=True)
    >>> estimator.add_imu(t, gyro, accel)
    >>> estimator.add_fix(t, latitude_deg, longitude_deg, altitude_m)
    >>> estimator.estimate.position
    """

    parameters: NavigationParameters

    def __init__(self, *, sensors: Iterable[Sensor] = (), **parameters: Any) -> None:
        checked = NavigationParameters.from_mapping(parameters)
        self._given_frame = LocalFrame(cast(Triple, checked.datum)) if checked.datum else None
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

    def add_wheel_twist(self, t: float, velocity: Vector, variances: Vector | None = None) -> None:
        """Take the velocity in the wheels' frame. Variance 0 is unknown; 1e5 is not measured."""
        self.add("wheel", t, velocity, variances)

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
        """Move the estimate to this position and yaw now. Roll and pitch stay with gravity."""
        now, reading = self._timeline.now, (_pose(position, orientation_xyzw), covariance, None)
        if now == -math.inf:
            self._journal.drop("pose", 0.0, "set before the first IMU sample", "send it again")
        elif pose := self._sensors["pose"]._admit(
            self._intake, now, reading, self._from_imu["pose"]
        ):
            self._add_now("pose", Tracker.impose, ("pose", pose))

    def _track(self, belief: Belief, sensors: list[Aid]) -> NavigationTracker:
        belief.frame = self._given_frame
        return NavigationTracker(self.parameters, belief, sensors)


def _pose(position: Vector, orientation_xyzw: Vector) -> tuple[float, ...]:
    if len(orientation_xyzw) != 4:
        raise ValueError(f"orientation_xyzw must be four numbers, not {orientation_xyzw!r}")
    return *scaled("position", position), *orientation_xyzw
