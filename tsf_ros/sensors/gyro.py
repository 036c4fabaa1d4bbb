"""A further gyro: it shows the first one's bias drift, and takes over if that falls silent."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import Mounting, triple
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.motion import Rank, TurnRate
from tsf_ros.kernel.core import scaled
from tsf_ros.models.layout import State
from tsf_ros.parameters import parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.screening.screen import ORDINARY_RATE
from tsf_ros.sensors.base import Sensor, UnusableMessage, gate_parameter
from tsf_ros.sensors.gated import SensorAid
from tsf_ros.sensors.reading import Reading, Unchecked

WINDOW_S, VALID_S = 0.5, 0.25
LEAST_DENSITY = 1e-4  # rad/s/√Hz
# Two gyros differ in scale and alignment by this share, which lasts, and in timing by this, in s.
MISMATCH, SKEW_S = 0.02, 0.02
MISMATCH_WINDOWS = 20


@dataclass(frozen=True, kw_only=True)
class Gyro(Sensor):
    """Its value is the angular velocity on its own axes."""

    gate: float = gate_parameter("the gyros' difference")
    noise_stddev: float | None = parameter(
        None, "rad/s", "Standard deviation of one sample. Unset: learnt.", low=0, high=10
    )
    bias_stddev: float = parameter(
        0.03, "rad/s", "Initial standard deviation of its bias.", low=1e-9, high=1
    )
    bias_walk: float = parameter(3e-5, "rad/s/√s", "Random walk of its bias.", low=0, high=0.1)

    message_type = "sensor_msgs/msg/Imu"

    @property
    def states(self) -> Mapping[str, State]:
        """On the first IMU's axes."""
        return {"bias": State((self.bias_stddev,) * 3, self.bias_walk)}

    def read(self, message: Any) -> Reading:
        if message.angular_velocity_covariance[0] == -1:
            raise UnusableMessage("absent", "its covariance of -1 marks the rate as not measured")
        rate = message.angular_velocity
        return Reading((rate.x, rate.y, rate.z))

    def _new_aid(self, setup: Setup) -> GyroAid:
        return GyroAid(self)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> Triple | None:
        rate = scaled("angular velocity", reading[0])
        if math.hypot(*rate) < ORDINARY_RATE:
            return mounting.turn(rate)
        intake.journal.drop(self.name, t, "non-finite or absurd angular velocity")
        return None


class GyroAid(SensorAid[Gyro]):
    _heard_s = -math.inf
    _angle: Array
    _last_rate: Triple
    _jitter: float
    _samples: int

    def restart(self, belief: Belief) -> None:
        self._heard_s = -math.inf

    def fuse(self, belief: Belief, t: float, rate: Triple) -> None:
        dt, self._heard_s = belief.elapsed_s - self._heard_s, belief.elapsed_s
        kernel, key = belief.kernel, self.keys["bias"]
        unbiased = triple(np.subtract(rate, kernel.vector(key)))
        stddev = math.sqrt(kernel.mean_variance(key)) + MISMATCH * math.hypot(*unbiased)
        offer = TurnRate(Rank.GYRO, stddev, unbiased, belief.elapsed_s + VALID_S)
        belief.motion.offer_turn_rate(self.name, offer)
        if dt > VALID_S or belief.motion.imu_lacks != self._imu_lacks:
            self._begin(belief, rate)
            return
        self._angle = self._angle + np.multiply(rate, dt)
        self._jitter += (math.dist(rate, self._last_rate) * dt) ** 2 / 6
        self._samples, self._last_rate = self._samples + 1, rate
        if belief.elapsed_s - self._start_s >= WINDOW_S:
            self._compare(belief, t, rate)
            self._begin(belief, rate)

    def _begin(self, belief: Belief, rate: Triple) -> None:
        self._start_s, self._swept = belief.elapsed_s, belief.kernel.swept
        self._first_rate = self._last_rate = rate
        self._angle = np.zeros(3)
        self._jitter, self._samples = 0.0, 0
        self._imu_lacks: frozenset[str] = belief.motion.imu_lacks

    def _compare(self, belief: Belief, t: float, rate: Triple) -> None:
        """With the first gyro; or, without it, with wheels that stand."""
        kernel, motion, span_s = belief.kernel, belief.motion, belief.elapsed_s - self._start_s
        has_first = "gyro" not in motion.imu_lacks
        if not (has_first or motion.odometry_s - motion.rolled_s > 2 * span_s):
            return
        first = np.subtract(kernel.swept, self._swept) / span_s
        own, theirs = kernel.layout[self.keys["bias"]], kernel.layout["gyro_bias"]
        variance = self._jitter / span_s**2
        if self.sensor.noise_stddev is not None:
            variance = self.sensor.noise_stddev**2 / self._samples
        if has_first:
            turning = MISMATCH * math.dist(first, kernel.vector("gyro_bias"))
            variance += (SKEW_S * math.dist(rate, self._first_rate) / span_s) ** 2
            variance += belief.gyro_density**2 / span_s + MISMATCH_WINDOWS * turning**2
        measurement = Measurement(
            lambda _, values: values[:, own] - has_first * values[:, theirs],
            (self._angle / span_s - has_first * first).tolist(),
            (max(variance, LEAST_DENSITY**2 / span_s),) * 3,
        )
        belief.fuse(self.name, t, measurement, self.sensor.gate, noise_is_bound=True)
