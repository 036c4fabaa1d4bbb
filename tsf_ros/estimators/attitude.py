"""Attitude and gyro bias from a gyro, an accelerometer and a magnetometer."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.conventions import UP, Mounting, shortest_turn, triple
from tsf_ros.estimators import beliefs
from tsf_ros.estimators.base import InertialEstimator
from tsf_ros.estimators.hypotheses import Measurement
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.estimators.records import Journal
from tsf_ros.estimators.tilt_watch import (
    DOUBT_S,
    DOUBTFUL_RATE,
    LOST_TILT,
    MAX_BIAS,
    STILL_START_S,
    TiltWatch,
    unexplained_rate,
)
from tsf_ros.estimators.tracker import (
    FIRST_TILT_STDDEV,
    MAG_WAIT_S,
    RELATIVE_HEADING_STDDEV,
    STANDARD_GRAVITY,
    ImuSample,
    Tracker,
)
from tsf_ros.kernel.core import ImuWindow

STILL_FIELD_SHARE = 0.02
WARM_UP_S = 1.2
STILL_TILT_STDDEV = math.radians(4)


class AttitudeTracker(Tracker):
    """Tilt comes from integrating the specific force, and observing that the motion stays bounded.

    Linear acceleration then averages out in the world frame instead of passing for gravity.
    """

    MUTABLE = (*Tracker.MUTABLE, "_watch")
    parameters: AttitudeParameters

    def __init__(self, parameters: AttitudeParameters, imu: Mounting, journal: Journal) -> None:
        super().__init__(parameters, imu, journal)
        self._lever_m = triple(imu.R_body_sensor.T @ imu.translation_m)
        self._watch = TiltWatch()
        self._still_field: Triple = (0.0, 0.0, 0.0)
        self._wait_s = self._impulse = 0.0
        self._warm_up_s = WARM_UP_S if parameters.initial_orientation is None else 0.0
        if parameters.use_mag and parameters.initial_orientation is None:
            self._wait_s = MAG_WAIT_S if parameters.use_accel else math.inf

    @property
    def feels_gravity(self) -> bool:
        return self.parameters.use_accel

    @property
    def ready(self) -> bool:
        return self.started and (self.magnetometer.was_aligned or self.elapsed_s >= self._wait_s)

    def _start(self, sample: ImuSample) -> None:
        p, R = self.parameters, self._given_rotation()
        if p.use_accel:
            self._start_level(sample, R)
        elif R is None:
            self._make_kernel(self.imu.R_body_sensor.T, {"attitude": RELATIVE_HEADING_STDDEV}, 0.0)
        else:
            self._make_kernel(R, {"attitude": p.initial_orientation_stddev}, 0.0)

    def _step(self, t: float, window: ImuWindow) -> None:
        p, dt = self.parameters, window.duration
        if not p.use_accel:
            return
        still = self.stillness.observe(window) and p.detect_rest
        if self._warm_up_s > 0:
            self._warm_up(dt)
            return
        self.at_rest = still and self._could_be_bias() and self._learn_gyro_bias(t, window)
        if not (self.stillness.still_s and any(self._still_field)):
            self._still_field = self.kernel.vector("local_field")
        if cause := self._watch.cause_to_level(self):
            self._level_anew(t, cause)
            return
        # It is the body's origin that stays put; an IMU off centre circles around it.
        (x, y, z), (a, b, c) = self._lever_m, self.kernel.rate
        circling = (b * z - c * y, c * x - a * z, a * y - b * x, x, y, z)
        noise = (p.velocity_bound**2 / dt,) * 3 + (p.position_bound**2 / dt,) * 3
        measurement = Measurement.of_states(self.kernel, "velocity", circling, noise)
        self.fuse("accel", t, measurement, noise_is_bound=True)
        self._bound_heading()

    def _warm_up(self, dt: float) -> None:
        """In motion one sample says little of the vertical: level from the mean force so far."""
        kernel = self.kernel
        gained = kernel.world_vector("velocity")
        impulse = np.add(gained, (self._impulse + STANDARD_GRAVITY * dt) * UP)
        self._impulse = float(np.linalg.norm(impulse))
        still = self.stillness.still_s > STILL_START_S
        self._warm_up_s = 0 if still else self._warm_up_s - dt
        tilt_stddev = STILL_TILT_STDDEV if still else FIRST_TILT_STDDEV
        self._level(triple(kernel.rotation @ impulse), tilt_stddev, RELATIVE_HEADING_STDDEV)

    def _level(self, force: Triple, tilt_stddev: float, heading_stddev: float) -> None:
        """Start anew with this vertical. Only the heading is kept, until the field gives one."""
        R = self.kernel.rotation
        R = R @ shortest_turn(R.T @ force, UP).T
        self._start_level(self._last_sample, R, attitude=tilt_stddev)
        self.align_heading(np.eye(3), heading_stddev)
        self._resume()
        self.magnetometer.forget()

    def _could_be_bias(self) -> bool:
        """A slow steady turn reads like a bias, but it moves the field, given time."""
        if math.hypot(*unexplained_rate(self)) < DOUBTFUL_RATE:
            return True
        moved = math.dist(self.kernel.vector("local_field"), self._still_field) > STILL_FIELD_SHARE
        return self.stillness.still_s > DOUBT_S and not moved

    def _level_anew(self, t: float, cause: str) -> None:
        self.journal.notice("imu", t, "levelled", f"levelling anew: {cause}")
        heading_stddev = math.sqrt(self.kernel.heading_variance()) + self.excess_heading_stddev
        still = self.stillness.still_s >= DOUBT_S
        self._level(self.stillness.force, FIRST_TILT_STDDEV, LOST_TILT)
        self.excess_heading_stddev = min(heading_stddev, math.pi)
        if still and math.hypot(*self.stillness.rate) < MAX_BIAS:
            bias_stddev = self.parameters.gyro_bias_stddev
            beliefs.forget(self.kernel, "gyro_bias", self.stillness.rate, bias_stddev)
        self._watch = TiltWatch(self.elapsed_s, in_doubt=not still)


class AttitudeEstimator(InertialEstimator[AttitudeTracker]):
    """The attitude node's filter. It takes its parameters as keyword arguments.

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
