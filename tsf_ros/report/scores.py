"""The estimate's errors against the truth, beside its own 3σ."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.report.series import LARGEST, Series


class Errors:
    """Three axes. The figures count every sample, not only those that the series keeps."""

    def __init__(self, unit: str) -> None:
        self.unit = unit
        self.series = Series()
        """The errors, then their 3σ."""
        self.first = self.last = self.last_sigma = math.nan
        self._squares = 0.0
        self._sum: Array = np.zeros(3)
        self._inside = 0

    def add(self, t: float, error: Sequence[float] | Array, sigma: Sequence[float] | Array) -> None:
        if not math.hypot(*error, *sigma) < LARGEST:
            return
        self.last, self.last_sigma = math.hypot(*error), math.hypot(*sigma)
        if not self.series.count:
            self.first = self.last
        bound = np.multiply(3, sigma)
        self._squares += self.last**2
        self._sum += error
        self._inside += int(np.sum(np.abs(error) <= bound))
        self.series.add(t, [*error, *bound])

    @property
    def rms(self) -> float:
        return math.sqrt(self._squares / self.series.count)

    @property
    def mean(self) -> Array:
        return self._sum / self.series.count

    @property
    def share_inside(self) -> float:
        return self._inside / (3 * self.series.count)
