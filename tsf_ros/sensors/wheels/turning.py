"""What the wheels' yaw rate is good for. It is never fused: unequal wheels look like a gyro's bias.

It tells a gross bias from a usual one before the first stop, and an IMU that is upside down.
"""

from __future__ import annotations

import math
import statistics

from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.rewindable import Rewindable
from tsf_ros.sensors.constraints.rest import learn_yaw_bias
from tsf_ros.sensors.wheels.twist import Twist

STRAIGHT_RATE, STRAIGHT_S = 0.1, 1.0
# The error of the wheels' yaw rate: a constant in rad/s, and a curvature in rad/m.
RATE_STDDEV, CURVATURE_STDDEV = 0.005, 0.03
GROSS_RATE, GROSS_SIGMAS = 0.04, 3.5  # a robot may creep round on standing wheels
# Most drivers remove the gyro's bias, to about this.
TRIMMED_SHARE, TRIMMED_BIAS_STDDEV = 0.7, 0.003
OPPOSED_ANGLE = 1.0


class TurnCheck(Rewindable):
    def __init__(self) -> None:
        self._straight: tuple[tuple[float, float], ...] = ()
        self._straight_s = self._agreed_angle = 0.0

    @property
    def is_opposed(self) -> bool:
        """The gyro turns one way, and the wheels the other."""
        return self._agreed_angle < -OPPOSED_ANGLE

    def observe(self, belief: Belief, dt: float, twist: Twist, gyro_rate: float) -> None:
        """`gyro_rate` is about the wheels' z axis, less the estimated bias."""
        if min(abs(gyro_rate), abs(twist.yaw_rate)) > 2 * STRAIGHT_RATE:
            angle = self._agreed_angle + gyro_rate * dt * math.copysign(1, twist.yaw_rate)
            self._agreed_angle = min(max(angle, -2 * OPPOSED_ANGLE), 2 * OPPOSED_ANGLE)
        motion = belief.motion
        if self._straight_s >= STRAIGHT_S or motion.has_rested or motion.fixed_s > -math.inf:
            return
        if 0 < abs(twist.yaw_rate) < STRAIGHT_RATE or (motion.wheels_steer and not twist.yaw_rate):
            self._straight += ((gyro_rate - twist.yaw_rate, math.hypot(*twist.velocity)),)
            self._straight_s += dt
            if self._straight_s >= STRAIGHT_S:
                miss, speed = map(statistics.median, zip(*self._straight, strict=True))
                self._straight = ()
                _bound_bias(belief, miss, RATE_STDDEV + CURVATURE_STDDEV * speed)


def _bound_bias(belief: Belief, miss: float, stddev: float) -> None:
    """Weigh a trimmed gyro against a raw one. Only a gross miss moves the estimate."""
    prior, noise = belief.setup.gyro_bias_stddev**2, stddev**2
    if abs(miss) > GROSS_RATE + GROSS_SIGMAS * stddev:
        belief.add_noise("gyro_bias", miss**2)
        learn_yaw_bias(belief, miss, noise)
        return
    total = moment = 0.0
    for share, variance in ((TRIMMED_SHARE, TRIMMED_BIAS_STDDEV**2), (1 - TRIMMED_SHARE, prior)):
        spread = variance + noise
        weight = share * math.exp(-(miss**2) / (2 * spread)) / math.sqrt(spread)
        total += weight
        moment += weight * (variance * noise / spread + (miss * variance / spread) ** 2)
    if (variance := moment / total) < prior:
        learn_yaw_bias(belief, 0.0, variance * prior / (prior - variance))
