"""Splits a stated variance into noise, which averages out, and an error that lasts."""

from __future__ import annotations

import math
from typing import NamedTuple

MEMORY = 200  # samples
FIRST_WHITE_SHARE, LEAST_WHITE_SHARE = 0.25, 1e-3
# The white part is only estimated, and what it leaves over must not pass for a lasting error.
WHITE_MARGIN = 1.3


class NoiseSplit(NamedTuple):
    """The white part is what the misses show; the rest of the stated variance lasts."""

    scatter: float = 0.0
    samples: int = 0
    last_miss: complex | None = None

    def white_variance(self, stated: float) -> float:
        prior = FIRST_WHITE_SHARE * stated / (1 + self.samples**2)
        return max(self.scatter + prior, LEAST_WHITE_SHARE * stated)

    def lasting_stddev(self, stated: float) -> float:
        return math.sqrt(max(stated - WHITE_MARGIN * self.white_variance(stated), 0.0))

    def after(self, miss: complex, axes: int) -> NoiseSplit:
        if self.last_miss is None:
            return self._replace(last_miss=miss)
        samples, variance = self.samples + 1, abs(miss - self.last_miss) ** 2 / (2 * axes)
        return NoiseSplit(
            self.scatter + (variance - self.scatter) / min(samples, MEMORY), samples, miss
        )
