"""How much hard iron to allow for. Its prior starts narrow, and widens with the evidence.

A wide prior from the start would let it soak up the other errors of a well calibrated sensor.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from tsf_ros.conventions import UP
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.rewindable import Rewindable
from tsf_ros.kernel.core import Filter

# The prior's standard deviation is at least this multiple of what has been found,
FOUND_FACTOR = 1.5
# and of a disturbance that comes with turning, beyond what any room has and up to a limit.
DISTURBANCE_FACTOR = 0.5
USUAL_DISTURBANCE = 0.13
MAX_DISTURBANCE = 0.5
MAX_STDDEV = 10.0
TURNING_RATE = 0.2
GROWTH_STEP = 1.2


class HardIron(Rewindable):
    def __init__(self, stddev: float, keys: Mapping[str, str]) -> None:
        self._keys = keys
        self._variance = stddev**2
        self._jump_variance = 0.0

    def suspect_jump(self, size: float) -> None:
        """Something came near, or was put on board. Only turning will tell which."""
        self._jump_variance += size**2

    def dismiss_jumps(self) -> None:
        self._jump_variance = 0.0

    def examine_jumps(self, kernel: Filter) -> None:
        if self._jump_variance and self._can_tell(kernel):
            for name in ("hard_iron", "local_field"):
                kernel.add_noise(self._keys[name], (self._jump_variance,) * 3)
            self._variance += 3 * FOUND_FACTOR**2 * self._jump_variance
            self._jump_variance = 0.0

    def review(self, belief: Belief, disturbance: float, horizontal_field: float) -> None:
        kernel = belief.kernel
        if not self._can_tell(kernel):
            return
        found = math.hypot(*kernel.vector(self._keys["hard_iron"]))
        stddev = max(
            FOUND_FACTOR * found,
            DISTURBANCE_FACTOR * min(disturbance - USUAL_DISTURBANCE, MAX_DISTURBANCE),
        )
        variance = min(stddev, MAX_STDDEV) ** 2
        if variance < GROWTH_STEP * self._variance:
            return
        added, self._variance = variance - self._variance, variance
        # This iron was there all along, so what was learnt through it is as doubtful.
        kernel.add_noise(self._keys["hard_iron"], (added,) * 3)
        kernel.add_noise(self._keys["local_field"], (added,) * 3)
        kernel.add_noise(self._keys["earth_field"], (0, added, added))
        if not belief.has_heading:
            angle = math.atan2(math.sqrt(added), horizontal_field)
            edits.rescale_about(kernel, UP, 1, angle)

    def _can_tell(self, kernel: Filter) -> bool:
        return self._keys["hard_iron"] in kernel.layout and math.hypot(*kernel.rate) > TURNING_RATE
