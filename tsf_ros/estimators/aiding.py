"""The navigation filter's measurements: checked, with their noise settled, in the IMU's frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, Triple
from tsf_ros.estimators.conventions import Mounting

# Drivers mark what they do not measure with a huge variance.
NOT_MEASURED_VARIANCE = 1e5


class Fix(NamedTuple):
    position: Triple
    covariance: Array
    antenna: Triple
    has_altitude: bool


class WheelTwist(NamedTuple):
    velocity: Triple
    """NaN on the axes that are not measured."""
    variances: Triple
    noise_is_guess: bool
    mounting: Mounting


class PoseFix(NamedTuple):
    position: Triple
    R: Array
    """From the world to the IMU's frame."""
    covariance: Array
    measured: tuple[bool, ...]


def settle_covariance(
    stated: ArrayLike | None, default_stddevs: ArrayLike, min_stddevs: ArrayLike
) -> Array:
    """The stated covariance, with defaults where it is unknown and a floor where it is too bold.

    Correlations are kept only if they leave the matrix positive.
    """
    defaults = np.square(np.asarray(default_stddevs, float))
    if stated is None:
        return np.diag(defaults)
    matrix = np.array(stated, float).reshape(len(defaults), len(defaults))
    variances = matrix.diagonal()
    variances = np.where(variances > 0, np.clip(variances, np.square(min_stddevs), 1e12), defaults)
    np.fill_diagonal(matrix, 0)
    scale = np.sqrt(np.outer(variances, variances))
    if matrix.any() and np.all(np.abs(matrix) < scale):
        matrix = (matrix + matrix.T) / 2
        if np.linalg.eigvalsh(matrix / scale).min() > -0.999:
            return matrix + np.diag(variances)
    return np.diag(variances)


def is_place_on_earth(latitude_deg: float, longitude_deg: float, altitude_m: float) -> bool:
    """Exactly 0° N 0° E is what a receiver says before it knows."""
    return (
        abs(latitude_deg) <= 90
        and abs(longitude_deg) <= 360
        and (latitude_deg, longitude_deg) != (0, 0)
        and (math.isnan(altitude_m) or -12e3 < altitude_m < 1e5)
    )
