"""The world axes that the attitude node publishes in. The estimator's own are always ENU."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING

import numpy as np
from transforms3d.euler import euler2mat, mat2euler
from transforms3d.quaternions import mat2quat, qmult

from tsf_ros.pipeline.messages import Vector

if TYPE_CHECKING:
    from tsf_ros.estimators import Estimate

AXES_IN_ENU = {
    "enu": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "ned": ((0, 1, 0), (1, 0, 0), (0, 0, -1)),
    "nwu": ((0, 1, 0), (-1, 0, 0), (0, 0, 1)),
}
_TO_WXYZ, _TO_XYZW = [3, 0, 1, 2], [1, 2, 3, 0]


class WorldAxes:
    """The named axes, turned about their z so that every yaw grows by `yaw_offset`."""

    def __init__(self, name: str, yaw_offset: float) -> None:
        self._is_enu = name == "enu" and not yaw_offset
        self._R_named_enu = np.array(AXES_IN_ENU[name], float)
        R_world_enu = euler2mat(0, 0, yaw_offset) @ self._R_named_enu
        self._turn_pose = np.kron(np.eye(2), R_world_enu)
        products = [qmult(mat2quat(R_world_enu), unit[_TO_WXYZ]) for unit in np.eye(4)]
        self._turn_xyzw = np.transpose(products)[_TO_XYZW]

    def express(self, estimate: Estimate) -> Estimate:
        """An attitude estimate on these axes, for publishing: its `chi2` is still in ENU."""
        if self._is_enu:
            return estimate
        turned = copy(estimate)
        turned.orientation_xyzw = self._turn_xyzw @ estimate.orientation_xyzw
        turned.imu_orientation_xyzw = self._turn_xyzw @ estimate.imu_orientation_xyzw
        turned.pose_covariance = self._turn_pose @ estimate.pose_covariance @ self._turn_pose.T
        return turned

    def compass_rpy(self, accel: Sequence[float], field: Vector) -> Vector | None:
        """Roll, pitch and magnetic yaw from one pair of readings, if they fix an orientation."""
        if not all(1e-15 < math.hypot(*reading) < 1e15 for reading in (accel, field)):
            return None
        up = np.divide(accel, math.hypot(*accel))
        east = np.cross(field, up) / math.hypot(*field)
        if (length := math.hypot(*east)) < 1e-6:
            return None
        east /= length
        roll, pitch, yaw = mat2euler(self._R_named_enu @ [east, np.cross(up, east), up])
        return roll, pitch, yaw
