"""Closed forms for an attitude that diffuses under gyro noise, equal on all axes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, symmetric
from tsf_ros.lie import so3
from tsf_ros.models._checks import vector


def heat_kernel(xi: ArrayLike, t: float) -> Array:
    """The density of ξ = SU2.log(q), for a q that set out from the identity; 0 beyond ‖ξ‖ = π.

    ξ has unit diffusion, so t = gyro_density² · seconds / 4.
    """
    if not 0 < t < math.inf or np.shape(xi)[-1:] != (3,):
        raise ValueError(f"need a finite t > 0 and ξ of shape (..., 3), not {t}, {np.shape(xi)}")
    length = np.linalg.norm(np.asarray(xi, float), axis=-1)
    r = np.minimum(length, np.pi)
    series = _images(r, t) if t < 1 else _harmonics(r, t)
    return np.where(length >= np.pi, 0.0, np.sinc(r / np.pi) * series)


def _images(r: Array, t: float) -> Array:
    """The paper's sum, with n and −n paired so that r divides out. |n| > 1 is below rounding."""
    from scipy.special import exprel

    a = 2 * np.pi
    pair = 1 + np.exp(-2 * a * r / t) - 2 * a**2 / t * exprel(-2 * a * r / t)
    total = np.exp(-(r**2) / (2 * t)) + pair * np.exp(-((a - r) ** 2) / (2 * t))
    return total * math.exp(t / 2) / (2 * np.pi * t) ** 1.5


def _harmonics(r: Array, t: float) -> Array:
    """The same sum by Poisson's formula, whose terms do not cancel at large t."""
    m = np.arange(1, 12)
    decay = m**2 * np.exp(-(m**2 - 1) * t / 2)
    return np.sinc(np.multiply.outer(r, m) / np.pi) @ decay / (2 * np.pi**2)


def short_time_moments(
    mean: ArrayLike, covariance: ArrayLike, gyro: ArrayLike, dt: float, *, gyro_density: float
) -> tuple[Array, Array]:
    """The mean and covariance of the error's full rotation vector δ, `dt` seconds later.

    With q = gyro_density and A = [gyro]× + q²/6, the mean obeys ṁ = −A m, and M = E[δ δᵀ] obeys
    Ṁ = −A M − M Aᵀ − q²/12 (M − tr M) + q². Both hold while δ stays well below a half turn.
    """
    m, P = vector("mean", mean), np.asarray(covariance, float)
    if P.shape != (3, 3) or not np.isfinite(P).all():
        raise ValueError(f"the covariance must be a finite 3 × 3 matrix, not {P}")
    if not (0 <= dt < math.inf and 0 <= gyro_density < math.inf):
        raise ValueError(f"need a finite dt ≥ 0 and gyro_density ≥ 0, not {dt}, {gyro_density}")
    turn, spread = so3.exp(-dt * vector("gyro", gyro)), gyro_density**2 * dt
    # The isotropic and the traceless part of M decouple.
    M = P + np.outer(m, m)
    level = np.trace(M) / 3
    traceless = math.exp(-5 * spread / 12) * turn @ (M - level * np.eye(3)) @ turn.T
    level += (level - 6) * math.expm1(-spread / 6)
    m = math.exp(-spread / 6) * turn @ m
    return m, symmetric(level * np.eye(3) + traceless - np.outer(m, m))
