"""Small helpers for arrays whose leading axes are a batch."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Triple = tuple[float, float, float]


def transpose(matrix: Array) -> Array:
    return np.swapaxes(matrix, -1, -2)


def apply(matrix: Array, vector: Array) -> Array:
    """matrix @ vector, both batched."""
    return (matrix @ vector[..., None])[..., 0]


def outer(column: Array, row: Array) -> Array:
    """Of two vectors, in a third of the time that np.outer takes."""
    return column[:, None].dot(row[None])


def symmetric(matrix: Array) -> Array:
    return (matrix + transpose(matrix)) / 2


def expm(matrix: Array) -> Array:
    """The matrix exponential. SciPy is imported late, as it would double a node's start."""
    import scipy.linalg

    # vectorize passes read-only views, which the expm of SciPy 1.11 refuses.
    each = np.vectorize(lambda one: scipy.linalg.expm(one.copy()), signature="(d,d)->(d,d)")
    return each(matrix)


def lengths(vectors: Array) -> Array:
    """Of each row."""
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def toward(old: Triple, new: Triple, share: float) -> Triple:
    (a, b, c), (x, y, z) = old, new
    return a + share * (x - a), b + share * (y - b), c + share * (z - c)
