"""The navigation filter's measurements: checked, with their noise settled, in the IMU's frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import Mounting

# Drivers mark what they do not measure with a huge variance.
NOT_MEASURED_VARIANCE = 1e5


class Fix(NamedTuple):
    position: Triple
    covariance: Array
    antenna: Triple
    has_altitude: bool


class WheelTwist(NamedTuple):
    velocity: Sequence[float]
    """NaN on the axes that are not measured."""
    variances: Sequence[float]
    noise_is_guess: bool
    mounting: Mounting


class PoseFix(NamedTuple):
    position: Triple
    R: Array
    """From the world to the IMU's frame."""
    covariance: Array
    measured: tuple[bool, ...]


def settle_variances(
    stated: Sequence[float], default_stddevs: Sequence[float], min_stddevs: Sequence[float]
) -> list[float]:
    """The stated variances, with defaults where they are unknown and a floor where too bold."""
    return [
        min(max(variance, floor**2), 1e12) if variance > 0 else default**2
        for variance, default, floor in zip(stated, default_stddevs, min_stddevs, strict=True)
    ]


def with_correlations(variances: Sequence[float], stated: Array) -> Array:
    """A covariance of these variances, and of the stated cross terms if they leave it positive."""
    settled, cross = np.diag(variances), stated.copy()
    cross.flat[:: len(cross) + 1] = 0
    if np.count_nonzero(cross):
        scale = np.sqrt(np.outer(variances, variances))
        if np.all(np.abs(cross) < scale):
            cross = (cross + cross.T) / 2
            if np.linalg.eigvalsh(cross / scale).min() > -0.999:
                return settled + cross
    return settled


def is_place_on_earth(latitude_deg: float, longitude_deg: float, altitude_m: float) -> bool:
    """Exactly 0° N 0° E is what a receiver says before it knows."""
    return (
        abs(latitude_deg) <= 90
        and abs(longitude_deg) <= 360
        and (latitude_deg, longitude_deg) != (0, 0)
        and (math.isnan(altitude_m) or -12e3 < altitude_m < 1e5)
    )
