"""What the wheels' yaw rate is good for. It is not fused: unequal wheels look like a gyro's bias.

It tells a gross bias from a usual one before the first stop, and an IMU that is upside down. And it
stands in for a gyro that is missing.
"""

from __future__ import annotations

import math
import statistics

from tsf_ros.arrays import Triple
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.motion import ODOMETRY_VALID_S, Rank, TurnRate
from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.constraints.rest import learn_yaw_bias
from tsf_ros.sensors.wheels.twist import Twist
from tsf_ros.sensors.wheels.yaw_errors import YawErrors

STRAIGHT_RATE, STRAIGHT_S = 0.1, 1.0
# The error of the wheels' yaw rate: a constant in rad/s, and a curvature in rad/m.
RATE_STDDEV, CURVATURE_STDDEV = 0.005, 0.03
GROSS_RATE, GROSS_SIGMAS = 0.04, 3.5  # a robot may creep round on standing wheels
# Most drivers remove the gyro's bias, to about this.
TRIMMED_SHARE, TRIMMED_BIAS_STDDEV = 0.7, 0.003
OPPOSED_ANGLE = 1.0


class TurnSource(Rewindable):
    """Offers a yaw rate to the filter, corrected by what the gyro has shown of it."""

    MUTABLE = ("errors",)

    def __init__(self, name: str) -> None:
        self.name, self.errors = name, YawErrors()
        self._swept: Triple | None = None

    def take(self, belief: Belief, dt: float, twist: Twist, mounting: Mounting, rank: Rank) -> None:
        """`dt` is 0 for the first of a run of samples."""
        motion, (speed, _, _), errors = belief.motion, twist.velocity, self.errors
        if math.isnan(twist.yaw_rate):
            self._swept = None
            return
        (_, _, a), (_, _, b), (_, _, c) = mounting.body_from_sensor[0]
        before, swept = self._swept, belief.kernel.swept
        self._swept = None if "gyro" in motion.imu_lacks else swept
        if dt and before and self._swept:
            turn = (
                a * (swept[0] - before[0]) + b * (swept[1] - before[1]) + c * (swept[2] - before[2])
            )
            errors.observe(dt, twist.yaw_rate, speed, turn, motion.stillness.shake_densities[0])
        else:
            errors.interrupt()
        rate, stddev, unknown = errors.corrected(twist.yaw_rate, speed)
        until_s = belief.elapsed_s + max(ODOMETRY_VALID_S, 2.5 * dt)
        motion.offer_turn_rate(
            self.name, TurnRate(rank, stddev, (a * rate, b * rate, c * rate), until_s, unknown)
        )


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
        if "gyro" in belief.motion.imu_lacks:
            return
        if abs(gyro_rate) > 2 * STRAIGHT_RATE < abs(twist.yaw_rate):  # which may be NaN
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
