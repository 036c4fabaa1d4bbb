"""Where nothing shows the vertical or the height, the ground is taken to be level."""

from __future__ import annotations

import math

from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.motion import FIX_VALID_S
from tsf_ros.kernel.core import BodyVector, ImuWindow, Spared, VectorSum

TILT_BOUND = 0.02  # rad·√s
# In m/s·√s. An accelerometer feels a hill, and must only be kept from running away.
CLIMB_BOUND, FELT_CLIMB_BOUND = 0.03, 1.0


class AssumedLevel(Aid):
    def __init__(self) -> None:
        super().__init__("assumed level")

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        motion, now_s, dt = belief.motion, belief.elapsed_s, window.duration
        is_felt = "accel" not in motion.imu_lacks
        if not is_felt and now_s - motion.tilt_s > FIX_VALID_S:
            spared = Spared.POSE_AND_YAW_RATE if belief.dead_reckons else Spared.NOTHING
            body_z, noise = belief.imu.body_from_sensor[0][2], (TILT_BOUND**2 / dt,) * 3
            upright = Measurement(BodyVector((0, 0, 1)), body_z, noise, spared=spared)
            belief.hypotheses.update(upright, math.inf, weigh=False)
        if belief.height_is_measured or motion.has_odometry(now_s):
            return
        if not is_felt or motion.has_fixes(now_s):
            velocity = VectorSum(belief.kernel.layout.offset("velocity"), (), in_world=True)
            noise = ((FELT_CLIMB_BOUND if is_felt else CLIMB_BOUND) ** 2 / dt,) * 3
            flat = Measurement(velocity, (math.nan, math.nan, 0), noise)
            belief.hypotheses.update(flat, math.inf, weigh=False)
