"""From the covariance that a driver states to the one that is used."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array
from tsf_ros.fusion.journal import Journal

# Drivers mark what they do not measure with a huge variance.
NOT_MEASURED_VARIANCE = 1e5


class Noise(NamedTuple):
    """Standard deviations, by axis."""

    defaults: Sequence[float]
    floors: Sequence[float]

    def variances(
        self, stated: Sequence[float], journal: Journal, sensor: str, t: float
    ) -> list[float]:
        """The stated ones, with defaults where they are unknown and a floor where too small."""
        settled = [
            min(max(variance, floor**2), 1e12) if variance > 0 else default**2
            for variance, default, floor in zip(stated, self.defaults, self.floors, strict=True)
        ]
        if bold := [own for own, used in zip(stated, settled, strict=True) if 0 < own < used]:
            text = f"a variance of {min(bold):.3g} is not credible, so the filter's minimum is used"
            journal.notice_once(sensor, t, "variance", text)
        journal.variances[sensor] = settled
        return settled

    def covariance(self, stated: Array, journal: Journal, sensor: str, t: float) -> Array:
        variances = self.variances(stated.diagonal().tolist(), journal, sensor, t)
        return with_correlations(variances, stated)


def as_matrix(covariance: ArrayLike | None, size: int) -> Array:
    """From one variance, the diagonal or the matrix, flat or not. None gives zeros: unknown."""
    numbers = np.asarray(0.0 if covariance is None else covariance, float)
    if numbers.size == size**2:
        return numbers.reshape(size, size)
    if numbers.shape not in ((), (size,)):
        raise ValueError(f"covariance must be {size} by {size}, not of shape {numbers.shape}")
    return np.diag(numbers + np.zeros(size))


def as_variances(covariance: ArrayLike | None, size: int) -> list[float]:
    """The diagonal of `as_matrix`."""
    numbers = np.asarray(0.0 if covariance is None else covariance, float)
    return (numbers if numbers.shape == (size,) else as_matrix(numbers, size).diagonal()).tolist()


def with_correlations(variances: Sequence[float], stated: Array) -> Array:
    """A covariance of these variances, and of the stated cross terms if they leave it positive."""
    settled = np.zeros(stated.shape)
    settled.flat[:: len(stated) + 1] = variances
    if np.count_nonzero(stated) > np.count_nonzero(stated.diagonal()):
        cross = stated.copy()
        np.fill_diagonal(cross, 0)
        scale = np.sqrt(np.outer(variances, variances))
        if np.all(np.abs(cross) < scale):
            cross = (cross + cross.T) / 2
            if np.linalg.eigvalsh(cross / scale).min() > -0.999:
                return settled + cross
    return settled
