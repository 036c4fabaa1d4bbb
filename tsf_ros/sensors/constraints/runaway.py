"""The last guard: an estimate that moves faster than any sensor has ever seen the body move."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.kernel.core import ImuWindow

PERIOD_S = 1.0
# Beyond twice the top speed so far, in m/s. Without wheels, a vehicle may set off in an outage.
MARGIN_WITH_WHEELS, MARGIN = 2.0, 30.0
KIND = "runaway"


class RunawayGuard(Aid):
    """It judges the position itself, and not the filter's velocity or covariance."""

    def __init__(self) -> None:
        super().__init__("runaway guard")
        self._since_s = math.nan
        self._position: Triple = (0.0, 0.0, 0.0)

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        motion, elapsed_s = belief.motion, belief.elapsed_s - self._since_s
        if elapsed_s < PERIOD_S or not belief.located:
            return
        position = belief.kernel.world_vector("position")
        if motion.fixed_s >= self._since_s:
            motion.top_speed = max(motion.top_speed, math.hypot(*belief.kernel.vector("velocity")))
        elif belief.located_s < self._since_s and len(belief.hypotheses.kernels) == 1:
            speed = math.dist(position, self._position) / elapsed_s
            margin = MARGIN_WITH_WHEELS if motion.odometry_s > -math.inf else MARGIN
            if speed > 2 * motion.top_speed + margin:
                text = f"the estimate runs away: it moves at {speed:.3g} m/s, and no sensor has "
                text += (
                    f"measured more than {motion.top_speed:.3g} m/s; check the sensors, then reset"
                )
                belief.journal.notice("imu", t, KIND, text)
        self._since_s, self._position = belief.elapsed_s, position
