"""The groups (SO(3) ⋉ R³ᵏ) × Rᵐ, which hold the state of every built-in filter."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, transpose
from tsf_ros.lie import so3
from tsf_ros.lie.group import MatrixGroup


class RotationGroup(MatrixGroup):
    """A rotation, k vectors that turn with it, and m plain numbers, in closed form.

    ξ = (δ, u₁ … uₖ, s). An element is block diagonal: [[R, x₁ … xₖ], [0, I]], and then, if there
    are numbers, [[I, s], [0, 1]].
    """

    def __init__(self, vectors: int = 0, scalars: int = 0) -> None:
        if vectors < 0 or scalars < 0:
            raise ValueError(f"counts cannot be negative: {vectors} vectors, {scalars} scalars")
        self.vectors, self.scalars = vectors, scalars
        self._size = 3 + vectors + (scalars + 1 if scalars else 0)
        unit = np.eye(3 + 3 * vectors + scalars)
        super().__init__(self._assemble(so3.hat(unit[:, :3]), *self._parts(unit), diagonal=0))

    def __repr__(self) -> str:
        return f"RotationGroup(vectors={self.vectors}, scalars={self.scalars})"

    def element(self, R: ArrayLike, values: ArrayLike = ()) -> Array:
        """The element with this rotation and these 3k + m values: vectors first, then numbers."""
        flat = np.asarray(values, float)
        if flat.shape[-1:] != (self.dimension - 3,):
            raise ValueError(f"{self} holds {self.dimension - 3} values, not shape {flat.shape}")
        if np.shape(R)[-2:] != (3, 3):
            raise ValueError(f"a rotation is a 3 × 3 matrix, not of shape {np.shape(R)}")
        padded = np.concatenate([np.zeros((*flat.shape[:-1], 3)), flat], axis=-1)
        return self._assemble(np.asarray(R, float), *self._parts(padded))

    def rotation(self, g: Array) -> Array:
        return g[..., :3, :3]

    def values(self, g: Array) -> Array:
        """The 3k + m values of an element, in the order of ξ[3:]."""
        return self._flatten(*self._columns(g))

    def exp(self, xi: ArrayLike) -> Array:
        xi = np.asarray(xi, float)
        delta, (u, s) = xi[..., :3], self._parts(xi)
        return self._assemble(so3.exp(delta), so3.jacobian(-delta) @ u, s)

    def log(self, g: Array) -> Array:
        delta, (x, s) = so3.log(self.rotation(g)), self._columns(g)
        return np.concatenate([delta, self._flatten(so3.w_matrix(delta) @ x, s)], axis=-1)

    def inverse(self, g: Array) -> Array:
        back, (x, s) = transpose(self.rotation(g)), self._columns(g)
        return self._assemble(back, -back @ x, -s)

    def adjoint(self, g: Array) -> Array:
        R, (x, _) = self.rotation(g), self._columns(g)
        return self._lower_triangular(R, so3.hat(transpose(x)) @ R[..., None, :, :])

    def jacobian(self, xi: ArrayLike) -> Array:
        xi = np.asarray(xi, float)
        return self._lower_triangular(so3.jacobian(xi[..., :3]), self._n_matrices(-xi))

    def w_matrix(self, xi: ArrayLike) -> Array:
        xi = np.asarray(xi, float)
        W = so3.w_matrix(xi[..., None, :3])
        return self._lower_triangular(W[..., 0, :, :], -W @ self._n_matrices(xi) @ W)

    def _n_matrices(self, xi: Array) -> Array:
        return so3.n_matrix(xi[..., None, :3], transpose(self._parts(xi)[0]))

    def _parts(self, xi: Array) -> tuple[Array, Array]:
        """The vectors as columns, and the numbers."""
        end = 3 + 3 * self.vectors
        if xi.shape[-1] != end + self.scalars:
            raise ValueError(f"{self} has {end + self.scalars} coordinates, not shape {xi.shape}")
        return transpose(xi[..., 3:end].reshape(*xi.shape[:-1], self.vectors, 3)), xi[..., end:]

    def _columns(self, g: Array) -> tuple[Array, Array]:
        end = 3 + self.vectors
        return g[..., :3, 3:end], g[..., end : end + self.scalars, -1]

    def _flatten(self, columns: Array, numbers: Array) -> Array:
        vectors = transpose(columns).reshape(*columns.shape[:-2], 3 * self.vectors)
        return np.concatenate([vectors, numbers], axis=-1)

    def _assemble(self, corner: Array, columns: Array, numbers: Array, diagonal: int = 1) -> Array:
        batch, end = np.broadcast_shapes(corner.shape[:-2], columns.shape[:-2]), 3 + self.vectors
        g = np.tile(diagonal * np.eye(self._size), (*batch, 1, 1))
        g[..., :3, :3], g[..., :3, 3:end] = corner, columns
        g[..., end : end + self.scalars, -1] = numbers
        return g

    def _lower_triangular(self, diagonal: Array, couplings: Array) -> Array:
        """The shape of Ad, J and W: one block down the diagonal, and one below δ per vector."""
        matrix = np.tile(np.eye(self.dimension), (*diagonal.shape[:-2], 1, 1))
        matrix[..., :3, :3] = diagonal
        for index in range(self.vectors):
            block = slice(3 + 3 * index, 6 + 3 * index)
            matrix[..., block, block] = diagonal
            matrix[..., block, :3] = couplings[..., index, :, :]
        return matrix


SO3 = RotationGroup()
SE3 = RotationGroup(vectors=1)
SE23 = RotationGroup(vectors=2)
