"""How far the field strays from place to place: some percent in a building, less in the open."""

from __future__ import annotations

import math

from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief
from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.priors import LEAST_CHANGE

INDOOR_STDDEV, OPEN_STDDEV = 0.03, 0.003
# This share is the same all over the site, and no averaging removes it.
LASTING_SHARE = 0.5
# Strength and dip show only the part that has changed along the way.
STDDEV_PER_SEEN = 2.0
PRIOR_S, MEMORY_S = 3.0, 120.0


class Site(Rewindable):
    """`earth_key` names the Earth's field, whose first number is its lasting turn to the east."""

    def __init__(self, stddev: float | None, earth_key: str) -> None:
        self.stddev = stddev or INDOOR_STDDEV
        self._is_learnt, self._earth_key = stddev is None, earth_key
        self._variance, self._moved_s = self.stddev**2, PRIOR_S

    @property
    def lasting_stddev(self) -> float:
        return LASTING_SHARE * self.stddev

    def observe(self, belief: Belief, dt: float, squared_disturbance: float) -> None:
        if not self._is_learnt or belief.motion.stillness.is_quiet:
            return
        self._moved_s = min(self._moved_s, MEMORY_S) + dt
        seen = min(STDDEV_PER_SEEN**2 * squared_disturbance, (3 * INDOOR_STDDEV) ** 2)
        self._variance += (seen - self._variance) * dt / self._moved_s
        stddev = min(max(math.sqrt(self._variance), OPEN_STDDEV), INDOOR_STDDEV)
        if not 1 / LEAST_CHANGE < (stddev / self.stddev) ** 2 < LEAST_CHANGE:
            old, self.stddev = self.lasting_stddev**2, stddev
            east = belief.kernel.layout.offset(self._earth_key)
            for kernel in belief.hypotheses.kernels:
                edits.change_prior(kernel, slice(east, east + 1), old, self.lasting_stddev**2)
