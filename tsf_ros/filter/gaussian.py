"""The concentrated Gaussian: the filter's belief."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tsf_ros.arrays import Array, apply
from tsf_ros.lie import MatrixGroup


@dataclass(frozen=True, eq=False)
class ConcentratedGaussian:
    """g = exp(ξ) mean, with ξ ~ N(0, covariance)."""

    group: MatrixGroup
    mean: Array
    covariance: Array

    def __post_init__(self) -> None:
        shapes = {"mean": self.group.identity.shape, "covariance": (self.group.dimension,) * 2}
        for name, shape in shapes.items():
            value = np.array(getattr(self, name), float)
            if value.shape != shape:
                raise ValueError(f"the {name} must have shape {shape}, not {value.shape}")
            if not np.isfinite(value).all():
                raise ValueError(f"the {name} is not finite")
            object.__setattr__(self, name, value)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        white = rng.standard_normal((count, self.group.dimension))
        return self.at(white @ np.linalg.cholesky(self.covariance).T)

    def at(self, xi: Array) -> Array:
        """The element exp(ξ) mean."""
        return self.group.exp(xi) @ self.mean

    def error(self, g: Array) -> Array:
        """The coordinates ξ = log(g mean⁻¹)."""
        return self.group.log(g @ self.group.inverse(self.mean))

    def chi2(self, g: Array) -> Array:
        """The paper's χ²_G = ξᵀ Σ⁻¹ ξ / n, whose mean over samples is 1."""
        white = apply(np.linalg.inv(np.linalg.cholesky(self.covariance)), self.error(g))
        return np.mean(np.square(white), axis=-1)
