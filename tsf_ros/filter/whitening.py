"""Whitening: from exp(ξ) μ with a non-zero mean of ξ back to a concentrated Gaussian."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import symmetric
from tsf_ros.filter.gaussian import ConcentratedGaussian
from tsf_ros.filter.settings import PAPER, Settings
from tsf_ros.filter.unscented import UnscentedTransform

MAX_ITERATIONS = 20
# An offset below this that has stopped shrinking is the rounding of the logarithm.
_ROUNDING = 1e-10


def whiten(
    belief: ConcentratedGaussian, offset: ArrayLike, settings: Settings = PAPER
) -> ConcentratedGaussian:
    """The concentrated Gaussian nearest to exp(ξ) belief.mean, ξ ~ N(offset, belief.covariance)."""
    group, mean, offset = belief.group, belief.mean, np.asarray(offset, float)
    if offset.shape != (group.dimension,):
        raise ValueError(f"the offset must have shape {(group.dimension,)}, not {offset.shape}")
    if settings.whitening == "adjoint":
        step = group.exp(offset)
        carry = group.adjoint(step)
        covariance = carry @ belief.covariance @ carry.T
        return ConcentratedGaussian(group, step @ mean, symmetric(covariance))

    transform = UnscentedTransform(group.dimension, settings.sigma_spread)
    points = transform.points(offset, np.linalg.cholesky(belief.covariance))
    scale, size = np.sqrt(np.maximum(np.diag(belief.covariance), 1)), np.inf
    for _ in range(MAX_ITERATIONS):
        last, size = size, np.max(np.abs(offset) / scale)
        if size <= settings.whitening_tolerance or last <= size < _ROUNDING:
            break
        points, mean = group.bch(points, -offset), group.exp(offset) @ mean
        offset = transform.mean(points)
    return ConcentratedGaussian(group, mean, symmetric(transform.covariance(points)))
