"""Checks on what a model is given."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array


def vector(name: str, value: ArrayLike) -> Array:
    array = np.asarray(value, float)
    if array.shape != (3,) or not np.isfinite(array).all():
        raise ValueError(f"{name} must be three finite numbers, not {value!r}")
    return array


def density(name: str, value: ArrayLike) -> Array:
    """A noise density for each axis, from one number or three."""
    array = vector(name, np.repeat(value, 3) if np.ndim(value) == 0 else value)
    if np.any(array < 0):
        raise ValueError(f"{name} cannot be negative: {value!r}")
    return array
