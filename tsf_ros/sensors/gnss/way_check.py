"""Compares the way that a velocity adds up to with that of the fixes, without the filter.

The filter would follow a precise velocity on the wrong axes, and blame the fixes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from tsf_ros.fusion.motion import FIX_VALID_S

SPAN_S = 6.0
SIGMAS, SHARE = 3.0, 0.4
STRIKES = 3


class WayCheck(NamedTuple):
    """Places and ways are east + i · north."""

    strikes: int = 0
    span_s: float = 0.0
    start: complex | None = None
    way: complex = 0j

    @property
    def has_failed(self) -> bool:
        return self.strikes >= STRIKES

    def after(self, dt: float, velocity: complex, fix: tuple[complex, float] | None) -> WayCheck:
        """`fix` is the newest and its standard deviation, unless there is an outage."""
        if fix is None or self.start is None or dt > FIX_VALID_S:
            return WayCheck(self.strikes, start=fix[0] if fix else None)
        (place, stddev), way = fix, self.way + velocity * dt
        if self.span_s + dt < SPAN_S:
            return self._replace(span_s=self.span_s + dt, way=way)
        moved = place - self.start
        limit = max(SIGMAS * math.sqrt(2) * stddev, SHARE * max(abs(moved), abs(way)), 1.0)
        strikes = self.strikes + 1 if abs(way - moved) > limit else max(self.strikes - 1, 0)
        return WayCheck(strikes, start=place)
