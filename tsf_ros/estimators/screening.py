"""Checks each sample's values, and names a wrong unit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.estimators.parameters import InertialParameters
from tsf_ros.estimators.records import Journal
from tsf_ros.estimators.tracker import ImuSample

Vector = Sequence[float] | Array

# Beyond the range of any IMU that a robot carries.
MAX_RATE = 100.0
MAX_FORCE = 2000.0
MAX_STAMP_S = 1e11
_NO_FORCE = (0.0, 0.0, 0.0)


def scaled(name: str, vector: Vector, factor: float = 1.0) -> Triple:
    try:
        x, y, z = vector.tolist() if isinstance(vector, np.ndarray) else vector
        return x * factor, y * factor, z * factor
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be three numbers, not {vector!r}") from None


def real_variance(variance: float | None) -> float | None:
    """A message's variance, unless it says unknown or makes no sense."""
    return variance if variance is not None and 0 < variance < math.inf else None


class Screen:
    def __init__(self, parameters: InertialParameters, journal: Journal, use_accel: bool) -> None:
        self._parameters, self._journal, self._use_accel = parameters, journal, use_accel

    def stamp(self, sensor: str, t: float) -> bool:
        if -MAX_STAMP_S < t < MAX_STAMP_S:
            return True
        self._journal.drop(sensor, 0.0, "absurd stamp", "stamps are in seconds")
        return False

    def imu(
        self,
        t: float,
        gyro: Vector,
        accel: Vector | None,
        variances: tuple[float | None, float | None],
        period_s: float,
    ) -> ImuSample | None:
        p = self._parameters
        rate, force = scaled("gyro", gyro, p.gyro_scale), _NO_FORCE
        if not math.hypot(*rate) < MAX_RATE:
            self._refuse("imu", t, "angular velocity", rate, "if it is in °/s, set gyro_scale")
            return None
        if self._use_accel:
            if accel is None:
                self._journal.drop("imu", t, "no acceleration", "see use_accel")
                return None
            force = scaled("accel", accel, p.accel_scale)
            if not 0 < math.hypot(*force) < MAX_FORCE:
                self._refuse("imu", t, "acceleration", force, "see accel_scale and use_accel")
                return None
        return ImuSample(
            rate,
            force,
            _density(variances[0], p.gyro_scale, period_s),
            _density(variances[1], p.accel_scale, period_s),
            period_s,
        )

    def field(self, sensor: str, t: float, field: Vector, scale: float) -> Triple | None:
        tesla = scaled("field", field, scale)
        if not 1e-15 < math.hypot(*tesla) < 1e9:
            self._refuse(sensor, t, "field", tesla, "")
            return None
        return tesla

    def _refuse(self, sensor: str, t: float, what: str, vector: Triple, advice: str) -> None:
        if not all(map(math.isfinite, vector)):
            self._journal.drop(sensor, t, f"non-finite {what}")
        else:
            self._journal.drop(sensor, t, f"{'absurd' if any(vector) else 'zero'} {what}", advice)


def _density(variance: float | None, scale: float, period_s: float) -> float | None:
    variance = real_variance(variance)
    return variance and min(scale * math.sqrt(variance * period_s), 1.0)
