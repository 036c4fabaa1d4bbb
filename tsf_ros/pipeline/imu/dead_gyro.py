"""A gyro that has sent nothing but zeros."""

from __future__ import annotations

import math

from tsf_ros.pipeline import wire

PATIENCE_S = 3.0
TELLING_TURN = 0.005  # as a distance between quaternions


class DeadGyro:
    """A simulator's gyro reads exactly zero too, but not beside noise or a changing orientation."""

    def __init__(self, *, is_used: bool) -> None:
        self.is_suspect, self.is_dead = is_used, False
        self._first: tuple[float, wire.Numbers] | None = None
        self._accel: wire.Numbers = ()
        self._samples = self._changes = 0

    def observe(self, t: float, sample: wire.Imu) -> None:
        if any(sample.gyro):
            self.is_suspect = self.is_dead = False
            return
        start, xyzw = self._first = self._first or (t, sample.xyzw)
        self._samples += 1
        self._changes += sample.accel != self._accel
        self._accel = sample.accel
        is_noisy = abs(t - start) > PATIENCE_S and self._changes > 0.4 * self._samples
        self.is_dead |= is_noisy or math.dist(sample.xyzw, xyzw) > TELLING_TURN
