"""Checks each sample's values, and names a wrong unit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from tsf_ros.arrays import Array, Triple, lengths
from tsf_ros.fusion.belief import Setup
from tsf_ros.fusion.imu import COMPLETE, ImuSample
from tsf_ros.fusion.journal import Journal
from tsf_ros.kernel.core import FieldLevel, scaled
from tsf_ros.screening.outliers import Spikes
from tsf_ros.screening.units import ImuUnits, field_advice

Vector = Sequence[float] | Array

# Beyond the range of any IMU that a robot carries.
MAX_RATE = 100.0
MAX_FORCE = 2000.0
# Above the fastest motion by hand, and above 16 g on every axis.
ORDINARY_RATE = 32.0
ORDINARY_FORCE = 280.0
MAX_STAMP_S = 1e11
FIELDS_TO_NAME_UNIT = 5
_ZERO = (0.0, 0.0, 0.0)


class ImuParameters(Protocol):
    @property
    def gyro_scale(self) -> float: ...
    @property
    def accel_scale(self) -> float: ...


class _Noise(NamedTuple):
    """The densities that a message may claim: from the best MEMS sensor to a badly shaken one."""

    parameter: str
    floor: float
    ceiling: float


_GYRO_NOISE = _Noise("gyro_noise_density", 1e-5, 0.02)
_ACCEL_NOISE = _Noise("accel_noise_density", 1e-4, 0.5)


def real_variance(variance: float | None) -> float | None:
    """A message's variance, unless it says unknown or makes no sense."""
    return float(variance) if variance is not None and 0 < variance < math.inf else None


class Screen:
    def __init__(self, parameters: ImuParameters, journal: Journal, setup: Setup) -> None:
        self._parameters, self._journal = parameters, journal
        self._use_accel, self._has_stand_ins = setup.feels_gravity, setup.navigates
        scales = parameters.gyro_scale, parameters.accel_scale
        self.units = ImuUnits(*scales, journal, needs_gravity=not setup.navigates)
        self.units.watching = setup.feels_gravity
        self.levels: defaultdict[str, FieldLevel] = defaultdict(FieldLevel)
        self._rate_spikes, self._force_spikes = Spikes(ORDINARY_RATE), Spikes(ORDINARY_FORCE)
        self._rate = self._force = _ZERO  # the last that passed

    def stamp(self, sensor: str, t: float) -> bool:
        if -MAX_STAMP_S < t < MAX_STAMP_S:
            return True
        self._journal.drop(sensor, 0.0, "absurd stamp", "stamps are in seconds")
        return False

    def imu(
        self,
        t: float,
        gyro: Vector | None,
        accel: Vector | None,
        variances: tuple[float | None, float | None],
        period_s: float,
    ) -> ImuSample | None:
        """A reading of None is missing, which only a filter with stand-ins can do with."""
        p, units, lacks = self._parameters, self.units, COMPLETE
        if self._has_stand_ins and (gyro is None or accel is None):
            parts = ("gyro", gyro), ("accel", accel)
            lacks = frozenset(name for name, reading in parts if reading is None)
        elif gyro is None:
            raise ValueError("gyro must be three numbers, not None")
        rate, force = _ZERO if gyro is None else scaled("gyro", gyro, p.gyro_scale), _ZERO
        speed = math.hypot(*rate)
        if not speed < ORDINARY_RATE and (
            not speed < MAX_RATE or self._rate_spikes.is_spike(rate, self._rate)
        ):
            self._refuse("imu", t, "angular velocity", rate, "if it is in °/s, set gyro_scale")
            return None
        if self._use_accel and "accel" not in lacks:
            if accel is None:
                self._journal.drop(
                    "imu", t, "no acceleration", "set use_accel and use_mag to false"
                )
                return None
            force = scaled("accel", accel, p.accel_scale)
            size = math.hypot(*force)
            if units.watching and 1e-100 < size < 1e100:
                units.observe(t, rate, force, size)
            if (factor := units.force_factor) != 1:
                force, size = scaled("accel", force, factor), size * factor
            if not 1e-100 < size < ORDINARY_FORCE and (
                not 1e-100 < size < MAX_FORCE or self._force_spikes.is_spike(force, self._force)
            ):
                self._refuse("imu", t, "acceleration", force, "check its unit, and accel_scale")
                return None
            if units.lacks_gravity and self._has_stand_ins:
                force, lacks = _ZERO, lacks | {"accel"}
        self._rate, self._force = rate, force
        gyro_density, accel_density = variances
        if gyro_density is not None:
            gyro_density = self._density(t, _GYRO_NOISE, gyro_density, p.gyro_scale, period_s)
        if accel_density is not None:
            scale = p.accel_scale * units.force_factor
            accel_density = self._density(t, _ACCEL_NOISE, accel_density, scale, period_s)
        return ImuSample(rate, force, gyro_density, accel_density, period_s, 0.0, lacks)

    def ordinary_rows(self, t: Array, gyro: Array | None, accel: Array | None) -> Array:
        """Stamp, rate and force, for each sample that `imu` would just scale; NaN for any other."""
        p, rows = self._parameters, np.zeros((len(t), 7))
        rows[:, 0], rows[:, 1:4] = t, math.nan if gyro is None else gyro * p.gyro_scale
        is_ordinary = (np.abs(t) < MAX_STAMP_S) & (lengths(rows[:, 1:4]) < ORDINARY_RATE)
        if self._use_accel:
            rows[:, 4:] = math.nan if accel is None else accel * p.accel_scale
            sizes = lengths(rows[:, 4:])
            is_ordinary &= (sizes > 1e-100) & (sizes < ORDINARY_FORCE)
        rows[~is_ordinary] = math.nan
        return rows

    def field(self, sensor: str, t: float, field: Vector, scale: float) -> Triple | None:
        tesla, level = scaled("field", field, scale), self.levels[sensor]
        strength = math.hypot(*tesla)
        if not 1e-15 < strength < 1e9:
            if 0 < sum(map(math.isnan, tesla)) < 3:
                self._journal.drop(sensor, t, "field lacks an axis", "all three are needed")
            else:
                self._refuse(sensor, t, "field", tesla, "")
            return None
        if not level.admits(t, strength):
            advice = f"its strength, {strength:.3g}, is far from the usual; is a magnet near?"
            self._journal.drop(sensor, t, "absurd field", advice)
            return None
        is_due = level.count == FIELDS_TO_NAME_UNIT and sensor != "mag_reference"
        if is_due and (advice := field_advice(strength, scale, sensor)):
            self._journal.notice_once(sensor, t, "field unit", advice)
        return tesla

    def _density(
        self, t: float, noise: _Noise, variance: float, scale: float, period_s: float
    ) -> float | None:
        if not (0 < variance < math.inf and period_s):
            return None
        density = scale * math.sqrt(float(variance) * period_s)
        if noise.floor <= density <= noise.ceiling:
            return density
        limited = min(max(density, noise.floor), noise.ceiling)
        if getattr(self._parameters, noise.parameter) is None:
            self._journal.notice_once(
                "imu",
                t,
                noise.parameter,
                f"a variance of {variance:.3g} is not credible, so a density of {limited:g} is "
                f"used: fix the message's covariance, or set {noise.parameter}",
            )
        return limited

    def _refuse(self, sensor: str, t: float, what: str, vector: Triple, advice: str) -> None:
        if not all(map(math.isfinite, vector)):
            self._journal.drop(sensor, t, f"non-finite {what}")
        else:
            self._journal.drop(sensor, t, f"{'absurd' if any(vector) else 'zero'} {what}", advice)
