"""Makes up the way that an odometry went while it was silent, if nothing else has followed it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import UP, Mounting, matrix_from_xyzw
from tsf_ros.fusion.belief import Belief
from tsf_ros.kernel.core import Pose
from tsf_ros.lie import so3
from tsf_ros.sensors.orientation.heading import yaw_miss

DRIFT_SHARE = 0.05  # of the distance, in m and in rad
UNSEEN_S = 0.5


class Mark(NamedTuple):
    """Where the filter was at the odometry's last pose."""

    unseen_s: float
    """Grows by any time that the filter does not integrate."""
    R_imu_world: Array
    position: Triple
    position_variance: float
    heading_variance: float

    @classmethod
    def of(cls, belief: Belief, t: float) -> Mark:
        kernel = belief.kernel
        variances = kernel.mean_variance("position"), kernel.heading_variance()
        return cls(
            t - belief.elapsed_s, kernel.rotation, kernel.world_vector("position"), *variances
        )

    def go_on(self, belief: Belief, t: float, way: Pose, mounting: Mounting) -> None:
        motion, now_s = belief.motion, belief.elapsed_s
        was_blind = t - now_s - self.unseen_s > UNSEEN_S
        if motion.has_fixes(now_s) or (len(motion.travels) > 1 and not was_blind):
            return
        R_world_sensor = self.R_imu_world.T @ mounting.R_body_sensor
        added = (DRIFT_SHARE * math.hypot(*way.translation_m)) ** 2
        if was_blind or "gyro" in motion.imu_lacks:
            R_now = R_world_sensor @ matrix_from_xyzw(way.quaternion_xyzw)
            turn = so3.exp(yaw_miss(belief.kernel, R_now, mounting) * UP)
            belief.align_heading(turn, math.sqrt(min(self.heading_variance + added, 1)))
        start = self.position + self.R_imu_world.T @ mounting.translation_m
        covariance = (self.position_variance + added) * np.eye(3)
        belief.locate(
            start + R_world_sensor @ way.translation_m, covariance, mounting.translation_m
        )
