"""The built-in magnetometer: its newest field, and whether its axes are the gyro's."""

from __future__ import annotations

import math

import numpy as np
from transforms3d.euler import mat2euler

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.estimators.parameters import InertialParameters
from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline import topics, wire
from tsf_ros.pipeline.diagnostics.health import Health
from tsf_ros.pipeline.imu.mag_axes import MagAxes, Mismatch

SAME_MOMENT_S = 0.1


class Compass:
    def __init__(self, parameters: InertialParameters, health: Health) -> None:
        self._parameters, self._health = parameters, health
        self._reading: Triple | None = None
        self._reading_t = self._imu_t = math.nan
        self._force: wire.Numbers = ()
        self._advice = ""
        self.mount(Pose(), Pose())

    def mount(self, imu: Pose, mag: Pose) -> None:
        """Both are in the body frame."""
        self._imu, self._mag, self._axes = imu, mag, MagAxes()

    def note_imu(self, t: float, sample: wire.Imu) -> None:
        if self._reading and not self._axes.is_settled:
            p = self._parameters
            self._axes.turn(sample.gyro, p.gyro_scale * (p.constant_dt or t - self._imu_t))
        self._imu_t, self._force = t, sample.accel

    def add(self, t: float, reading: Triple) -> None:
        if not 1e-15 < math.hypot(*reading) < 1e9:
            return
        self._reading, self._reading_t, axes = reading, max(t, self._health.now), self._axes
        if axes.is_settled or not (abs(t - self._imu_t) < SAME_MOMENT_S and axes.is_due(t)):
            return
        mismatch = axes.observe(t, self._calibrated(reading), self._force)
        if mismatch and (advice := self._advise(mismatch)) != self._advice:
            self._advice = advice
            self._health.withdraw(topics.MAG, "axes")
            self._health.warn(topics.MAG, "axes", advice)

    def field(self, max_age_s: float) -> Triple | None:
        """The newest usable one, calibrated and in the IMU's frame; None once it is stale."""
        if self._reading is None or self._health.now - self._reading_t > max_age_s:
            return None
        return self._calibrated(self._reading)

    def in_imu_frame(self, field: Triple) -> Triple:
        return self._imu.inverse().then(self._mag).turn(field)

    def _calibrated(self, reading: Triple) -> Triple:
        p = self._parameters
        field = self._soft_iron() @ np.subtract(reading, p.hard_iron or 0.0) * p.mag_scale
        return self.in_imu_frame(tuple(field.tolist()))

    def _soft_iron(self) -> Array:
        return np.reshape(self._parameters.soft_iron or np.eye(3), (3, 3))

    def _advise(self, mismatch: Mismatch) -> str:
        R_body_imu = matrix_from_xyzw(self._imu.quaternion_xyzw)
        R_imu_mag = R_body_imu.T @ matrix_from_xyzw(self._mag.quaternion_xyzw)
        fitting = mismatch.axes @ R_imu_mag
        names = ", ".join("-" * int(row.sum() < 0) + "xyz"[np.abs(row).argmax()] for row in fitting)
        text = f"the magnetometer's axes do not match the gyro's, but its ({names}) do: "
        if np.linalg.det(fitting) > 0:
            mounting = [*self._mag.translation_m, *mat2euler(R_body_imu @ fitting)]
            text += f"set mag_mounting to {_listed(np.array(mounting))}"
        else:
            text += "change the signs in the driver, or set soft_iron to "
            text += _listed(R_imu_mag.T @ fitting @ self._soft_iron())
        if mismatch.is_unique:
            return f"{text}. South of the magnetic equator, all three signs are the opposite"
        text += ". Others fit these turns too, and so would a gyro axis with the wrong sign: check "
        return text + "the heading against north afterwards, or turn the IMU about all its axes"


def _listed(numbers: Array) -> str:
    """As a ROS parameter of doubles."""
    return str((numbers.ravel().round(4) + 0.0).tolist())
