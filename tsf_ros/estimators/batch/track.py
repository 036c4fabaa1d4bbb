"""The estimates of a whole recording, as arrays."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.estimators.estimate import KNOWN_HEADING_STDDEV

# Where each member lies in the kernel's readout; for navigation, the odometer's follows that.
COLUMNS = {
    "orientation_xyzw": np.arange(0, 4),
    "imu_orientation_xyzw": np.arange(4, 8),
    "position": np.arange(8, 11),
    "velocity": np.arange(11, 14),
    "angular_velocity": np.arange(14, 17),
    "gyro_bias": np.arange(17, 20),
    "pose_covariance": np.arange(20, 56).reshape(6, 6),
    "orientation_covariance": np.arange(20, 56).reshape(6, 6)[3:, 3:],
    "twist_covariance": np.arange(56, 92).reshape(6, 6),
    "gyro_bias_covariance": np.arange(92, 101).reshape(3, 3),
    "accel_bias": np.arange(101, 104),
    "accel_bias_covariance": np.arange(104, 113).reshape(3, 3),
    "local_position": np.arange(113, 116),
    "local_orientation_xyzw": np.arange(116, 120),
    "local_pose_covariance": np.arange(120, 156).reshape(6, 6),
    "heading_variance": np.array(55),
}


def _member(name: str) -> Any:
    return cached_property(lambda track: track._read(name))


class Track:
    """The members of `Estimate`, with a row for each IMU sample.

    A row without an estimate is NaN, or False. A smoothed array is made when it is first read.
    """

    t: Array
    smoothed: bool
    orientation_xyzw: Array = _member("orientation_xyzw")
    imu_orientation_xyzw: Array = _member("imu_orientation_xyzw")
    position: Array = _member("position")
    velocity: Array = _member("velocity")
    angular_velocity: Array = _member("angular_velocity")
    gyro_bias: Array = _member("gyro_bias")
    pose_covariance: Array = _member("pose_covariance")
    orientation_covariance: Array = _member("orientation_covariance")
    twist_covariance: Array = _member("twist_covariance")
    gyro_bias_covariance: Array = _member("gyro_bias_covariance")
    at_rest: Array = _member("at_rest")
    mag_disturbed: Array = _member("mag_disturbed")

    def __init__(self, t: Array, read: Callable[[str], Array], *, smoothed: bool) -> None:
        """Private: only `run` makes tracks."""
        self.t, self._read, self.smoothed = t, read, smoothed

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} rows, smoothed={self.smoothed})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in dir(self) if not name.startswith("_")}


class NavigationTrack(Track):
    """The members of `NavigationEstimate`."""

    accel_bias: Array = _member("accel_bias")
    accel_bias_covariance: Array = _member("accel_bias_covariance")
    local_position: Array = _member("local_position")
    local_orientation_xyzw: Array = _member("local_orientation_xyzw")
    local_pose_covariance: Array = _member("local_pose_covariance")
    located: Array = _member("located")
    georeferenced: Array = _member("georeferenced")

    @cached_property
    def heading_known(self) -> Array:
        return self._read("oriented") & (self._read("heading_variance") < KNOWN_HEADING_STDDEV**2)


def view_of(rows: Array, name: str) -> Array:
    """One member of whole readouts, without a copy."""
    columns = COLUMNS[name]
    strides = [np.diff(columns, axis=axis).item(0) * rows.itemsize for axis in range(columns.ndim)]
    shape = (len(rows), *columns.shape)
    first = rows[:, columns.item(0) :]
    return np.lib.stride_tricks.as_strided(first, shape, (rows.strides[0], *strides))
