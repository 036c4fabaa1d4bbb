"""White noise and bias walk of a still sensor, from its Allan deviation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import allantools
import numpy as np
from scipy.optimize import nnls

from tsf_ros.arrays import Array

# A sensor's own low-pass filter hides the white noise at shorter times.
SHORTEST_TAU_S = 0.2
MIN_CLUSTERS, MIN_CLUSTERS_IN_PART = 8, 4


class NoiseFit(NamedTuple):
    """σ²(τ) = density² / τ + floor² + walk² τ / 3, fitted to the mean over the three axes."""

    taus_s: Array
    deviations: Array
    """One column for each axis."""
    density: float
    walk: float
    walk_is_bound: bool
    """The recording is too short to show the walk, which is at most this."""


def fit_noise(parts: Sequence[Array], rate_hz: float) -> NoiseFit:
    """From the still parts of one recording, between which the bias may have stepped."""
    counts = [len(part) for part in parts]
    longest = min(sum(counts) // MIN_CLUSTERS, max(counts) // MIN_CLUSTERS_IN_PART)
    sizes = np.unique(np.geomspace(1, longest, 40).round())
    all_taus = sizes / rate_hz
    deviations = np.sqrt(_pooled_variances(parts, sizes))
    used = all_taus >= SHORTEST_TAU_S
    taus, variances = all_taus[used], np.mean(deviations[used] ** 2, axis=1)

    # Each point counts by its relative error, which grows with τ as the clusters get fewer.
    terms, expected = np.stack([1 / taus, np.ones_like(taus), taus / 3], axis=1), variances
    for _ in range(3):
        weighted = terms / (expected * np.sqrt(taus))[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        squares = nnls(weighted / norms, variances / (expected * np.sqrt(taus)))[0] / norms
        expected = terms @ squares
    density, _, walk = np.sqrt(squares).tolist()
    is_bound = bool(squares[2] * taus[-1] / 3 < expected[-1] / 2)
    if is_bound:
        walk = float(np.sqrt(3 * expected[-1] / taus[-1]))
    return NoiseFit(all_taus, deviations, density, walk, is_bound)


def _pooled_variances(parts: Sequence[Array], sizes: Array) -> Array:
    """The overlapping Allan variance: a row for each size of cluster, a column for each axis."""
    sums, counts = np.zeros((2, len(sizes), 3))
    for part in parts:
        fitting = sizes[sizes * MIN_CLUSTERS_IN_PART <= len(part)]
        for index, axis in enumerate((part - part.mean(axis=0)).T):
            _, deviations, _, terms = allantools.oadev(axis, data_type="freq", taus=fitting)
            sums[: len(terms), index] += terms * deviations**2
            counts[: len(terms), index] += terms
    return sums / counts
