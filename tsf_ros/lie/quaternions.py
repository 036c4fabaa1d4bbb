"""The unit quaternions, which are SU(2), as the paper's real 4 × 4 matrices."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, transpose
from tsf_ros.lie import so3
from tsf_ros.lie.group import MatrixGroup


class _UnitQuaternions(MatrixGroup):
    """An element is [q ⊗], for Shuster's product. ξ is half the rotation vector of q."""

    def __init__(self) -> None:
        basis, unit = np.zeros((3, 4, 4)), np.eye(3)
        basis[:, :3, :3], basis[:, :3, 3], basis[:, 3, :3] = -so3.hat(unit), unit, -unit
        super().__init__(basis)

    def __repr__(self) -> str:
        return "SU2"

    def element(self, quaternion_xyzw: ArrayLike) -> Array:
        """The element of a quaternion, normalised. ROS's body-to-world numbers go in unchanged."""
        q = np.asarray(quaternion_xyzw, float)
        if q.shape[-1:] != (4,) or not (np.isfinite(q).all() and q.any(axis=-1).all()):
            raise ValueError(f"a quaternion is four finite numbers, not all zero: {q}")
        q = q / np.linalg.norm(q, axis=-1, keepdims=True)
        return q[..., 3, None, None] * self.identity + self.hat(q[..., :3])

    def quaternion_xyzw(self, g: Array) -> Array:
        return g[..., 3]

    def rotation(self, g: Array) -> Array:
        """R(q), which maps world to body."""
        V = so3.hat(g[..., :3, 3])
        return np.eye(3) - 2 * g[..., 3:, 3:] * V + 2 * V @ V

    def exp(self, xi: ArrayLike) -> Array:
        cosine, sinc, *_ = so3.series_tails(xi)
        return cosine * self.identity + sinc * self.hat(xi)

    def log(self, g: Array) -> Array:
        """ξ, of length at most π: q and −q are different elements."""
        sine = np.linalg.norm(g[..., :3, 3], axis=-1, keepdims=True)
        axis = np.where(sine > 0, g[..., :3, 3] / np.where(sine > 0, sine, 1.0), [1.0, 0, 0])
        return np.arctan2(sine, g[..., 3:, 3]) * axis

    def inverse(self, g: Array) -> Array:
        return transpose(g)

    def jacobian(self, xi: ArrayLike) -> Array:
        return so3.jacobian(np.multiply(-2.0, xi))

    def w_matrix(self, xi: ArrayLike) -> Array:
        return so3.w_matrix(np.multiply(-2.0, xi))


SU2 = _UnitQuaternions()
