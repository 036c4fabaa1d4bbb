"""One estimate, in ROS's conventions."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, symmetric
from tsf_ros.estimators.beliefs import belief_of, turning_direction
from tsf_ros.estimators.conventions import (
    ATTITUDE,
    Mounting,
    matrix_from_xyzw,
    world_errors,
    xyzw_from_matrix,
)
from tsf_ros.kernel.core import Filter

UNKNOWN_VARIANCE = 1e6


class Estimate:
    """The body's state at time `t`. It does not change, and each part is computed when read.

    What a filter does not estimate is zero, with a variance of 1e6.
    """

    def __init__(
        self,
        t: float,
        kernel: Filter,
        imu: Mounting,
        *,
        spread: Array | None,
        rate_variance: float,
        at_rest: bool,
        mag_disturbed: bool,
    ) -> None:
        self.t = t
        self.at_rest = at_rest
        self.mag_disturbed = mag_disturbed
        self._kernel, self._imu = kernel, imu
        # Uncertainty that the tracker holds outside the kernel, over the world errors.
        self._spread = spread
        self._rate_variance = rate_variance

    def __repr__(self) -> str:
        return f"Estimate(t={self.t}, orientation_xyzw={self.orientation_xyzw.round(6).tolist()})"

    @cached_property
    def orientation_xyzw(self) -> Array:
        """From the body to the world."""
        return xyzw_from_matrix((self._imu.R_body_sensor @ self._kernel.rotation).T)

    @cached_property
    def imu_orientation_xyzw(self) -> Array:
        """From the IMU's frame to the world."""
        return xyzw_from_matrix(self._kernel.rotation.T)

    @property
    def position(self) -> Array:
        """In the world."""
        return np.zeros(3)

    @property
    def velocity(self) -> Array:
        """In the body frame."""
        return np.zeros(3)

    @property
    def angular_velocity(self) -> Array:
        """In the body frame, corrected for the gyro's errors."""
        return self._imu.R_body_sensor @ self._kernel.rate

    @property
    def gyro_bias(self) -> Array:
        """In the IMU's frame."""
        return np.array(self._kernel.vector(self._kernel.layout.offset("gyro_bias")))

    @cached_property
    def gyro_bias_covariance(self) -> Array:
        layout = self._kernel.layout
        jacobian = np.eye(layout.group.dimension)[layout["gyro_bias"]]
        if "gyro_bias" in layout.vector_names:
            jacobian[:, :3] = np.cross(np.eye(3), self.gyro_bias).T
        return symmetric(jacobian @ self._kernel.covariance @ jacobian.T)

    @property
    def orientation_covariance(self) -> Array:
        """About the world's axes."""
        return self._world_covariance[ATTITUDE, ATTITUDE].copy()

    @property
    def pose_covariance(self) -> Array:
        """Position, then rotation about the world's axes."""
        covariance = UNKNOWN_VARIANCE * np.eye(6)
        covariance[3:, 3:] = self.orientation_covariance
        return covariance

    @property
    def twist_covariance(self) -> Array:
        """Velocity, then angular velocity, in the body frame."""
        covariance, R = UNKNOWN_VARIANCE * np.eye(6), self._imu.R_body_sensor
        covariance[3:, 3:] = R @ self.gyro_bias_covariance @ R.T + self._rate_variance * np.eye(3)
        return covariance

    def chi2(self, orientation_xyzw: ArrayLike, gyro_bias: ArrayLike | None = None) -> float:
        """The paper's χ²_G of the truth, over the states that are given. 1 is expected."""
        layout, belief = self._kernel.layout, belief_of(self._kernel)
        truth = {} if gyro_bias is None else {"gyro_bias": np.asarray(gyro_bias, float)}
        R = (matrix_from_xyzw(orientation_xyzw) @ self._imu.R_body_sensor).T
        error = belief.error(layout.group.element(R, layout.fill(**truth)[3:]))
        covariance = belief.covariance
        if self._spread is not None:
            back = world_errors(layout, self._kernel.rotation).T
            back[:, ATTITUDE] = -np.transpose(
                [turning_direction(self._kernel, e) for e in np.eye(3)]
            )
            covariance = covariance + back @ self._spread @ back.T
        known = np.flatnonzero(layout.fill(attitude=1, **dict.fromkeys(truth, 1)))
        white = np.linalg.solve(np.linalg.cholesky(covariance[np.ix_(known, known)]), error[known])
        return float(np.mean(np.square(white)))

    @cached_property
    def _world_covariance(self) -> Array:
        covariance = self._kernel.covariance
        jacobian = world_errors(self._kernel.layout, self._kernel.rotation)
        covariance = symmetric(jacobian @ covariance @ jacobian.T)
        return covariance if self._spread is None else covariance + self._spread
