"""What the wheels' samples show of themselves: their timing, their roughness, and standing."""

from __future__ import annotations

import math

from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.wheels.twist import Twist

STANDING_SPEED, STANDING_RATE = 0.005, 0.003
# Noise about zero counts as standing up to this size, in m/s or rad/s.
MAX_DITHER, DITHER_MEMORY_S = 0.03, 1.0
# Encoders that are coarser than this, in m/s, are smoothed, but over no longer than this.
SMOOTH_STDDEV, MAX_SMOOTHING_S = 0.08, 0.15
_SHARE = 0.05  # of each sample in the running means


class Dither(Rewindable):
    """Tells noise about zero from slow motion, whose encoder ticks all have one sign."""

    def __init__(self, least: float) -> None:
        self._least, self._mean, self._size = least, 0j, 0.0

    def moves(self, dt: float, value: complex) -> bool:
        size, share = abs(value), min(dt / DITHER_MEMORY_S, 1)
        clipped = value * MAX_DITHER / size if size > MAX_DITHER else value
        self._mean += share * (clipped - self._mean)
        self._size += share * (abs(clipped) - self._size)
        is_noise = abs(self._mean) < self._size / 2 and size < min(5 * self._size, 2 * MAX_DITHER)
        return size > self._least and not is_noise


class Stream(Rewindable):
    MUTABLE = ("_speed", "_rate")

    def __init__(self) -> None:
        self.period_s = 0.0
        self.hold_s = 0.0
        """How long a sample is the newest: longer than the period if the stamps come in bunches."""
        self.rolls = self.turns = False
        self._speed, self._rate = Dither(STANDING_SPEED), Dither(STANDING_RATE)
        self._last = self._change = self._smooth = 0j
        self._variance, self._count = 0.0, 0

    def take(self, dt: float, twist: Twist) -> Twist:
        """The twist, smoothed as far as it needs. `dt` is 0 for the first of a run of samples."""
        (x, y, z), yaw_rate = twist
        velocity = complex(x, y)
        if dt:
            self._count += 1
            share = max(1 / self._count, _SHARE)
            self.period_s += share * (dt - self.period_s)
            self.hold_s += min(share * dt / self.period_s, 1) * (dt - self.hold_s)
            self._note_roughness(velocity - self._last)
        self._last = velocity
        self.rolls = self._speed.moves(self.period_s, velocity) or abs(z) > STANDING_SPEED
        self.turns = not math.isnan(yaw_rate) and self._rate.moves(self.period_s, yaw_rate)
        if not dt or self._variance <= SMOOTH_STDDEV**2:
            self._smooth = velocity
            return twist
        least_share = self.period_s / (self.period_s + MAX_SMOOTHING_S)
        share = max(SMOOTH_STDDEV**2 / self._variance, least_share)
        self._smooth += share * (velocity - self._smooth)
        return Twist((self._smooth.real, self._smooth.imag, z), yaw_rate)

    def _note_roughness(self, change: complex) -> None:
        """Noise takes its change back, unlike motion. Clipped, a lone spike counts for little."""
        if change or self._change:
            variance = -(change * self._change.conjugate()).real
            most = 16 * max(self._variance, SMOOTH_STDDEV**2)
            self._variance += _SHARE * (min(max(variance, -most), most) - self._variance)
        self._change = change
