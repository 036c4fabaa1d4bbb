"""How an odometry's yaw differs from the gyro's, by a small Kalman filter beside the main one.

It reads the raw gyro, so nothing that the main filter learns from the odometry comes back to it.
"""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.rewindable import Rewindable

WINDOW_S = 1.0
# The gyro's bias in rad/s; the odometry's scale error, its curvature in rad/m, and its lag in s.
PRIOR_STDDEVS = (0.03, 0.15, 0.015, 0.1)
BIAS_WALK, CURVATURE_WALK = 3e-5, 3e-5  # per √s and per √m
LEAST_MISS, FIRST_MISS, ROUGHNESS_SHARE = 2e-4, 2e-3, 0.1  # rad, over a window
LEAST_TURN = 0.03  # a smaller one would correlate the gyro's noise with itself
OUTLIER_SIGMAS = 4.0
JITTER_SHARE, JITTER_MARGIN = 0.1, 4.0
# What remains after any calibration, as wheels slip differently on each floor.
LASTING_SCALE, LASTING_CURVATURE = 0.02, 0.002
# A sound heading differs from the gyro's by no more than the gyro's own errors would.
SOUND_SCALE, SOUND_CURVATURE, SOUND_ROUGHNESS = 0.02, 3e-4, 0.02
PROVEN_SCALE, PROVEN_CURVATURE = 0.02, 1e-3
ADMITTING_SIGMAS, REFUTING_SIGMAS = 2.0, 3.5


class YawErrors(Rewindable):
    def __init__(self) -> None:
        self.bias = self.scale = self.curvature = 0.0
        self.bias_stddev, self._scale_stddev, self._curvature_stddev, _ = PRIOR_STDDEVS
        self.is_sound = False
        """The gyro has seen it through a turn, and has found no fault."""
        self._mean, self._covariance = np.zeros(4), np.diag(np.square(PRIOR_STDDEVS))
        self._roughness, self._jitter, self._step = FIRST_MISS**2, 0.0, 0.0
        self.interrupt()

    def interrupt(self) -> None:
        """The next sample does not follow on the last."""
        self._miss = self._turn = self._path_m = self._age_s = self._window_s = 0.0
        self._sums: tuple[float, ...] = (0.0,) * 5
        self._last_means: Array | None = None

    def corrected(self, yaw_rate: float, speed: float) -> tuple[float, float, complex]:
        """The true rate, and its errors as a `TurnRate` has them."""
        rate = (yaw_rate - self.curvature * speed) / max(1 + self.scale, 0.2)
        unknown = complex(self._scale_stddev * rate, self._curvature_stddev * speed)
        return rate, math.hypot(LASTING_SCALE * rate, LASTING_CURVATURE * speed), unknown

    def observe(
        self, dt: float, yaw_rate: float, speed: float, gyro_turn: float, gyro_density: float
    ) -> None:
        """The means of successive windows are compared, which averages noise out."""
        self._miss += (step := yaw_rate * dt - gyro_turn)
        # A pose's jitter takes each step back, and what is left of it in a window's mean is noise.
        self._jitter += JITTER_SHARE * (-step * self._step * dt / WINDOW_S - self._jitter)
        self._step = step
        self._turn += gyro_turn
        self._path_m += speed * dt
        self._age_s += dt
        self._window_s += dt
        a, b, c, d, e = self._sums
        self._sums = (
            a + self._miss * dt,
            b + self._age_s * dt,
            c + self._turn * dt,
            d + self._path_m * dt,
            e + gyro_turn,
        )
        if self._window_s < WINDOW_S:
            return
        last, self._last_means = self._last_means, np.divide(self._sums, self._window_s)
        self._sums, self._window_s = (0.0,) * 5, 0.0
        if last is not None:
            self._learn(self._last_means - last, gyro_density)
            self._judge()

    def _judge(self) -> None:
        """Only a change of speed tells unequal wheels from the gyro's bias."""
        sigmas = REFUTING_SIGMAS if self.is_sound else ADMITTING_SIGMAS
        self.is_sound = (
            abs(self.scale) < SOUND_SCALE + sigmas * self._scale_stddev
            and abs(self.curvature) < SOUND_CURVATURE + sigmas * self._curvature_stddev
            and self._roughness < SOUND_ROUGHNESS**2
            and self._scale_stddev < PROVEN_SCALE
            and (self.is_sound or self._curvature_stddev < PROVEN_CURVATURE)
        )

    def _learn(self, change: Array, density: float) -> None:
        miss, dt, turn, path_m, rate_change = change.tolist()
        turn -= self.bias * dt
        turn *= abs(turn) > LEAST_TURN
        row = np.array([-dt, turn, path_m, -rate_change * (abs(rate_change) > LEAST_TURN)])
        walks = BIAS_WALK**2 * dt, 0, CURVATURE_WALK**2 * abs(path_m), 0
        P = self._covariance + np.diag(walks)
        link, surprise = P @ row, miss - float(row @ self._mean)
        expected = float(row @ link) + density**2 * dt + LEAST_MISS**2
        expected += JITTER_MARGIN * max(self._jitter, 0)
        if turn or abs(path_m) > LEAST_TURN or surprise**2 > OUTLIER_SIGMAS**2 * expected:
            share = ROUGHNESS_SHARE * self._roughness / (self._roughness + float(row @ link))
            excess = min(surprise**2 - float(row @ link), OUTLIER_SIGMAS**2 * self._roughness)
            self._roughness += share * (max(excess, LEAST_MISS**2) - self._roughness)
            expected += self._roughness
        expected = max(expected, (surprise / OUTLIER_SIGMAS) ** 2)
        self._mean = self._mean + link * surprise / expected
        self._covariance = P - np.outer(link, link) / expected
        self.bias, self.scale, self.curvature, _ = self._mean.tolist()
        stddevs = np.sqrt(np.abs(self._covariance.diagonal())).tolist()
        self.bias_stddev, self._scale_stddev, self._curvature_stddev, _ = stddevs
