"""Which of an Imu message's gyro and accelerometer the navigation filter can use."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.pipeline import wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.messages import is_absent

BLANKS_TO_GIVE_UP = 5  # fewer in a row are just bad samples
MEAN_SAMPLES = 200

Readings = tuple[wire.Numbers | None, wire.Numbers | None]


class Instruments:
    def __init__(
        self,
        health: Health,
        topic: str,
        *,
        use_gyro: bool,
        use_accel: bool,
        gravity: float | None,
    ) -> None:
        """`gravity`, in the accelerometer's unit, is given if the driver may have taken it out."""
        self._health, self._topic = health, topic
        self._use_gyro, self._use_accel, self._gravity = use_gyro, use_accel, gravity
        self._blank_gyros = self._blank_accels = self._count = 0
        self._mean_force = np.zeros(3)

    def readings(self, sample: wire.Imu) -> Readings | None:
        """The rate and the specific force, or None for one to do without; None to drop both."""
        gyro = sample.gyro if self._use_gyro else None
        accel = sample.accel if self._use_accel else None
        no_gyro = gyro is not None and is_absent(sample.gyro_covariance)
        no_accel = accel is not None and (is_absent(sample.accel_covariance) or not any(accel))
        self._blank_gyros = (self._blank_gyros + 1) * no_gyro
        self._blank_accels = (self._blank_accels + 1) * no_accel
        if no_gyro or no_accel:
            return self._without_blanks(gyro, accel)
        if accel and self._gravity and self._count < MEAN_SAMPLES:
            self._count += 1
            if math.hypot(*accel) < 10 * self._gravity:
                self._mean_force += (accel - self._mean_force) / self._count
            if self._count == MEAN_SAMPLES and not self._lacks(self._gravity):
                self._gravity = None
        if accel and self._gravity and self._lacks(self._gravity):
            return gyro, self._with_gravity(sample, self._gravity)
        return gyro, accel

    def _without_blanks(
        self, gyro: wire.Numbers | None, accel: wire.Numbers | None
    ) -> Readings | None:
        for blanks, quantity, stand_in in (
            (self._blank_gyros, "angular velocity", "other sensors give the turn rate"),
            (self._blank_accels, "acceleration", "the ground is taken to be level"),
        ):
            if 0 < blanks < BLANKS_TO_GIVE_UP:
                text = f"a sample is dropped: it has no {quantity}, or its covariance is -1"
                self._health.drop(self._topic, "absent", text)
                return None
            if blanks == BLANKS_TO_GIVE_UP:
                self._health.warn(self._topic, quantity, f"it has no {quantity}; {stand_in}")
        return None if self._blank_gyros else gyro, None if self._blank_accels else accel

    def _lacks(self, gravity: float) -> bool:
        return math.hypot(*self._mean_force) < gravity / 2

    def _with_gravity(self, sample: wire.Imu, gravity: float) -> wire.Numbers | None:
        """The driver took it out by its own orientation, so that puts it back."""
        if is_absent(sample.orientation_covariance) or not 0.9 < math.hypot(*sample.xyzw) < 1.1:
            if self._count == MEAN_SAMPLES - 1:
                text = (
                    "its acceleration lacks gravity, and with no orientation to restore that by, "
                )
                self._health.warn(
                    self._topic, "no gravity", f"{text}the ground is taken to be level"
                )
            return None
        up = matrix_from_xyzw(sample.xyzw)[2]
        return tuple((sample.accel + gravity * up).tolist())
