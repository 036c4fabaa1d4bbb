"""What the attitude and the navigation filter do alike with samples that are sound and in order."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import UP, Mounting, level, matrix_from_xyzw
from tsf_ros.estimators import beliefs, chi_square
from tsf_ros.estimators.estimate import Estimate
from tsf_ros.estimators.hypotheses import Hypotheses, Measurement
from tsf_ros.estimators.local_field import LocalField
from tsf_ros.estimators.magnetometer import FieldSample, KnownField, Magnetometer
from tsf_ros.estimators.parameters import (
    ACCEL_NOISE_DENSITY,
    GYRO_NOISE_DENSITY,
    InertialParameters,
)
from tsf_ros.estimators.records import Innovation, Journal
from tsf_ros.estimators.rest import StillnessDetector
from tsf_ros.estimators.rewindable import Rewindable
from tsf_ros.filter import ConcentratedGaussian
from tsf_ros.kernel.core import Filter, ImuWindow
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout

Stddev = float | Array

STANDARD_GRAVITY = 9.80665
REST_GATE = 0.9999
# The first sample may be taken in motion.
FIRST_TILT_STDDEV = math.radians(15)
FIRST_VELOCITY_STDDEV = 1.0
FIRST_POSITION_STDDEV = 1.0
# Without a magnetometer, yaw counts from where the body first pointed.
RELATIVE_HEADING_STDDEV = 1e-3
# Waiting this long for a magnetometer spares the output a jump in heading.
MAG_WAIT_S = 0.4
# This share of the shaking between samples is aliased, and integrates like white noise.
GYRO_ALIASING = 0.3
ACCEL_ALIASING = 0.3
# How much is lost to clipping, as a share of what was read; force is lost the same way for long.
GYRO_CLIPPING = 0.3
ACCEL_CLIPPING = 3.0
# Beyond this the heading's error is booked outside the kernel, where it cannot bend sigma points.
MAX_HEADING_STDDEV = math.radians(25)


class ImuSample(NamedTuple):
    gyro: Triple
    accel: Triple
    gyro_density: float | None
    """From the message's covariance, if it had one."""
    accel_density: float | None
    period_s: float = 0.0
    missing_s: float = 0.0
    """How long the IMU was silent before this sample."""


class Tracker(Rewindable, ABC):
    """The filter's whole state. Its timers run on `elapsed_s`, which no clock step disturbs."""

    MUTABLE: ClassVar[tuple[str, ...]] = ("hypotheses", "window", "stillness", "magnetometer")
    hypotheses: Hypotheses

    def __init__(self, parameters: InertialParameters, imu: Mounting, journal: Journal) -> None:
        self.parameters, self.imu, self.journal = parameters, imu, journal
        self.started = False
        self.at_rest = False
        self.elapsed_s = 0.0
        self.window = ImuWindow()
        self.stillness = StillnessDetector()
        self.magnetometer: Magnetometer = (LocalField if self.feels_gravity else KnownField)(
            parameters, journal
        )
        self.gyro_density = GYRO_NOISE_DENSITY
        self.excess_heading_stddev = 0.0
        self._step_s = 0.999 * parameters.update_period
        self._last_sample = ImuSample((0.0, 0.0, 0.0), (0.0, 0.0, STANDARD_GRAVITY), None, None)

    @property
    def kernel(self) -> Filter:
        """The leading hypothesis."""
        return self.hypotheses.kernels[0]

    @property
    def feels_gravity(self) -> bool:
        return True

    @property
    def has_heading(self) -> bool:
        """Whether something better than a first look at the magnetometer has told the heading."""
        return False

    @property
    def ready(self) -> bool:
        """Whether there is an estimate to publish."""
        return self.started

    def advance(self, sample: ImuSample, dt: float) -> None:
        """Integrate a part of the sample's interval."""
        if self.started:
            self.elapsed_s += dt
            for kernel in self.hypotheses.kernels:
                kernel.propagate(sample[0], sample[1], dt)
            self.window.add(sample[0], sample[1], dt)

    def complete(self, t: float, sample: ImuSample, dt: float) -> None:
        """Integrate the rest of the sample's interval, and update if that is due."""
        if not self.started:
            self._start(sample)
            self.started = True
            self._set_densities(sample)
            dt = 0.0
        self.advance(sample, dt)
        if sample.missing_s:
            self._bridge(t, sample)
        self._last_sample = sample
        self.window.note(sample[0], sample[1], sample.period_s)
        if self.window.duration > self._step_s:
            self._set_densities(sample)
            self._allow_for_clipping(t)
            self._step(t, self.window)
            self.window.restart()

    def add_field(self, t: float, sample: FieldSample) -> None:
        if self.started:
            self.magnetometer.add(self, t, sample)

    def add_field_reference(self, _t: float, field_world: Triple) -> None:
        self.magnetometer.follow(field_world)

    def estimate(self, t: float, period_s: float) -> Estimate:
        return Estimate(t, self, period_s)

    def fuse(
        self,
        name: str,
        t: float,
        measurement: Measurement,
        gate: float = 1.0,
        *,
        noise_is_bound: bool = False,
    ) -> Innovation:
        """Update with a gate, and report the innovation under the name."""
        dof = len(measurement.z) - sum(map(math.isnan, measurement.z))
        limit = chi_square.quantile(gate, dof)
        distance = self.hypotheses.update(measurement, limit, weigh=self._is_telling())
        innovation = Innovation(name, t, distance / dof, dof, distance <= limit, noise_is_bound)
        self.journal.record(innovation)
        return innovation

    def align_heading(self, rotation_world: Array, stddev: float) -> None:
        """Turn the motion, and forget what was known of the heading."""
        self.hypotheses = Hypotheses([self.kernel])
        beliefs.turn(self.kernel, rotation_world)
        beliefs.rescale_about(self.kernel, UP, 0, stddev)
        self.excess_heading_stddev = 0.0

    def _is_telling(self) -> bool:
        """Whether the present motion can tell rival hypotheses apart."""
        return True

    @abstractmethod
    def _start(self, sample: ImuSample) -> None:
        """Make the kernel from the first sample."""

    @abstractmethod
    def _step(self, t: float, window: ImuWindow) -> None:
        """Do the updates that need only the IMU."""

    def _start_level(self, sample: ImuSample, R: Array | None, **further: Stddev) -> None:
        """Start with velocity and position, from a given rotation or else from gravity."""
        p = self.parameters
        stddevs: dict[str, Stddev] = {
            "attitude": FIRST_TILT_STDDEV if R is None else p.initial_orientation_stddev,
            "velocity": FIRST_VELOCITY_STDDEV,
            "position": FIRST_POSITION_STDDEV,
            "accel_bias": p.accel_bias_stddev,
            **self.magnetometer.stddevs(),
            **further,
        }
        self._make_kernel(
            level(sample.accel, self.imu) if R is None else R, stddevs, STANDARD_GRAVITY
        )
        if R is None:
            self.align_heading(np.eye(3), RELATIVE_HEADING_STDDEV)

    def _make_kernel(self, R: Array, stddevs: dict[str, Stddev], gravity: float) -> None:
        """A filter over the named states and those of the gyro and the magnetometer."""
        p = self.parameters
        stddevs = {"gyro_bias": p.gyro_bias_stddev, "gyro_gain": p.gyro_gain_stddev, **stddevs}
        stddevs = {name: stddev for name, stddev in stddevs.items() if np.any(stddev)}
        layout = Layout(stddevs.keys() - {"attitude"}, p.group_law)
        density = layout.fill(gyro_bias=p.gyro_bias_walk, accel_bias=p.accel_bias_walk)
        mean = layout.group.element(R, layout.fill()[3:])
        belief = ConcentratedGaussian(layout.group, mean, np.diag(layout.fill(**stddevs) ** 2))
        model = InertialModel(layout, density, -gravity * UP)
        self.hypotheses = Hypotheses([Filter(model, p, belief)])

    def _resume(self) -> None:
        """Give a kernel that was made midway the last sample's rate and noise."""
        self.advance(self._last_sample, 0.0)
        self._set_densities(self._last_sample)

    def _given_rotation(self) -> Array | None:
        given = self.parameters.initial_orientation
        return None if given is None else (matrix_from_xyzw(given) @ self.imu.R_body_sensor).T

    def _set_densities(self, sample: ImuSample) -> None:
        p = self.parameters
        gyro_shake, accel_shake = self.stillness.shake_densities
        gyro_density = max(sample.gyro_density or GYRO_NOISE_DENSITY, GYRO_ALIASING * gyro_shake)
        accel_density = max(
            sample.accel_density or ACCEL_NOISE_DENSITY, ACCEL_ALIASING * accel_shake
        )
        self.gyro_density = gyro_density if p.gyro_noise_density is None else p.gyro_noise_density
        if p.accel_noise_density is not None:
            accel_density = p.accel_noise_density
        for kernel in self.hypotheses.kernels:
            kernel.set_densities("attitude", (self.gyro_density,) * 3)
            kernel.set_densities("velocity", (accel_density,) * 3)

    def _allow_for_clipping(self, t: float) -> None:
        """What lay beyond the sensor's range is unknown."""
        angle, velocity = self.window.clipped()
        for name, state, share, sizes in (
            ("gyro", "attitude", GYRO_CLIPPING, angle),
            ("accelerometer", "velocity", ACCEL_CLIPPING, velocity),
        ):
            if any(sizes):
                text = f"the {name} clips; choose a wider range in its driver"
                self.journal.notice("imu", t, f"{name} clips", text)
                for kernel in self.hypotheses.kernels:
                    kernel.add_noise(state, [(share * size) ** 2 for size in sizes])

    def _bridge(self, t: float, sample: ImuSample) -> None:
        """The rate in a gap lay somewhere between those at its ends."""
        angle = math.dist(sample.gyro, self._last_sample.gyro) * sample.missing_s / 2
        for kernel in self.hypotheses.kernels:
            kernel.add_noise("attitude", (min(angle, 0.3) ** 2,) * 3)

    def _learn_gyro_bias(self, t: float, window: ImuWindow) -> bool:
        """At rest the gyro reads its bias. False if the reading is a steady turn instead."""
        density = max(self.gyro_density, self.stillness.shake_densities[0], 1e-7)
        rate, noise = window.moments()[0], (density**2 / window.duration,) * 3
        measurement = Measurement.of_states(self.kernel, "gyro_bias", rate, noise)
        return self.fuse("rest", t, measurement, REST_GATE, noise_is_bound=True).accepted

    def _bound_heading(self) -> None:
        stddev = math.sqrt(self.kernel.heading_variance())
        if stddev > MAX_HEADING_STDDEV:
            kept = 0.8 * MAX_HEADING_STDDEV / stddev
            for kernel in self.hypotheses.kernels:
                beliefs.rescale_about(kernel, UP, kept)
            excess = self.excess_heading_stddev + (1 - kept) * stddev
            self.excess_heading_stddev = min(excess, math.pi)

    def spread(self, leader: Filter) -> Array | None:
        """The pose covariance that lies outside the leading kernel, of which this is a copy."""
        excess = self.excess_heading_stddev
        if len(self.hypotheses.kernels) > 1:
            spread = self.hypotheses.scatter()
        elif excess:
            spread = np.zeros((6, 6))
        else:
            return None
        if excess:
            inside = leader.heading_variance()
            spread[5, 5] += min(math.sqrt(inside) + excess, math.pi) ** 2 - inside
        return spread
