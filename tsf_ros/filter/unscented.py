"""The unscented transform."""

from __future__ import annotations

import numpy as np

from tsf_ros.arrays import Array


class UnscentedTransform:
    """2n + 1 points: the mean, then plus and minus `spread` times each column of a square root."""

    def __init__(self, dimension: int, spread: float) -> None:
        self.dimension = dimension
        self.spread = float(spread or np.sqrt(dimension))
        self.weights = np.full(2 * dimension + 1, 1 / (2 * self.spread**2))
        self.weights[0] = 1 - self.weights[1:].sum()
        # A negative centre weight could make a second moment indefinite, so it is left out there.
        self.positive_weights = np.maximum(self.weights, 0)

    def points(self, mean: Array, root: Array) -> Array:
        steps = self.spread * root.T
        return mean + np.concatenate([np.zeros((1, self.dimension)), steps, -steps])

    def mean(self, values: Array) -> Array:
        return self.weights @ values

    def covariance(self, values: Array) -> Array:
        deviations = values - self.mean(values)
        return (self.positive_weights * deviations.T) @ deviations

    def slope(self, values: Array) -> Array:
        """H @ root, for the matrix H of the best linear fit to the values."""
        plus, minus = np.split(values[1:], 2)
        return (plus - minus).T / (2 * self.spread)

    def residual_covariance(self, values: Array) -> Array:
        """The covariance of what that fit leaves over."""
        even = np.mean(np.split(values[1:], 2), axis=0)
        return self.covariance(np.concatenate([values[:1], even, even]))
