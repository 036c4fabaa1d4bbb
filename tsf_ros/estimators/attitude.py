"""Attitude and gyro bias from a gyro, an accelerometer and a magnetometer."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.estimators import beliefs
from tsf_ros.estimators.base import InertialEstimator
from tsf_ros.estimators.conventions import UP, Mounting, shortest_turn, triple
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.estimators.records import Journal
from tsf_ros.estimators.tracker import (
    FIRST_TILT_STDDEV,
    MAG_WAIT_S,
    RELATIVE_HEADING_STDDEV,
    STANDARD_GRAVITY,
    ImuSample,
    Tracker,
)
from tsf_ros.kernel.core import ImuWindow, Sensor

# A steady reading this far from the bias must last for a while to count as one.
DOUBTFUL_RATE = 0.01
DOUBT_S = 2.5
STILL_FIELD_SHARE = 0.02
MAX_BIAS = 0.3
LOST_TILT = math.radians(10)
RUNAWAY_SPEED = 50.0
WARM_UP_S = 1.2
STILL_START_S = 0.2
STILL_TILT_STDDEV = math.radians(4)


class AttitudeTracker(Tracker):
    """Tilt comes from integrating the specific force, and observing that the motion stays bounded.

    Linear acceleration then averages out in the world frame instead of passing for gravity.
    """

    parameters: AttitudeParameters

    def __init__(self, parameters: AttitudeParameters, imu: Mounting, journal: Journal) -> None:
        super().__init__(parameters, imu, journal)
        self._lever_m = triple(imu.R_body_sensor.T @ imu.translation_m)
        self._was_lost = False
        self._still_field: Triple = (0.0, 0.0, 0.0)
        self._wait_s = self._levelled_s = self._impulse = 0.0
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
            self._still_field = self._local_field()
        if cause := self._cause_to_level():
            self._level_anew(t, cause)
            return
        # It is the body's origin that stays put; an IMU off centre circles around it.
        (x, y, z), (a, b, c) = self._lever_m, self.kernel.rate
        circling = (b * z - c * y, c * x - a * z, a * y - b * x, x, y, z)
        noise = (p.velocity_bound**2 / dt,) * 3 + (p.position_bound**2 / dt,) * 3
        given = (self.kernel.layout.offset("velocity"), 6)
        self.fuse("accel", t, Sensor.STATES, given, circling, noise, noise_is_bound=True)
        self._bound_heading()

    def _warm_up(self, dt: float) -> None:
        """In motion one sample says little of the vertical: level from the mean force so far."""
        kernel = self.kernel
        gained = kernel.to_world(kernel.vector(kernel.layout.offset("velocity")))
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
        self.kernel.propagate(self._last_sample.gyro, self._last_sample.accel, 0)
        self._set_densities(self._last_sample)
        self.magnetometer.forget()

    def _local_field(self) -> Triple:
        return self.kernel.vector(self.kernel.layout.offset("local_field"))

    def _unexplained_rate(self) -> Triple:
        (x, y, z), (a, b, c) = self.stillness.rate, self._gyro_bias()
        return x - a, y - b, z - c

    def _gyro_bias(self) -> Triple:
        return self.kernel.vector(self.kernel.layout.offset("gyro_bias"))

    def _could_be_bias(self) -> bool:
        """A slow steady turn reads like a bias, but it moves the field, given time."""
        if math.hypot(*self._unexplained_rate()) < DOUBTFUL_RATE:
            return True
        moved = math.dist(self._local_field(), self._still_field) > STILL_FIELD_SHARE
        return self.stillness.still_s > DOUBT_S and not moved

    def _cause_to_level(self) -> str:
        """Errors this large are beyond a Gaussian, and by now have spoilt the other states."""
        kernel, still = self.kernel, self.stillness
        if not math.hypot(*kernel.vector(kernel.layout.offset("velocity"))) < RUNAWAY_SPEED:
            return "the acceleration has long been unlike gravity"
        rate = math.hypot(*still.rate)
        if still.still_s < STILL_START_S or rate > MAX_BIAS:
            return ""
        east, north, up = kernel.to_world(still.force)
        tilt = math.atan2(math.hypot(east, north), up)
        # The filter may right itself from such an error meanwhile, but not cleanly.
        self._was_lost |= tilt > 2 * LOST_TILT
        if still.still_s < DOUBT_S or self.elapsed_s < self._levelled_s + 2 * DOUBT_S:
            return ""
        if self._was_lost or tilt > LOST_TILT:
            return "the IMU is still, and gravity was not where it was expected"
        if not self.at_rest and self.parameters.detect_rest:
            # A real turn that keeps gravity steady is about the vertical.
            east, north, up = kernel.to_world(self._unexplained_rate())
            if math.hypot(east, north) > 2 * DOUBTFUL_RATE or abs(up) > 2 * rate + DOUBTFUL_RATE:
                return "the IMU is still, and the gyro does not read its supposed bias"
        return ""

    def _level_anew(self, t: float, cause: str) -> None:
        self.journal.notice("imu", t, "levelled", f"levelling anew: {cause}")
        heading_stddev = math.sqrt(self.kernel.heading_variance()) + self.excess_heading_stddev
        still = self.stillness.still_s >= DOUBT_S
        self._level(self.stillness.force, FIRST_TILT_STDDEV, LOST_TILT)
        self.excess_heading_stddev = min(heading_stddev, math.pi)
        if still and math.hypot(*self.stillness.rate) < MAX_BIAS:
            bias_stddev = self.parameters.gyro_bias_stddev
            beliefs.forget(self.kernel, "gyro_bias", self.stillness.rate, bias_stddev)
        self._levelled_s, self._was_lost = self.elapsed_s, not still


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
