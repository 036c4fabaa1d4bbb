"""How far a compass is bent by iron on board, which shows against the gyro in each turn."""

from __future__ import annotations

import math
from typing import NamedTuple

TELLING_TURN, LONGEST_S = math.radians(45), 15.0
# An error that goes round with the heading has this many times the variance of its change then.
VARIANCE_PER_CHANGE = 1.7
RISING_SHARE, FALLING_SHARE = 0.5, 0.05
# What the turn's two ends may owe to a delay between the two, in s.
SKEW_S = 0.1


class Distortion(NamedTuple):
    variance: float = 0.0
    turned: float = 0.0
    miss: float = 0.0
    age_s: float = 0.0
    first_rate: float = 0.0

    def after(self, dt: float, gyro_turn: float, own_turn: float) -> Distortion:
        """Both turns are about the vertical."""
        turned, miss = self.turned + gyro_turn, self.miss + own_turn - gyro_turn
        rate = gyro_turn / dt
        if abs(turned) < TELLING_TURN and self.age_s < LONGEST_S:
            return Distortion(self.variance, turned, miss, self.age_s + dt, self.first_rate)
        if abs(turned) < TELLING_TURN:
            return Distortion(self.variance, first_rate=rate)
        seen = VARIANCE_PER_CHANGE * max(abs(miss) - SKEW_S * abs(rate - self.first_rate), 0) ** 2
        share = RISING_SHARE if seen > self.variance else FALLING_SHARE
        return Distortion(self.variance + share * (seen - self.variance), first_rate=rate)
