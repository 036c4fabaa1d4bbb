"""Notices that the attitude filter has lost the vertical, or has learnt a false gyro bias.

Errors this large are beyond a Gaussian, and by then have spoilt the other states.
"""

from __future__ import annotations

import math

from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.gate import Verdict
from tsf_ros.kernel.core import ImuWindow
from tsf_ros.sensors.constraints.rest import DOUBT_S, DOUBTFUL_RATE, unexplained_rate

STILL_START_S = 0.2
MAX_BIAS = 0.3
LOST_TILT = math.radians(10)
RUNAWAY_SPEED = 50.0


class TiltWatch(Aid):
    def __init__(self, *, detects_rest: bool) -> None:
        super().__init__("imu")
        self._detects_rest = detects_rest
        self._levelled_s, self._was_lost = 0.0, False

    def step(self, belief: Belief, t: float, window: ImuWindow) -> Verdict | None:
        if not (cause := self._cause_to_level(belief)):
            return None
        belief.journal.notice(self.name, t, "levelled", f"levelling anew: {cause}")
        # A filter that is levelled in motion is levelled again at rest.
        self._levelled_s = belief.elapsed_s
        self._was_lost = belief.motion.stillness.still_s < DOUBT_S
        return Verdict.LOST

    def _cause_to_level(self, belief: Belief) -> str:
        """Why the filter must level anew; empty if it need not."""
        kernel, still = belief.kernel, belief.motion.stillness
        if not math.hypot(*kernel.vector("velocity")) < RUNAWAY_SPEED:
            return "the acceleration has long been unlike gravity"
        rate = math.hypot(*still.rate)
        if still.still_s < STILL_START_S or rate > MAX_BIAS:
            return ""
        east, north, up = kernel.to_world(still.force)
        tilt = math.atan2(math.hypot(east, north), up)
        # The filter may right itself from such an error meanwhile, but not cleanly.
        self._was_lost |= tilt > 2 * LOST_TILT
        if still.still_s < DOUBT_S or belief.elapsed_s < self._levelled_s + 2 * DOUBT_S:
            return ""
        if self._was_lost or tilt > LOST_TILT:
            return "the IMU is still, and gravity was not where it was expected"
        if self._detects_rest and not belief.motion.at_rest:
            # A real turn that keeps gravity steady is about the vertical.
            east, north, up = kernel.to_world(unexplained_rate(belief))
            if math.hypot(east, north) > 2 * DOUBTFUL_RATE or abs(up) > 2 * rate + DOUBTFUL_RATE:
                return "the IMU is still, and the gyro does not read its supposed bias"
        return ""
