"""Which of an Imu message's gyro and accelerometer the navigation filter can use."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from tsf_ros.arrays import Triple
from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.pipeline import wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.messages import is_absent

BLANKS_TO_GIVE_UP = 5  # fewer in a row are just bad samples
MEAN_SAMPLES, SAMPLES_TO_WARN = 200, 50
_LEVEL = "the filter assumes level ground"

Readings = tuple[wire.Numbers | None, wire.Numbers | None]


class Instruments:
    """Leaves out one that is switched off, or that goes on sending nothing."""

    def __init__(self, health: Health, topic: str, *, use_gyro: bool, use_accel: bool) -> None:
        self._health, self._topic = health, topic
        self._use_gyro, self._use_accel = use_gyro, use_accel
        self._blank_gyros = self._blank_accels = 0

    def readings(self, sample: wire.Imu, accel_advice: Callable[[], str]) -> Readings | None:
        """The rate and the specific force, or None for one to do without; None to drop both."""
        gyro = sample.gyro if self._use_gyro else None
        accel = sample.accel if self._use_accel else None
        no_gyro = gyro is not None and _is_blank(gyro, sample.gyro_covariance)
        no_accel = accel is not None and (
            _is_blank(accel, sample.accel_covariance) or not any(accel)
        )
        self._blank_gyros = (self._blank_gyros + 1) * no_gyro
        self._blank_accels = (self._blank_accels + 1) * no_accel
        if not (no_gyro or no_accel):
            return gyro, accel
        for blanks, quantity, stand_in in (
            (self._blank_gyros, "angular velocity", "other sensors give the turn rate"),
            (self._blank_accels, "acceleration", f"{_LEVEL}; {accel_advice()}"),
        ):
            if 0 < blanks < BLANKS_TO_GIVE_UP:
                text = f"dropped a sample: its {quantity} is non-finite or absent"
                self._health.drop(self._topic, f"no {quantity}", text)
                return None
            if blanks == BLANKS_TO_GIVE_UP:
                self._health.warn(self._topic, quantity, f"it has no {quantity}; {stand_in}")
        return None if no_gyro else gyro, None if no_accel else accel


class EkfInstruments(Instruments):
    """Also puts up with what robot_localization does, as it reads only the marked axes."""

    def __init__(
        self,
        health: Health,
        topic: str,
        *,
        use_gyro: bool,
        use_accel: bool,
        accel_scale: float,
        body_z: Callable[[], Triple],
    ) -> None:
        """`body_z` is on the IMU's axes."""
        super().__init__(health, topic, use_gyro=use_gyro, use_accel=use_accel)
        self._scale, self._body_z = accel_scale, body_z
        self._mean_force, self._count = np.zeros(3), 0

    def readings(self, sample: wire.Imu, accel_advice: Callable[[], str]) -> Readings | None:
        x, y, z = sample.gyro
        if math.isnan(x) and math.isnan(y):  # a gyro of one axis
            sample = sample._replace(gyro=(0.0, 0.0, z))
        if (readings := super().readings(sample, accel_advice)) is None:
            return None
        gyro, accel = readings
        return gyro, accel and self._with_gravity(sample)

    def _with_gravity(self, sample: wire.Imu) -> wire.Numbers | None:
        if self._count < MEAN_SAMPLES and math.hypot(*sample.accel) * self._scale < 1e4:
            self._count += 1
            self._mean_force += (
                np.multiply(sample.accel, self._scale) - self._mean_force
            ) / self._count
        size, upward = math.hypot(*self._mean_force), self._mean_force @ self._body_z()
        if size > STANDARD_GRAVITY / 2 or 0.9 < upward < 1.1:  # the latter is in g
            if upward > size / 2:
                return sample.accel
            fault = "does not point up at rest: check its sign, and the IMU's mounting"
        elif is_absent(sample.orientation_covariance) or not 0.9 < math.hypot(*sample.xyzw) < 1.1:
            fault = "has had gravity removed, and the message has no orientation to restore it"
        else:  # the driver took it out by its own orientation
            gravity = STANDARD_GRAVITY / self._scale * matrix_from_xyzw(sample.xyzw)[2]
            return tuple((sample.accel + gravity).tolist())
        if self._count >= SAMPLES_TO_WARN:
            self._health.warn_once(self._topic, "no gravity", f"its acceleration {fault}; {_LEVEL}")
        return None


def _is_blank(reading: wire.Numbers, covariance: wire.Numbers) -> bool:
    return is_absent(covariance) or not math.isfinite(sum(reading))
