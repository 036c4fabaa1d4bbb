"""Group-affine dynamics, whose flow is linear in ξ and so keeps a concentrated Gaussian one."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array, apply, expm, symmetric
from tsf_ros.filter.dynamics import Dynamics
from tsf_ros.filter.gaussian import ConcentratedGaussian

_PAIRS = 32
# Rate times step, at which the error of one fourth-order step meets its rounding.
_SHORT_STEP = 3e-3


def is_group_affine(dynamics: Dynamics, *, tolerance: float = 1e-9) -> bool:
    """Whether f(a b) = f(a) b + a f(b) − a f(I) b, for the noiseless part f of the dynamics.

    This is a numerical test, on fixed pairs with coordinates of order 1. `tolerance` is relative to
    the largest velocity among them.
    """
    group = dynamics.group
    a, b = np.split(group.exp(group._generic(2 * _PAIRS)), 2)
    at_a, at_b, at_product = (dynamics.velocity(g) for g in (a, b, a @ b))
    expected = at_a + apply(group.adjoint(a), at_b - dynamics.velocity(group.identity))
    return bool(np.abs(at_product - expected).max() <= tolerance * np.abs(at_product).max())


class AffineFlow:
    """Theorem 1's form of a group-affine field: f(exp ξ) = exp(ξ) hat(J(ξ) D ξ) + hat(Y) exp(ξ).

    `derivation` is D and `constant` is Y = f(I). The theorem leaves a choice, which is made by
    Y₁ = 0; `generator` does not depend on it. It is A = D + ad(Y) in ξ̇ = A ξ.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        if not is_group_affine(dynamics):
            raise ValueError("the dynamics are not group-affine under this group law")
        self._dynamics, group = dynamics, dynamics.group
        self.constant: Array = np.asarray(dynamics.velocity(group.identity), float)
        # The theorem holds at any ξ, so whole steps give D without a difference quotient's error.
        steps = 1 / np.linalg.norm(group.basis, axis=(1, 2))
        xi = np.diag(steps)
        change = dynamics.velocity(group.exp(xi)) - self.constant
        self.derivation: Array = apply(group.w_matrix(xi), change).T / steps
        self.generator: Array = self.derivation + group.ad(self.constant)

    def propagate(self, belief: ConcentratedGaussian, dt: float) -> ConcentratedGaussian:
        """Corollary 1: the exact belief `dt` seconds later, however wide. Noise is left out."""
        if not 0 <= dt < math.inf:
            raise ValueError(f"need a finite dt ≥ 0, not {dt}")
        transition = expm(dt * self.generator)
        covariance = symmetric(transition @ belief.covariance @ transition.T)
        return ConcentratedGaussian(belief.group, self._advance(belief.mean, dt), covariance)

    def _advance(self, g: Array, dt: float) -> Array:
        """Double one short step until it spans dt.

        A step is the error between the path and its own future, so it too obeys ξ̇ = A ξ.
        """
        dynamics, group = self._dynamics, self._dynamics.group
        if dynamics.flow is not None:
            return dynamics.flow(g, dt)
        rate = np.linalg.norm(self.generator) + np.linalg.norm(group.ad(dynamics.velocity(g)))
        doublings = math.ceil(math.log2(max(1.0, float(rate) * dt / _SHORT_STEP)))
        h = dt / 2**doublings
        step = group.log(dynamics.advance(g, h) @ group.inverse(g))
        for _ in range(doublings):
            step, h = group.bch(expm(h * self.generator) @ step, step), 2 * h
        return group.exp(step) @ g
