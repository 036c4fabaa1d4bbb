"""Gates, which are given as probabilities."""

from __future__ import annotations

from functools import lru_cache

from scipy.special import chdtri


@lru_cache(maxsize=128)
def gate_distance(probability: float, dof: int) -> float:
    """The squared Mahalanobis distance within which this share of sound measurements lies."""
    return float(chdtri(dof, 1 - probability)) if probability < 1 else 1e300
