"""A rate gyro with white noise and a bias that walks at random (Farrenkopf's model)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array


class FarrenkopfGyro:
    """reading = rate + bias + white noise, averaged over each sample's interval.

    The discretisation is Crassidis's, and exact at any period. `noise_density` is in rad/s/√Hz,
    `bias_walk` in rad/s/√s, and `bias` is the one at the start of the first interval.
    """

    def __init__(
        self,
        *,
        period: float,
        noise_density: float,
        bias_walk: float,
        bias: ArrayLike,
        rng: np.random.Generator,
    ) -> None:
        self._step_sigma = bias_walk * math.sqrt(period)
        # The second term is how far the bias's mean over an interval strays from that of its ends.
        self._noise_sigma = math.sqrt(noise_density**2 / period + bias_walk**2 * period / 12)
        self._bias = np.array(bias, dtype=float)
        self._rng = rng

    def measure(self, mean_rates: ArrayLike) -> tuple[Array, Array]:
        """Readings for the next n intervals, and the bias at the end of each; all are (n, 3).

        The numbers do not depend on how the intervals are divided among calls.
        """
        rates = np.asarray(mean_rates, dtype=float)
        draws = self._rng.standard_normal((len(rates), 2, 3))
        biases = np.cumsum(np.vstack([self._bias, self._step_sigma * draws[:, 0]]), axis=0)
        self._bias = biases[-1].copy()
        readings = rates + (biases[:-1] + biases[1:]) / 2 + self._noise_sigma * draws[:, 1]
        return readings, biases[1:]
