"""Tells a real change of velocity from what the errors of the sensors would fake."""

from __future__ import annotations

from tsf_ros.arrays import Triple
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.kernel.core import ImuWindow

MEMORY_S = 8.0
TELLING_SIGMAS = 3.0
MANOEUVRE_S = 3.0
ROLLING_S = 2.0


class Manoeuvres(Aid):
    def __init__(self) -> None:
        super().__init__("manoeuvres")
        self._mean: Triple = (0.0, 0.0, 0.0)
        self._mean_variance = 1e9

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        if not belief.located:
            return
        kernel, motion = belief.kernel, belief.motion
        (x, y, z), (a, b, c) = kernel.world_vector("velocity"), self._mean
        variance = max(kernel.mean_variance("velocity"), 1e-12)
        # Weighted by precision, so that the first rough estimates do not count as a manoeuvre.
        share = min(window.duration / MEMORY_S * max(self._mean_variance / variance, 1), 1)
        self._mean = a, b, c = a + share * (x - a), b + share * (y - b), c + share * (z - c)
        self._mean_variance += share * (variance - self._mean_variance)
        motion.manoeuvre = x - a, y - b, z - c
        if motion.has_odometry(belief.elapsed_s):
            motion.tells_heading = belief.elapsed_s - motion.rolled_s < ROLLING_S
            return
        change = (x - a) ** 2 + (y - b) ** 2 > TELLING_SIGMAS**2 * max(variance, drift(belief))
        travel = motion.directed and x**2 + y**2 > TELLING_SIGMAS**2 * variance
        motion.tells_heading = change or travel


def drift(belief: Belief) -> float:
    """The variance that the IMU's noise adds to the velocity in the course of a manoeuvre."""
    tilting = (STANDARD_GRAVITY * belief.gyro_density) ** 2 * MANOEUVRE_S**3 / 3
    return belief.accel_density**2 * MANOEUVRE_S + tilting
