"""The matrix logarithm of a whole batch at once, which SciPy does only one matrix at a time."""

from __future__ import annotations

import numpy as np

from tsf_ros.arrays import Array

# Eight Gauss–Legendre nodes give log(I + X) to rounding while X's eigenvalues are within _RADIUS.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_RADIUS = 0.25
# Beyond this angle of an eigenvalue, the square root loses digits.
_MAX_ANGLE = 3.1


def batched_logm(matrices: Array) -> tuple[Array, Array]:
    """Principal logarithms of (N, d, d) matrices, by inverse scaling and squaring.

    Also says which were left at zero, as an eigenvalue lies at or near the negative real axis.
    """
    identity, eigenvalues = np.eye(matrices.shape[-1]), np.linalg.eigvals(matrices) + 0j
    skipped = np.any((np.abs(np.angle(eigenvalues)) > _MAX_ANGLE) | (eigenvalues == 0), axis=-1)
    roots, eigenvalues = np.where(skipped[:, None, None], identity, matrices), eigenvalues[~skipped]
    scale = 1
    while np.any(np.abs(eigenvalues - 1) > _RADIUS):
        roots, eigenvalues, scale = _square_root(roots), np.sqrt(eigenvalues), 2 * scale
    X = (roots - identity)[:, None]
    integrand = np.linalg.solve(identity + (_NODES[:, None, None] + 1) / 2 * X, X)
    return scale / 2 * np.einsum("k,nkij->nij", _WEIGHTS, integrand), skipped


def _square_root(matrices: Array) -> Array:
    """The iteration of Denman and Beavers."""
    root, inverse = matrices, np.eye(matrices.shape[-1])
    for _ in range(100):
        last = root
        root, inverse = (root + np.linalg.inv(inverse)) / 2, (inverse + np.linalg.inv(root)) / 2
        # Convergence is quadratic, so after a step this small only rounding is left.
        if np.all(np.abs(root - last) <= 1e-9 * (1 + np.abs(root))):
            break
    return root
