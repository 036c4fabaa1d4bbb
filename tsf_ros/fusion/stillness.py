"""Tells from the IMU alone whether it is still."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.kernel.core import ImuWindow
from tsf_ros.rewindable import Rewindable

SETTLING_S = 1.0
DOUBT_S = 2.5  # few machines accelerate or turn steadily for longer
FAST_S, SLOW_S = 0.25, 1.5
SHAKE_MEMORY_S = 0.5
# How far the fast mean may stray from the slow one: at least this, more for a noisy sensor.
RATE_CHANGE = 0.004  # rad/s
FORCE_CHANGE = 0.04  # m/s²
NOISE_MARGIN = 4.0
MAX_NOISE_ALLOWANCE = 4.0
# The floor is the accelerometer's shaking at rest, in m/s²/√Hz. Driving and flying exceed it.
FIRST_FLOOR, LEAST_FLOOR, FLOOR_MARGIN = 0.008, 0.002, 2.5
IDLING_SHAKE = 0.02
NOISY_REST_S = 10.0  # until the first rest, this long a steady stretch is one, however noisy


class StillnessDetector(Rewindable):
    """Still means steady readings. A steady turn or cruise is steady too: callers rule it out."""

    def __init__(self) -> None:
        self.still_s = 0.0
        self.shake_densities = (0.0, 0.0)
        """Of the gyro and the accelerometer, as if their shaking were white noise."""
        self.gyro_floor = math.inf
        """The gyro's least shaking at rest."""
        self.rate = self.force = self._fast_rate = self._fast_force = (0.0, 0.0, 0.0)
        self._age_s = self._lag_s = self._fast_lag_s = self._steady_noise = 0.0
        self._floor, self._has_floor = FIRST_FLOOR, False

    @property
    def is_quiet(self) -> bool:
        """Steady, and shaking no more than at rest."""
        return self.still_s > 0 and self._steady_noise < (FLOOR_MARGIN * self._floor) ** 2

    @property
    def is_smooth(self) -> bool:
        """Steady, and shaking no more than an idling engine makes it."""
        return self.still_s > 0 and self._steady_noise < IDLING_SHAKE**2

    @property
    def tilt_rate(self) -> Triple:
        """A turn too slow to count as unsteady, from how far the slow mean force lags behind."""
        (a, b, c), (x, y, z) = self._fast_force, self.force
        size = max(self._lag_s - self._fast_lag_s, FAST_S) * max(x * x + y * y + z * z, 1)
        return (b * z - c * y) / size, (c * x - a * z) / size, (a * y - b * x) / size

    @property
    def shake(self) -> float:
        return self.shake_densities[1]

    def observe(self, window: ImuWindow) -> bool:
        dt, (rate, force, rate_noise, force_noise) = window.duration, window.moments()
        share, (gyro, accel) = dt / (dt + min(self._age_s, SHAKE_MEMORY_S)), self.shake_densities
        gyro = math.sqrt(gyro**2 + share * (rate_noise - gyro**2))
        accel = math.sqrt(accel**2 + share * (force_noise - accel**2))
        self.shake_densities = gyro, accel

        share = dt / (dt + min(self._age_s, FAST_S))
        self._fast_rate = toward(self._fast_rate, rate, share)
        self._fast_force = toward(self._fast_force, force, share)
        steady = math.dist(self._fast_rate, self.rate) < _limit(RATE_CHANGE, gyro) and math.dist(
            self._fast_force, self.force
        ) < _limit(FORCE_CHANGE, accel)
        self.still_s = self.still_s + dt if steady else 0.0
        self._age_s += dt
        self._fast_lag_s = (1 - share) * (self._fast_lag_s + dt)
        if steady:
            share = dt / min(self.still_s + FAST_S + dt, SLOW_S + dt)
            self.rate, self.force = (
                toward(self.rate, rate, share),
                toward(self.force, force, share),
            )
            self._lag_s = (1 - share) * (self._lag_s + dt)
            self._learn_floor(dt, force_noise)
        else:
            self.rate, self.force, self._lag_s = self._fast_rate, self._fast_force, self._fast_lag_s
        return self.still_s >= SETTLING_S

    def _learn_floor(self, dt: float, force_noise: float) -> None:
        share = dt / min(self.still_s, SLOW_S + dt)
        self._steady_noise += share * (force_noise - self._steady_noise)
        if self.still_s >= SETTLING_S:
            if self.still_s > NOISY_REST_S and not self._has_floor:
                self._floor = math.inf
            self._floor = max(min(self._floor, math.sqrt(self._steady_noise)), LEAST_FLOOR)
            if self.is_quiet:
                self._has_floor = True
                self.gyro_floor = min(self.gyro_floor, self.shake_densities[0])


def _limit(least: float, density: float) -> float:
    noise = NOISE_MARGIN * density / math.sqrt(2 * FAST_S)
    return min(max(least, noise), MAX_NOISE_ALLOWANCE * least)


def toward(old: Triple, new: Triple, share: float) -> Triple:
    (a, b, c), (x, y, z) = old, new
    return a + share * (x - a), b + share * (y - b), c + share * (z - c)
