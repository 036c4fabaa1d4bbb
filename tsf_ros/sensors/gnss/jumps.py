"""Tells a jump of the fixes, as multipath makes, from a filter that has gone wrong."""

from __future__ import annotations

import math
from typing import NamedTuple

from tsf_ros.arrays import Array

# Without RTK, a fix that misses its gate by this factor is taken for multipath.
MULTIPATH_EXCESS = 3.0
SETTLING_S = 2.0
LOST_GROWTH = 0.25


class Rejections(NamedTuple):
    """A run of rejected fixes."""

    since_s: float
    is_sudden: bool
    """The fixes agreed with the filter until just before."""
    settled_miss: Array
    multipath_m: float = 0.0

    def after(self, now_s: float, miss: Array, excess: float, *, is_rtk: bool) -> Rejections:
        run = self._replace(settled_miss=miss) if now_s - self.since_s < SETTLING_S else self
        if self.is_sudden and not is_rtk and excess > MULTIPATH_EXCESS:
            return run._replace(multipath_m=max(self.multipath_m, math.hypot(*miss)))
        return run

    def is_multipath(self, miss: Array) -> bool:
        """It must stay rejected while it lasts, though the growing covariance would admit it."""
        return 0 < self.multipath_m < 2 * math.hypot(*miss)

    def has_grown(self, miss: Array) -> bool:
        """A jump stays as it is, unlike the miss of a filter that is lost."""
        return math.dist(miss, self.settled_miss) > LOST_GROWTH * math.hypot(*miss)
