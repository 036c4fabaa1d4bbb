"""Recognises vectors that a driver has scaled to one length."""

from __future__ import annotations

import numpy as np

from tsf_ros.arrays import Array, lengths

# A normalised length varies only by rounding: little against itself, and against the components.
MAX_SHARE_OF_LENGTH, MAX_SHARE_OF_COMPONENTS = 2e-3, 0.05


def normalised_length(vectors: Array) -> float | None:
    """The length that they all have, if their noise and motion leave it alone."""
    vectors = vectors[vectors.any(axis=1)]
    if not len(vectors):
        return None
    low, length, high = np.percentile(lengths(vectors), [5, 50, 95])
    components = np.ptp(np.percentile(vectors, [5, 95], axis=0), axis=0).max()
    limit = min(MAX_SHARE_OF_LENGTH * length, MAX_SHARE_OF_COMPONENTS * components)
    return float(length) if high - low < limit else None
