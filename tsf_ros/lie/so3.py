"""Closed forms on SO(3), accurate from the zero rotation to a half turn.

Each is a polynomial in K = [δ]× whose coefficients are tails of the sine and cosine series.
"""

from __future__ import annotations

from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, transpose

__all__ = ["exp", "hat", "jacobian", "log", "n_matrix", "vee", "w_matrix"]

_I = np.eye(3)


def hat(vector: ArrayLike) -> Array:
    """The cross product matrix: hat(a) @ b = a × b."""
    v = np.asarray(vector, float)
    matrix = np.zeros((*v.shape, 3))
    matrix[..., [2, 0, 1], [1, 2, 0]] = v
    return matrix - transpose(matrix)


def vee(matrix: Array) -> Array:
    """The inverse of `hat`, on the antisymmetric part."""
    return (matrix - transpose(matrix))[..., [2, 0, 1], [1, 2, 0]] / 2


def series_tails(delta: ArrayLike) -> list[Array]:
    """c₀ … c₅ with cₖ = Σⱼ (−θ²)ʲ / (2j + k)!, shaped to multiply matrices.

    c₀ = cos θ and c₁ = sin θ / θ. The recurrence cₖ = 1/k! − θ² cₖ₊₂ is stable upward for large
    angles and downward for small ones.
    """
    squared = np.sum(np.square(np.asarray(delta, float)), axis=-1)[..., None, None]
    small = squared < 1
    near, far = np.where(small, squared, 0.0), np.where(small, 1.0, squared)
    upward = [np.cos(np.sqrt(far)), np.sin(np.sqrt(far)) / np.sqrt(far)]
    for k in range(4):
        upward.append((1 / factorial(k) - upward[k]) / far)
    downward = [np.zeros_like(near)] * 22
    for k in reversed(range(20)):
        downward[k] = 1 / factorial(k) - near * downward[k + 2]
    return [np.where(small, downward[k], upward[k]) for k in range(6)]


def exp(delta: ArrayLike) -> Array:
    """Rodrigues' formula."""
    K, c = hat(delta), series_tails(delta)
    return _I + c[1] * K + c[2] * K @ K


def log(R: Array) -> Array:
    """The rotation vector, of length at most π."""
    # Row i of this matrix is 4 qᵢ q. The row with the largest qᵢ is well conditioned.
    trace = np.trace(R, axis1=-2, axis2=-1)[..., None, None]
    outer = np.empty((*R.shape[:-2], 4, 4))
    outer[..., :3, :3] = R + transpose(R) + (1 - trace) * _I
    outer[..., 3, :3] = outer[..., :3, 3] = 2 * vee(R)
    outer[..., 3:, 3:] = 1 + trace
    best = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    q = np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :]
    q = np.where(q[..., 3:] < 0, -q, q)
    sine = np.linalg.norm(q[..., :3], axis=-1, keepdims=True)
    return q[..., :3] * (2 * np.arctan2(sine, q[..., 3:]) / np.where(sine > 0, sine, 1.0))


def jacobian(delta: ArrayLike) -> Array:
    """J(δ) = ∫₀¹ exp(−sK) ds."""
    K, c = hat(delta), series_tails(delta)
    return _I - c[2] * K + c[3] * K @ K


def w_matrix(delta: ArrayLike) -> Array:
    """W(δ) = J(−δ)⁻¹."""
    K, c = hat(delta), series_tails(delta)
    return _I - K / 2 + (c[3] - 2 * c[4]) / (2 * c[2]) * K @ K


def n_matrix(delta: ArrayLike, u: ArrayLike) -> Array:
    """N(δ, u) = ∫₀¹ exp(tK) [∫₀ᵗ exp(−sK) u ds]× dt, which is the derivative of J(−δ) along u."""
    K, U, c = hat(delta), hat(u), series_tails(delta)
    along = np.sum(np.multiply(delta, u), axis=-1)[..., None, None]
    radial = (2 * c[4] - c[3]) * K + (3 * c[5] - c[4]) * K @ K
    return c[2] * U + c[3] * (K @ U + U @ K) + along * radial
