"""A matrix Lie group, given by a basis of its algebra."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, apply, expm
from tsf_ros.lie._logarithm import batched_logm


class MatrixGroup:
    """Elements are (..., d, d) matrices that compose with `@`; coordinates ξ are (..., n).

    Everything here follows from the basis. A subclass may put closed forms in its place.
    """

    def __init__(self, basis: ArrayLike) -> None:
        if np.iscomplexobj(basis):
            raise ValueError("the basis is complex: write each A + iB as [[A, -B], [B, A]]")
        self.basis: Array = np.asarray(basis, float)
        if self.basis.ndim != 3 or self.basis.shape[1] != self.basis.shape[2]:
            raise ValueError(f"a basis is n square matrices, not of shape {self.basis.shape}")
        if not (self.basis.size and np.isfinite(self.basis).all()):
            raise ValueError("the basis is empty or not finite")
        self.dimension, size, _ = self.basis.shape
        self.identity: Array = np.eye(size)
        flat = self.basis.reshape(self.dimension, -1)
        if np.linalg.matrix_rank(flat) < self.dimension:
            raise ValueError("the matrices of the basis are linearly dependent")
        self._dual = np.linalg.solve(flat @ flat.T, flat).reshape(self.basis.shape)
        # The bracket is bilinear, so one generic pair shows whether any pair leaves the span.
        A, B = self.hat(self._generic(2))
        if not self._spans(A @ B - B @ A, np.abs(A).max() * np.abs(B).max()):
            raise ValueError("the basis is not closed under the bracket AB - BA: it is no algebra")

    def _generic(self, count: int) -> Array:
        """Arbitrary but repeatable coordinates, whose matrices are of order 1 in any basis."""
        white = np.random.default_rng(0).uniform(-1, 1, (count, self.dimension))
        return white / np.linalg.norm(self.basis, axis=(1, 2))

    def _spans(self, matrices: Array, scale: float) -> bool:
        """Whether the matrices lie in the algebra, but for the rounding of terms of this size."""
        return not np.any(np.abs(self.hat(self.vee(matrices)) - matrices) > 1e-8 * scale)

    @cached_property
    def _structure_constants(self) -> Array:
        products = self.basis[:, None] @ self.basis[None]
        return self.vee(products - products.swapaxes(0, 1))

    def hat(self, xi: ArrayLike) -> Array:
        """The algebra's matrix Σ ξᵢ Eᵢ: the paper's 𝓜."""
        return np.tensordot(np.asarray(xi, float), self.basis, axes=1)

    def vee(self, matrix: Array) -> Array:
        """The coordinates of an algebra's matrix: the paper's 𝓥."""
        return np.tensordot(matrix, self._dual, axes=([-2, -1], [1, 2]))

    def exp(self, xi: ArrayLike) -> Array:
        return expm(self.hat(xi))

    def log(self, g: Array) -> Array:
        """The coordinates of the principal logarithm; at a half turn, of either one."""
        flat = np.reshape(g, (-1, *self.identity.shape))
        logarithms, skipped = batched_logm(flat)
        xi = self.vee(logarithms)
        for index in np.flatnonzero(skipped):
            xi[index] = self._log_near_half_turn(flat[index])
        return xi.reshape(*np.shape(g)[:-2], self.dimension)

    def _log_near_half_turn(self, g: Array) -> Array:
        from scipy.linalg import logm

        # At an exact half turn SciPy's logarithm is complex, so the second start lies beside it.
        for start in (g, self.exp(1e-3 * self._generic(1)[0]) @ g):
            xi = self.vee(logm(start).real)
            for _ in range(5):  # Newton's method
                rest = g @ self.exp(-xi) - self.identity
                if np.abs(rest).max() <= 1e-12 * np.abs(g).max():
                    return xi
                if np.abs(np.linalg.eigvals(rest)).max() > 0.1:
                    break
                xi = xi + apply(self.w_matrix(xi), self.vee(rest))
            if np.allclose(self.exp(xi), g, rtol=0, atol=1e-8 * np.abs(g).max()):
                return xi
        raise ValueError(f"this matrix has no logarithm in the group's algebra:\n{g}")

    def inverse(self, g: Array) -> Array:
        return np.linalg.inv(g)

    def adjoint(self, g: Array) -> Array:
        """Ad(g), with g exp(ξ) g⁻¹ = exp(Ad(g) ξ)."""
        conjugates = g[..., None, :, :] @ self.basis @ self.inverse(g)[..., None, :, :]
        return self.vee(conjugates).swapaxes(-1, -2)

    def ad(self, xi: ArrayLike) -> Array:
        """ad(ξ), with hat(ad(ξ) η) = [hat(ξ), hat(η)]."""
        brackets = np.tensordot(np.asarray(xi, float), self._structure_constants, axes=1)
        return brackets.swapaxes(-1, -2)

    def jacobian(self, xi: ArrayLike) -> Array:
        """J(ξ) = ∫₀¹ exp(−s ad ξ) ds, so that exp(ξ + ε) ≈ exp(ξ) exp(J(ξ) ε)."""
        n, ad = self.dimension, self.ad(xi)
        van_loan = np.zeros((*ad.shape[:-2], 2 * n, 2 * n))
        van_loan[..., :n, :n], van_loan[..., :n, n:] = -ad, np.eye(n)
        return expm(van_loan)[..., :n, n:]

    def w_matrix(self, xi: ArrayLike) -> Array:
        """W(ξ) = J(−ξ)⁻¹, so that exp(ε) exp(ξ) ≈ exp(ξ + W(ξ) ε)."""
        return np.linalg.inv(self.jacobian(-np.asarray(xi, float)))

    def bch(self, first: ArrayLike, second: ArrayLike) -> Array:
        """log(exp(first) exp(second)), exactly."""
        return self.log(self.exp(first) @ self.exp(second))
