"""The magnetometer's parameters, its states, and the check of its samples."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsf_ros.arrays import Array, Triple, lengths
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Setup
from tsf_ros.kernel.core import scaled
from tsf_ros.models.layout import State, WorldVector
from tsf_ros.parameters import ParameterError, parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.screening.screen import real_variance
from tsf_ros.sensors.base import Sensor, UnusableMessage, gate_parameter
from tsf_ros.sensors.magnetometer.averaging import NOISE_SHARE, FieldAid, FieldSample
from tsf_ros.sensors.magnetometer.hard_iron import CALIBRATED_STDDEV, iron_odds
from tsf_ros.sensors.magnetometer.known_field import KnownField
from tsf_ros.sensors.magnetometer.local_field import UNKNOWN_FIELD_STDDEV, LocalField
from tsf_ros.sensors.magnetometer.site import INDOOR_STDDEV
from tsf_ros.sensors.reading import Reading, Unchecked

DELAY_STDDEV_S = 0.02


@dataclass(frozen=True, kw_only=True)
class Magnetometer(Sensor):
    """Its value is the field on its own axes, with one variance for all three.

    It updates too often for NumPy, so it has no `predict`: its aids give the kernel linear forms.
    """

    gate: float = gate_parameter("magnetometer updates")
    noise_stddev: float | None = parameter(
        None,
        "T",
        f"White noise of one magnetometer sample. Unset: from the message, or else "
        f"{NOISE_SHARE:.1%} of the field.",
        low=1e-15,
    )
    scale: float = parameter(
        1.0, "", "Converts the magnetometer's readings to tesla: 1e-4 for gauss.", low=1e-15
    )
    declination: float = parameter(
        0.0, "rad", "Magnetic declination, positive to the east.", low=-math.pi, high=math.pi
    )
    disturbance_stddev: float | None = parameter(
        None,
        "",
        "Size of local magnetic disturbances, as a fraction of the field. Unset: learnt, from "
        f"{INDOOR_STDDEV:g} down.",
        low=1e-4,
        high=1,
    )
    hard_iron_stddev: float | None = parameter(
        None,
        "",
        "Initial standard deviation of the hard-iron offset, as a fraction of the field. It grows "
        "if more is found. 0: do not estimate it. Unset: any size, and the heading is "
        f"uncertain until the body turns; or {CALIBRATED_STDDEV:g} with `hard_iron`.",
        low=0,
        high=2,
    )
    hard_iron: tuple[float, ...] | None = parameter(
        None, "as `imu/mag`", "Hard-iron offset, from `tsf calibrate mag`.", length=3
    )
    soft_iron: tuple[float, ...] | None = parameter(
        None,
        "",
        "Soft-iron matrix, by rows. It multiplies the readings after `hard_iron` is subtracted.",
        length=9,
        low=-100,
        high=100,
    )

    message_type = "sensor_msgs/msg/MagneticField"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.soft_iron and not abs(np.linalg.det(np.reshape(self.soft_iron, (3, 3)))) > 1e-6:
            raise ParameterError("parameter soft_iron must be a matrix whose determinant is not 0")

    @property
    def _iron_guess(self) -> float | None:
        is_calibrated = self.hard_iron_stddev is None and self.hard_iron is not None
        return CALIBRATED_STDDEV if is_calibrated else self.hard_iron_stddev

    @property
    def states(self) -> Mapping[str, State]:
        """Fields are shares of the strength at alignment, on the IMU's axes."""
        return {
            "local_field": WorldVector((UNKNOWN_FIELD_STDDEV,) * 3),
            "earth_field": State((UNKNOWN_FIELD_STDDEV,) * 3),  # on magnetic east, north and up
            "hard_iron": State((next(iter(iron_odds(self._iron_guess))),) * 3),
            "delay": State(DELAY_STDDEV_S),
        }

    def read(self, message: Any) -> Reading:
        field, variances = message.magnetic_field, message.magnetic_field_covariance[::4]
        if variances[0] == -1:
            raise UnusableMessage("absent", "its covariance of -1 marks the field as not measured")
        return Reading((field.x, field.y, field.z), variances.mean() if all(variances) else None)

    def _new_aid(self, setup: Setup) -> FieldAid:
        return (LocalField if setup.feels_gravity else KnownField)(self, setup)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> FieldSample | None:
        (field, variance, _), screen = reading, intake.screen
        if self.hard_iron or self.soft_iron:
            field = self._without_iron(scaled("field", field))
        if (tesla := screen.field(self.name, t, field, self.scale)) is None:
            return None
        if mounting.turns:
            tesla = mounting.turn(tesla)
        screen.units.field, variance = tesla, variance and real_variance(variance)
        if variance:
            intake.journal.variances[self.name] = (variance * self.scale**2,)
        changes = screen.levels[self.name].changes
        return tesla, variance and variance * self.scale**2, changes

    def _admitted_rows(self, fields: Array, variances: Array, mounting: Mounting) -> Array:
        """Field and variance, as `_admit` gives those that it takes; NaN for a dead sensor."""
        soft_iron = np.reshape(self.soft_iron or np.eye(3), (3, 3))
        turn = self.scale * mounting.R_body_sensor @ soft_iron
        tesla = np.where(
            lengths(fields)[:, None] > 0, (fields - (self.hard_iron or 0)) @ turn.T, np.nan
        )
        is_real = (variances > 0) & (variances < math.inf)
        return np.c_[tesla, np.where(is_real, variances * self.scale**2, 0)]

    def _without_iron(self, reading: Triple) -> Triple:
        if not any(reading):  # a dead sensor, which the screen must still recognise
            return reading
        (x, y, z), (dx, dy, dz) = reading, self.hard_iron or (0, 0, 0)
        a, b, c, d, e, f, g, h, i = self.soft_iron or (1, 0, 0, 0, 1, 0, 0, 0, 1)
        x, y, z = x - dx, y - dy, z - dz
        return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
