"""Notices that the attitude filter has lost the vertical, or has learnt a false gyro bias.

Errors this large are beyond a Gaussian, and by then have spoilt the other states.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tsf_ros.arrays import Triple
from tsf_ros.estimators.rewindable import Rewindable

if TYPE_CHECKING:
    from tsf_ros.estimators.tracker import Tracker

# A steady reading this far from the bias must last for a while to count as one.
DOUBTFUL_RATE = 0.01
DOUBT_S = 2.5
STILL_START_S = 0.2
MAX_BIAS = 0.3
LOST_TILT = math.radians(10)
RUNAWAY_SPEED = 50.0


def unexplained_rate(tracker: Tracker) -> Triple:
    """The gyro's steady reading, less its supposed bias."""
    (x, y, z), (a, b, c) = tracker.stillness.rate, tracker.kernel.vector("gyro_bias")
    return x - a, y - b, z - c


class TiltWatch(Rewindable):
    def __init__(self, levelled_s: float = 0.0, *, in_doubt: bool = False) -> None:
        """With `in_doubt`, the filter was levelled in motion, and is to be again at rest."""
        self._levelled_s, self._was_lost = levelled_s, in_doubt

    def cause_to_level(self, tracker: Tracker) -> str:
        """Why the filter must level anew; empty if it need not."""
        kernel, still = tracker.kernel, tracker.stillness
        if not math.hypot(*kernel.vector("velocity")) < RUNAWAY_SPEED:
            return "the acceleration has long been unlike gravity"
        rate = math.hypot(*still.rate)
        if still.still_s < STILL_START_S or rate > MAX_BIAS:
            return ""
        east, north, up = kernel.to_world(still.force)
        tilt = math.atan2(math.hypot(east, north), up)
        # The filter may right itself from such an error meanwhile, but not cleanly.
        self._was_lost |= tilt > 2 * LOST_TILT
        if still.still_s < DOUBT_S or tracker.elapsed_s < self._levelled_s + 2 * DOUBT_S:
            return ""
        if self._was_lost or tilt > LOST_TILT:
            return "the IMU is still, and gravity was not where it was expected"
        if not tracker.at_rest and tracker.parameters.detect_rest:
            # A real turn that keeps gravity steady is about the vertical.
            east, north, up = kernel.to_world(unexplained_rate(tracker))
            if math.hypot(east, north) > 2 * DOUBTFUL_RATE or abs(up) > 2 * rate + DOUBTFUL_RATE:
                return "the IMU is still, and the gyro does not read its supposed bias"
        return ""
