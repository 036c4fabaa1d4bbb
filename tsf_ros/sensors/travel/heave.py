"""The force's length tells a tilt from an acceleration: only the second makes it exceed gravity.

That shows as far as the body keeps its height, which is learnt.
"""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.travel.bank import LEAN, Bank

LEAST_STDDEV = 0.03  # m/s²
SLOPE_STDDEV = 0.03  # rad, of the ground on which it accelerates
# Heave is smooth, so its variance is a multiple of that of its changes from step to step.
HEAVE_PER_CHANGE = 4.0
CHANGE_MEMORY_S, GRAVITY_MEMORY_S = 4.0, 15.0
DEGREES_OF_FREEDOM = 4


class Heave(Rewindable):
    def __init__(self) -> None:
        self._gravity = self._length = STANDARD_GRAVITY  # as this accelerometer reads it
        self._change_variance, self._age_s = 0.1, 0.0

    def weigh(self, bank: Bank, dt: float, force_world: Triple) -> None:
        (east, north, _), length = force_world, math.hypot(*force_world)
        lean, within, between = bank.moments(LEAN)
        squared_accel = abs(complex(east, north) - lean) ** 2 + 2 * between
        variance = HEAVE_PER_CHANGE * self._change_variance + LEAST_STDDEV**2
        variance += (SLOPE_STDDEV**2 + within / STANDARD_GRAVITY**2) * squared_accel
        heave = bank.take_heave(force_world, self._gravity, variance, DEGREES_OF_FREEDOM)

        change = min((length - self._length) ** 2, 10 * self._change_variance + LEAST_STDDEV**2)
        self._change_variance += (change - self._change_variance) * dt / (dt + CHANGE_MEMORY_S)
        limit, self._length, self._age_s = 3 * math.sqrt(variance), length, self._age_s + dt
        heave = min(max(heave, -limit), limit)
        self._gravity += heave * dt / min(self._age_s, dt + GRAVITY_MEMORY_S)
