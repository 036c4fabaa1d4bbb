"""One estimate, in ROS's conventions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array
from tsf_ros.conventions import Mounting, matrix_from_xyzw
from tsf_ros.fusion.edits import turning_direction
from tsf_ros.fusion.seams import Ties
from tsf_ros.kernel.core import Filter, Odometer, Readout

KNOWN_HEADING_STDDEV = math.radians(10)


class Source(NamedTuple):
    """What an estimate is read from. Nothing else may change the kernel."""

    kernel: Filter
    readout: Readout
    imu: Mounting
    imu_period_s: float
    ties: Ties
    at_rest: bool
    mag_disturbed: bool


class Estimate:
    """The body's state at time `t`. It does not change when the filter goes on.

    What a filter does not estimate is zero, with a variance of 1e6.
    """

    t: float
    orientation_xyzw: Array
    """From the body to the world."""
    imu_orientation_xyzw: Array
    """From the IMU's frame to the world."""
    position: Array
    """In the world."""
    velocity: Array
    """In the body frame."""
    angular_velocity: Array
    """In the body frame, corrected for the gyro's errors."""
    gyro_bias: Array
    """In the IMU's frame."""
    pose_covariance: Array
    """Position, then rotation about the world's axes."""
    twist_covariance: Array
    """Velocity, then angular velocity, in the body frame."""
    gyro_bias_covariance: Array
    at_rest: bool
    mag_disturbed: bool

    def __init__(self, t: float, source: Source) -> None:
        """Private: only an estimator makes estimates."""
        self._kernel, self._readout, self._imu, period_s, _, self.at_rest, disturbed = source
        self.t, self.mag_disturbed = t, disturbed
        flat = self._flat = self._readout.of(self._kernel, period_s)
        self.orientation_xyzw, self.imu_orientation_xyzw = flat[0:4], flat[4:8]
        self.position, self.velocity = flat[8:11], flat[11:14]
        self.angular_velocity, self.gyro_bias = flat[14:17], flat[17:20]
        self.pose_covariance = flat[20:56].reshape(6, 6)
        self.twist_covariance = flat[56:92].reshape(6, 6)
        self.gyro_bias_covariance = flat[92:101].reshape(3, 3)

    def __repr__(self) -> str:
        orientation = self.orientation_xyzw.round(6).tolist()
        return f"{type(self).__name__}(t={self.t}, orientation_xyzw={orientation})"

    @property
    def orientation_covariance(self) -> Array:
        """About the world's axes."""
        return self.pose_covariance[3:, 3:]

    def chi2(self, orientation_xyzw: ArrayLike, gyro_bias: ArrayLike | None = None) -> float:
        """The paper's χ²_G of the truth, over the states that are given. 1 is expected."""
        truth = {} if gyro_bias is None else {"gyro_bias": np.asarray(gyro_bias, float)}
        return self._chi2(self._true_rotation(orientation_xyzw), truth)

    def sensor_state(self, sensor: str, name: str) -> tuple[Array, Array]:
        """The value and the standard deviation of one of a sensor's own states."""
        layout, key = self._kernel.layout, f"{sensor}/{name}"
        if key not in layout.further:
            raise ValueError(f"the filter has no state {name!r} of a sensor {sensor!r}")
        value, stddev = np.zeros((2, math.prod(layout.shapes[key])))
        if key in layout:
            value = np.r_[0, 0, 0, self._kernel.values][layout[key]]
            stddev = np.sqrt(self._kernel.covariance.diagonal()[layout[key]])
        return value.reshape(layout.shapes[key])[()], stddev.reshape(layout.shapes[key])[()]

    def _true_rotation(self, orientation_xyzw: ArrayLike) -> Array:
        return (matrix_from_xyzw(orientation_xyzw) @ self._imu.R_body_sensor).T

    def _chi2(self, R: Array, truth: dict[str, Array]) -> float:
        kernel, layout = self._kernel, self._kernel.layout
        error, covariance = kernel.error(R, layout.fill(**truth)[3:]), kernel.covariance
        if (spread := self._readout.spread(kernel.heading_variance())).any():
            turns = [-turning_direction(kernel, axis) for axis in np.eye(3)]
            back = np.vstack([layout.fill(position=kernel.rotation.T), turns])
            covariance = covariance + back.T @ spread @ back
        known = np.flatnonzero(layout.fill(attitude=1, **dict.fromkeys(truth, 1)))
        white = np.linalg.solve(np.linalg.cholesky(covariance[np.ix_(known, known)]), error[known])
        return float(np.mean(np.square(white)))


class NavigationEstimate(Estimate):
    """The world is the map: east, north and up from the datum, or from the first wheel message."""

    located: bool
    """Some aiding has arrived. Until then, position and velocity are not estimated."""
    georeferenced: bool
    """The position has a latitude and a longitude."""
    heading_known: bool
    """The heading has an absolute reference, and is good to 10°."""
    _odometer: Odometer | None
    _local: NavigationEstimate | None = None

    def __init__(self, t: float, source: Source) -> None:
        """Private: only an estimator makes estimates."""
        super().__init__(t, source)
        self.located, oriented, self.georeferenced = source.ties
        self.heading_known = oriented and self.pose_covariance.item(35) < KNOWN_HEADING_STDDEV**2

    @property
    def local_position(self) -> Array:
        """In `odom`, a level frame that starts at the body. It drifts, and never jumps."""
        return self._in_odom().position

    @property
    def local_orientation_xyzw(self) -> Array:
        """From the body to `odom`."""
        return self._in_odom().orientation_xyzw

    @property
    def local_pose_covariance(self) -> Array:
        """Of the drift since the start, ordered as `pose_covariance`."""
        return self._in_odom().pose_covariance

    @property
    def accel_bias(self) -> Array:
        """In the IMU's frame."""
        return self._flat[101:104]

    @property
    def accel_bias_covariance(self) -> Array:
        return self._flat[104:].reshape(3, 3)

    def chi2(
        self,
        orientation_xyzw: ArrayLike,
        gyro_bias: ArrayLike | None = None,
        *,
        position: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        accel_bias: ArrayLike | None = None,
    ) -> float:
        """χ²_G over the states that are given: position in the map, velocity in the body frame.

        Those two count only once the estimate is `located`.
        """
        R, origin = self._true_rotation(orientation_xyzw), self._imu.body_from_sensor[1]
        biases = {"gyro_bias": gyro_bias, "accel_bias": accel_bias}
        truth = {name: np.asarray(bias) for name, bias in biases.items() if bias is not None}
        if position is not None and self.located:
            truth["position"] = R @ np.asarray(position) - origin
        if velocity is not None and self.located:
            turning = np.cross(self._kernel.rate, origin)
            truth["velocity"] = self._imu.R_body_sensor.T @ np.asarray(velocity) - turning
        return self._chi2(R, truth)

    def _in_odom(self) -> NavigationEstimate:
        """A copy with the local pose in place of the global one, for publishing."""
        if self._odometer is None:
            return self
        if self._local is None:
            local = object.__new__(NavigationEstimate)
            local.__dict__ = self.__dict__.copy()
            known = self.pose_covariance
            flat = self._odometer.read_out((known.item(21) + known.item(28)) / 2, self.located)
            local.position, local.orientation_xyzw = flat[:3], flat[3:7]
            local.pose_covariance = flat[7:].reshape(6, 6)
            self._local = local
        return self._local
