"""Attitude and gyro bias from a gyro, an accelerometer and a magnetometer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from tsf_ros.estimators.attitude_tracker import AttitudeTracker
from tsf_ros.estimators.batch.estimator import BatchEstimator
from tsf_ros.estimators.batch.track import Track
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.sensors import Sensor


class AttitudeEstimator(BatchEstimator):
    """The attitude node's filter. It takes its parameters as keyword arguments.

    >>> estimator = AttitudeEstimator(declination=0.05)
    >>> estimator.add_imu(t, gyro, accel)
    >>> estimator.add_mag(t, field)
    >>> estimator.estimate.orientation_xyzw
    """

    _TRACK, _ROW_SIZE = Track, 101
    parameters: AttitudeParameters

    def __init__(self, *, sensors: Iterable[Sensor] = (), **parameters: Any) -> None:
        checked = AttitudeParameters.from_mapping(parameters)
        super().__init__(checked, sensors, navigates=False, use_accel=checked.use_accel)

    def _track(self, belief: Belief, sensors: list[Aid]) -> AttitudeTracker:
        return AttitudeTracker(self.parameters, belief, sensors)
