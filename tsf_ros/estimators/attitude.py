"""Attitude and gyro bias from a gyro, an accelerometer and a magnetometer."""

from __future__ import annotations

import math
from typing import Any

from tsf_ros.estimators.base import InertialEstimator
from tsf_ros.estimators.conventions import Mounting, triple
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.estimators.records import Journal
from tsf_ros.estimators.tracker import MAG_WAIT_S, RELATIVE_HEADING_STDDEV, ImuSample, Tracker
from tsf_ros.kernel.core import ImuWindow, Sensor


class AttitudeTracker(Tracker):
    """Tilt comes from integrating the specific force, and observing that the motion stays bounded.

    Linear acceleration then averages out in the world frame instead of passing for gravity.
    """

    parameters: AttitudeParameters

    def __init__(self, parameters: AttitudeParameters, imu: Mounting, journal: Journal) -> None:
        super().__init__(parameters, imu, journal)
        self._lever_m = triple(imu.R_body_sensor.T @ imu.translation_m)
        self._wait_s = 0.0
        if parameters.use_mag and parameters.initial_orientation is None:
            self._wait_s = MAG_WAIT_S if parameters.use_accel else math.inf

    @property
    def feels_gravity(self) -> bool:
        return self.parameters.use_accel

    @property
    def ready(self) -> bool:
        return self.started and (self.magnetometer.aligned or self.elapsed_s >= self._wait_s)

    def _start(self, sample: ImuSample) -> None:
        p, R = self.parameters, self._given_rotation()
        if p.use_accel:
            self._start_level(sample)
        elif R is None:
            self._make_kernel(self.imu.R_body_sensor.T, {"attitude": RELATIVE_HEADING_STDDEV}, 0.0)
        else:
            self._make_kernel(R, {"attitude": p.initial_orientation_stddev}, 0.0)

    def _step(self, t: float, window: ImuWindow) -> None:
        p, dt = self.parameters, window.duration
        if not p.use_accel:
            return
        still = self.stillness.observe(window) and p.detect_rest
        self.at_rest = still and self._learn_gyro_bias(t, window)
        # It is the body's origin that stays put; an IMU off centre circles around it.
        (x, y, z), (a, b, c) = self._lever_m, self.kernel.rate
        circling = (b * z - c * y, c * x - a * z, a * y - b * x, x, y, z)
        noise = (p.velocity_bound**2 / dt,) * 3 + (p.position_bound**2 / dt,) * 3
        given = (self.kernel.layout.offset("velocity"), 6)
        self.fuse("accel", t, Sensor.STATES, given, circling, noise, noise_is_bound=True)
        self._bound_heading()


class AttitudeEstimator(InertialEstimator[AttitudeTracker]):
    """The attitude node's filter. It takes the node's parameters as keyword arguments.

    >>> estimator = AttitudeEstimator(declination=0.05)
    >>> estimator.add_imu(t, gyro, accel)
    >>> estimator.add_mag(t, field)
    >>> estimator.estimate.orientation_xyzw
    """

    parameters: AttitudeParameters

    def __init__(self, **parameters: Any) -> None:
        checked = AttitudeParameters.from_mapping(parameters)
        super().__init__(checked, use_accel=checked.use_accel)

    def _new_tracker(self) -> AttitudeTracker:
        return AttitudeTracker(self.parameters, self._mountings["imu"], self._journal)
