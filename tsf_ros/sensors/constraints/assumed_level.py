"""Without an accelerometer nothing shows the vertical, so the ground is taken to be level."""

from __future__ import annotations

import math

from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.motion import FIX_VALID_S
from tsf_ros.kernel.core import BodyVector, ImuWindow, Spared, VectorSum

TILT_BOUND = 0.02  # rad·√s
CLIMB_BOUND = 0.03  # m/s·√s


class AssumedLevel(Aid):
    def __init__(self) -> None:
        super().__init__("assumed level")

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        motion, now_s, dt = belief.motion, belief.elapsed_s, window.duration
        if "accel" not in motion.imu_lacks:
            return
        spared = Spared.POSE_AND_YAW_RATE if belief.dead_reckons else Spared.NOTHING
        if now_s - motion.tilt_s > FIX_VALID_S:
            body_z, noise = belief.imu.body_from_sensor[0][2], (TILT_BOUND**2 / dt,) * 3
            upright = Measurement(BodyVector((0, 0, 1)), body_z, noise, spared=spared)
            belief.hypotheses.update(upright, math.inf, weigh=False)
        if not (motion.has_odometry(now_s) or belief.height_is_measured):
            velocity = VectorSum(belief.kernel.layout.offset("velocity"), (), in_world=True)
            flat = Measurement(velocity, (math.nan, math.nan, 0), (CLIMB_BOUND**2 / dt,) * 3)
            belief.hypotheses.update(flat, math.inf, weigh=False)
