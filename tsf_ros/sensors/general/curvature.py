"""Keeps an update useful while the position is too uncertain for a sensor's curvature.

Sigma points that lie all around a beacon find no slope in the range to it. The update then learns
nothing, and the covariance that caused this never shrinks.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from tsf_ros.arrays import Array, apply, transpose
from tsf_ros.fusion.hypotheses import Function, Measurement
from tsf_ros.kernel.core import Filter, checked_prediction

# The noise that stands for the curvature is at most this share of what the widest axis spans.
MAX_NOISE_SHARE = 0.5
_SQUEEZE = 1e-4


def straightened(kernel: Filter, measurement: Measurement) -> Measurement:
    """The same, if its curvature is below its noise; else linear in the position, and noisier."""
    predict, z, noise, *_ = measurement
    where, size = kernel.layout["position"], len(z)
    variances, axes = np.linalg.eigh(kernel.covariance[where, where])
    steps = np.sqrt(3 * np.abs(variances))[:, None] * axes.T
    xi = np.zeros((10, kernel.layout.dimension))
    xi[1:, where] = np.vstack([steps, -steps, _SQUEEZE * axes.T])
    points = kernel.predict(predict, size, xi)
    changes = np.nan_to_num(points[1:] - points[0]) * np.isfinite(z)
    bends = (changes[:3] + changes[3:6]) / 2
    curvature = np.square(bends).sum(axis=0) / 3
    covariance = np.reshape(noise, (size, size))
    if np.all(curvature < covariance.diagonal()):
        return measurement
    widest = variances[-1] * np.square(changes[6:] / _SQUEEZE).sum(axis=0)
    covariance = covariance + np.diag(np.minimum(curvature, MAX_NOISE_SHARE**2 * widest))
    assert callable(predict)
    linear = partial(_linear_in_position, predict, where, size)
    return measurement._replace(predict=linear, noise=covariance.ravel().tolist())


def _linear_in_position(
    predict: Function, where: slice, size: int, R_world_imu: Array, values: Array
) -> Array:
    """About the first row's position, which is the sigma points' centre."""
    places = apply(R_world_imu, values[:, where])

    def at(share: float) -> Array:
        moved = values.copy()
        moved[:, where] = apply(transpose(R_world_imu), places[0] + share * (places - places[0]))
        return checked_prediction(predict(R_world_imu, moved), len(values), size)

    centre = at(0)
    return centre + (at(_SQUEEZE) - centre) / _SQUEEZE
