"""Inertial navigation, aided by GNSS, wheels, poses and a magnetometer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import matrix_from_xyzw, triple
from tsf_ros.estimators import aiding
from tsf_ros.estimators.base import InertialEstimator
from tsf_ros.estimators.estimate import NavigationEstimate
from tsf_ros.estimators.navigation_tracker import NavigationTracker
from tsf_ros.estimators.parameters import GPS_STDDEVS, WHEEL_STDDEVS, NavigationParameters
from tsf_ros.estimators.screening import Vector
from tsf_ros.geodesy import LocalFrame
from tsf_ros.kernel.core import scaled

MAX_WHEEL_SPEED = 200.0
MAX_DISTANCE_M = 2e7
DEFAULT_STDDEVS = {"gps": GPS_STDDEVS, "wheel": WHEEL_STDDEVS, "pose": (0.1,) * 3 + (0.05,) * 3}
MIN_STDDEVS = {"gps": (0.02,) * 3, "wheel": (0.01,) * 3, "pose": (0.002,) * 3 + (0.001,) * 3}


class NavigationEstimator(InertialEstimator[NavigationTracker]):
    """The navigation node's filter. It takes its parameters as keyword arguments.

    >>> estimator = NavigationEstimator(ground_vehicle=True)
    >>> estimator.add_imu(t, gyro, accel)
    >>> estimator.add_fix(t, latitude_deg, longitude_deg, altitude_m)
    >>> estimator.estimate.position
    """

    _RANKS: ClassVar = InertialEstimator._RANKS | {"gps": 2, "pose": 3, "wheel": 4}
    _MOUNTED = ("imu", "mag", "gps", "wheel")
    parameters: NavigationParameters

    def __init__(self, **parameters: Any) -> None:
        checked = NavigationParameters.from_mapping(parameters)
        self._frame = LocalFrame(cast(Triple, checked.datum)) if checked.datum else None
        super().__init__(checked)

    @property
    def estimate(self) -> NavigationEstimate | None:
        """The state at the newest IMU sample; None until the filter has aligned itself."""
        return cast(NavigationEstimate | None, super().estimate)

    @property
    def datum(self) -> Triple | None:
        """Latitude, longitude and altitude of the map's origin. It outlasts `reset`."""
        return self._frame.datum if self._frame else None

    def to_geodetic(self, position: Vector) -> Triple:
        """Latitude and longitude in degrees, and altitude, of a position in the map."""
        if self._frame is None:
            raise ValueError("there is no datum yet: set the parameter, or add a fix")
        return self._frame.to_geodetic(scaled("position", position))

    def add_fix(
        self,
        t: float,
        latitude_deg: float,
        longitude_deg: float,
        altitude_m: float,
        covariance: ArrayLike | None = None,
    ) -> None:
        """Take the antenna's place on WGS 84 and its ENU covariance. Altitude may be NaN."""
        t, place = float(t), (float(latitude_deg), float(longitude_deg), float(altitude_m))
        if not (self.parameters.constant_dt or self._screen.stamp("gps", t)):
            return
        if not aiding.is_place_on_earth(*place):
            self._journal.drop("gps", t, "no place on Earth")
            return
        has_altitude = not math.isnan(place[2])
        if not has_altitude:
            place = (*place[:2], self._frame.datum[2] if self._frame else 0.0)
        frame = self._frame = self._frame or LocalFrame(place)
        if stddev := self.parameters.gps_noise_stddev:
            covariance = np.diag([stddev, stddev, 2 * stddev]) ** 2
        noise = self._covariance("gps", t, _square(covariance, 3))
        antenna = triple(self._from_imu.get("gps", self._from_imu["imu"]).translation_m)
        fix = aiding.Fix(frame.to_local(*place), noise, antenna, has_altitude)
        self._add("gps", t, NavigationTracker.add_fix, (frame, fix))

    def add_wheel_twist(self, t: float, velocity: Vector, variances: Vector | None = None) -> None:
        """Take the velocity in the wheels' frame. Variance 0 is unknown; 1e5 is not measured."""
        t, velocity = float(t), scaled("velocity", velocity)
        if not math.hypot(*velocity) < MAX_WHEEL_SPEED:
            self._journal.drop("wheel", t, "non-finite or absurd velocity")
            return
        stated = (0.0, 0.0, 0.0) if variances is None else scaled("variances", variances)
        measured = [
            math.nan if variance < 0 or variance >= aiding.NOT_MEASURED_VARIANCE else speed
            for speed, variance in zip(velocity, stated, strict=True)
        ]
        if all(map(math.isnan, measured)) or stated[0] == -1:
            self._journal.drop("wheel", t, "no axis is measured", "see the twist's covariance")
            return
        if stddev := self.parameters.wheel_noise_stddev:
            stated = (stddev**2,) * 3
        noise = self._variances("wheel", t, stated)
        is_guess = not all(variance > 0 for variance in stated)
        twist = aiding.WheelTwist(measured, noise, is_guess, self._from_imu["wheel"])
        self._add("wheel", t, NavigationTracker.add_wheel_twist, twist)

    def add_pose(
        self,
        t: float,
        position: Vector,
        orientation_xyzw: Vector,
        covariance: ArrayLike | None = None,
    ) -> None:
        """Take the body's pose in the map, with a covariance as in a ROS message."""
        if pose := self._pose(float(t), position, orientation_xyzw, covariance):
            self._add("pose", t, NavigationTracker.add_pose, pose)

    def set_pose(
        self, position: Vector, orientation_xyzw: Vector, covariance: ArrayLike | None = None
    ) -> None:
        """Move the estimate to this position and yaw now. Roll and pitch stay with gravity."""
        now = self._timeline.now
        if now == -math.inf:
            self._journal.drop("pose", 0.0, "set before the first IMU sample", "send it again")
        elif pose := self._pose(now, position, orientation_xyzw, covariance):
            self._add_now("pose", NavigationTracker.set_pose, pose)

    def _new_tracker(self) -> NavigationTracker:
        tracker = NavigationTracker(self.parameters, self._mountings["imu"], self._journal)
        tracker.frame = self._frame if self.parameters.datum else None
        return tracker

    def _variances(self, sensor: str, t: float, stated: Sequence[float]) -> list[float]:
        settled = aiding.settle_variances(stated, DEFAULT_STDDEVS[sensor], MIN_STDDEVS[sensor])
        if bold := [own for own, used in zip(stated, settled, strict=True) if 0 < own < used]:
            text = f"a variance of {min(bold):.3g} is not credible, and is raised to a floor"
            self._journal.notice_once(sensor, t, "variance", f"{text}: see its covariance")
        return settled

    def _covariance(self, sensor: str, t: float, stated: Array) -> Array:
        variances = self._variances(sensor, t, stated.diagonal().tolist())
        return aiding.with_correlations(variances, stated)

    def _pose(
        self, t: float, position: Vector, orientation_xyzw: Vector, covariance: ArrayLike | None
    ) -> aiding.PoseFix | None:
        place = scaled("position", position)
        if len(orientation_xyzw) != 4:
            raise ValueError(f"orientation_xyzw must be four numbers, not {orientation_xyzw!r}")
        if not (math.hypot(*place) < MAX_DISTANCE_M and 0.9 < math.hypot(*orientation_xyzw) < 1.1):
            self._journal.drop("pose", t, "no valid pose", "is the quaternion of unit length?")
            return None
        matrix = _square(covariance, 6)
        stated, noise = matrix.diagonal(), self._covariance("pose", t, matrix)
        measured = noise.diagonal() < aiding.NOT_MEASURED_VARIANCE
        if stated[5] > 0:  # a planar localiser leaves roll and pitch at zero
            measured[3:5] &= stated[3:5] > 0
        if stated[0] == -1 or not measured.any():
            self._journal.drop("pose", t, "no axis is measured", "see the pose's covariance")
            return None
        R = (matrix_from_xyzw(orientation_xyzw) @ self._mountings["imu"].R_body_sensor).T
        return aiding.PoseFix(place, R, noise, tuple(measured.tolist()))


def _square(covariance: ArrayLike | None, size: int) -> Array:
    """A covariance as a matrix, flat or not; zeros, which mean unknown, if there is none."""
    if covariance is None:
        return np.zeros((size, size))
    matrix = np.asarray(covariance, float)
    if matrix.size != size**2:
        raise ValueError(f"covariance must be {size} by {size}, not of shape {matrix.shape}")
    return matrix.reshape(size, size)
