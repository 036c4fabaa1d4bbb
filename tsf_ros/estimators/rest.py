"""Tells from the IMU alone whether it is still."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.estimators.rewindable import Rewindable

SETTLING_S = 1.0
SMOOTHING_S = 0.5
MAX_RATE_CHANGE = 0.02  # rad/s
MAX_FORCE_CHANGE = 0.25  # m/s²
MAX_RATE_SHAKE = 0.05
MAX_FORCE_SHAKE = 0.6


class StillnessDetector(Rewindable):
    """Still means steady readings. A steady turn or cruise is steady too: callers rule it out."""

    def __init__(self) -> None:
        self.still_s = 0.0
        self.rate: Triple = (0.0, 0.0, 0.0)
        self.force: Triple = (0.0, 0.0, 0.0)

    def observe(
        self, dt: float, rate: Triple, force: Triple, rate_variance: float, force_variance: float
    ) -> bool:
        """Take the moments of a window of samples."""
        steady = (
            math.dist(rate, self.rate) < MAX_RATE_CHANGE
            and math.dist(force, self.force) < MAX_FORCE_CHANGE
            and rate_variance < MAX_RATE_SHAKE**2
            and force_variance < MAX_FORCE_SHAKE**2
        )
        self.still_s = self.still_s + dt if steady else 0.0
        share = dt / (dt + min(self.still_s, SMOOTHING_S))
        self.rate, self.force = _toward(self.rate, rate, share), _toward(self.force, force, share)
        return self.still_s >= SETTLING_S


def _toward(old: Triple, new: Triple, share: float) -> Triple:
    (a, b, c), (x, y, z) = old, new
    return a + share * (x - a), b + share * (y - b), c + share * (z - c)
