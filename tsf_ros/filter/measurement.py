"""The unscented measurement update, optionally iterated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, symmetric
from tsf_ros.filter.gaussian import ConcentratedGaussian
from tsf_ros.filter.settings import PAPER, Settings
from tsf_ros.filter.unscented import UnscentedTransform
from tsf_ros.filter.whitening import whiten


@dataclass(frozen=True, eq=False)
class Update:
    """The whitened posterior, and how the measurement compared with its prediction."""

    belief: ConcentratedGaussian
    innovation: Array
    innovation_covariance: Array

    @property
    def chi2(self) -> float:
        """Normalised by the measurement's size, so 1 is expected."""
        weighted = np.linalg.solve(self.innovation_covariance, self.innovation)
        return float(np.mean(self.innovation * weighted))

    @property
    def log_likelihood(self) -> float:
        _, log_volume = np.linalg.slogdet(2 * np.pi * self.innovation_covariance)
        return -float(log_volume + self.innovation.size * self.chi2) / 2


def update(
    belief: ConcentratedGaussian,
    measure: Callable[[Array], Array],
    z: ArrayLike,
    noise: ArrayLike,
    settings: Settings = PAPER,
) -> Update:
    """Fuse z = measure(g) + w, w ~ N(0, noise). `measure` maps batched elements to (..., d).

    The first pass is the paper's update. Each further pass fits `measure` over the last posterior
    instead of the prior, and applies that fit to the prior again (posterior linearisation).
    """
    z, noise = np.atleast_1d(np.asarray(z, float)), np.atleast_2d(np.asarray(noise, float))
    if z.ndim != 1 or noise.shape != z.shape * 2:
        raise ValueError(f"noise of shape {noise.shape} does not fit z of shape {z.shape}")
    if not (np.isfinite(z).all() and np.isfinite(noise).all()):
        raise ValueError("the measurement or its noise is not finite")

    prior, n = belief.covariance, belief.group.dimension
    transform = UnscentedTransform(n, settings.sigma_spread)
    offset, covariance = np.zeros(n), prior
    for _ in range(settings.update_iterations):
        root = np.linalg.cholesky(covariance)
        predictions = measure(belief.at(transform.points(offset, root)))
        if predictions.shape != (2 * n + 1, z.size):
            raise ValueError(
                f"measure must map {2 * n + 1} elements to shape {(2 * n + 1, z.size)}, "
                f"not {predictions.shape}"
            )
        H = np.linalg.solve(root.T, transform.slope(predictions).T).T
        unexplained = noise + transform.residual_covariance(predictions)
        innovation = z - transform.mean(predictions) + H @ offset
        S = H @ prior @ H.T + unexplained
        gain = np.linalg.solve(S, H @ prior).T
        # Joseph's form stays positive when one measurement shrinks a variance by many decades.
        kept = np.eye(n) - gain @ H
        covariance = symmetric(kept @ prior @ kept.T + gain @ unexplained @ gain.T)
        offset = gain @ innovation
    posterior = ConcentratedGaussian(belief.group, belief.mean, covariance)
    return Update(whiten(posterior, offset, settings), innovation, S)
