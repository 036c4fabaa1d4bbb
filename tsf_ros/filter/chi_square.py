"""Quantiles of χ², because importing SciPy for them would double a node's start."""

from __future__ import annotations

import math
from functools import lru_cache


@lru_cache(maxsize=4096)
def quantile(probability: float, dof: int) -> float:
    """The squared Mahalanobis distance within which this share of sound measurements lies."""
    if probability >= 1:
        return 1e300
    low, high = 0.0, 2.0 * dof + 100  # the tail beyond is below the rounding of a probability
    while high - low > 1e-9 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if tail(middle, dof) > 1 - probability else (low, middle)
    return high


def tail(x: float, dof: int) -> float:
    """The probability beyond x: Abramowitz and Stegun, 26.4.4 and 26.4.5."""
    half, order = x / 2, dof % 2 / 2
    total = math.erfc(math.sqrt(half)) if order else 0.0
    term = math.exp(-half) * half**order / math.gamma(order + 1)
    for index in range(1, dof // 2 + 1):
        total += term
        term *= half / (order + index)
    return total
