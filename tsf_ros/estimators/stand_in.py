"""What moves the filter in place of a gyro or an accelerometer that gives no reading."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.imu import ImuSample
from tsf_ros.fusion.motion import Rank, TurnRate
from tsf_ros.rewindable import Rewindable

# In m/s²/√Hz. Dead reckoning sums the odometry itself, so what lies between samples counts little.
UNFELT_ACCEL_DENSITY, RECKONING_ACCEL_DENSITY = 1.0, 0.25
UNFELT_TILT_DENSITY, LEAST_DENSITY = 0.02, 1e-4  # rad/√s
RETURNING_TILT_STDDEV = math.radians(5)
_HELD_STDDEV = 1e-6
_NO_TURN_RATE = TurnRate(Rank.LAST_RESORT, 0.5, (0.0, 0.0, 0.0), math.inf)


class StandIn(Rewindable):
    """The velocity stays as it is on the body's axes, and another sensor gives the turn rate."""

    _drift_rad: float
    _net_error: complex
    _worst_net_error: float

    def __init__(self) -> None:
        self._gyro_bias: tuple[Array, Array, bool] = np.zeros(3), np.zeros(3), False
        self._begin_drift()

    def fill(self, belief: Belief, sample: ImuSample) -> ImuSample:
        """The sample with readings in its gaps."""
        if sample.lacks != belief.motion.imu_lacks:
            self._switch(belief, sample.lacks)
        gyro, accel = sample.gyro, sample.accel
        if "gyro" in sample.lacks:
            (x, y, z), (a, b, c) = _turn_rate(belief).rate, belief.kernel.vector("gyro_bias")
            gyro = x + a, y + b, z + c
        if "accel" in sample.lacks:
            accel = belief.kernel.steady_force(gyro)
        return replace(sample, gyro=gyro, accel=accel)

    def accel_density(self, belief: Belief) -> float:
        return RECKONING_ACCEL_DENSITY if belief.dead_reckons else UNFELT_ACCEL_DENSITY

    def gyro_density(self, belief: Belief, dt: float) -> float:
        """The white noise that adds as much to the heading's σ as the rate's lasting error."""
        for kernel in belief.hypotheses.kernels:
            kernel.add_tilt_noise(UNFELT_TILT_DENSITY**2 * dt)
        offer = _turn_rate(belief)
        stddev = 0.0 if belief.motion.is_parked else offer.stddev
        self._net_error += offer.calibration_error * dt
        if abs(self._net_error) > self._worst_net_error:
            stddev += (abs(self._net_error) - self._worst_net_error) / dt
            self._worst_net_error = abs(self._net_error)
        drift_rad = min(self._drift_rad, math.sqrt(belief.kernel.heading_variance()))
        if drift_rad < self._worst_net_error / 2:  # some sensor has corrected the heading
            self._begin_drift()
        self._drift_rad = drift_rad + stddev * dt
        return max(math.sqrt(stddev * (drift_rad + self._drift_rad)), LEAST_DENSITY)

    def _begin_drift(self) -> None:
        self._drift_rad, self._net_error, self._worst_net_error = 0.0, 0j, 0.0

    def _switch(self, belief: Belief, lacks: frozenset[str]) -> None:
        """A stand-in must teach the filter nothing of the gyro, so its bias is put aside."""
        kernel, motion = belief.kernel, belief.motion
        gone, back = lacks - motion.imu_lacks, motion.imu_lacks - lacks
        motion.imu_lacks = lacks
        if "gyro" in gone:
            bias, where = np.array(kernel.vector("gyro_bias")), kernel.layout["gyro_bias"]
            stddevs = np.sqrt(kernel.covariance.diagonal()[where])
            self._gyro_bias = bias, stddevs, motion.has_rested
            self._begin_drift()
            belief.forget("gyro_bias", bias, _HELD_STDDEV)
        if "gyro" in back:
            bias, stddevs, motion.has_rested = self._gyro_bias
            belief.forget(
                "gyro_bias", bias, np.hypot(stddevs, kernel.mean_variance("gyro_bias") ** 0.5)
            )
        if "accel" in back:
            for kernel in belief.hypotheses.kernels:
                kernel.add_tilt_noise(RETURNING_TILT_STDDEV**2)


def _turn_rate(belief: Belief) -> TurnRate:
    offers = belief.motion.turn_rates.values()
    live = (each for each in offers if each.until_s > belief.elapsed_s)
    return min(live, key=lambda each: each.rank, default=_NO_TURN_RATE)
