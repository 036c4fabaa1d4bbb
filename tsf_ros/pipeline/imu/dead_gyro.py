"""A gyro that sends nothing but zeros."""

from __future__ import annotations

import math

from tsf_ros.pipeline import wire

PATIENCE_S, PAUSE_S = 3.0, 0.5
TELLING_TURN = 0.005  # as a distance between quaternions
NOISY_SHARE = 0.4  # of the accelerations that differ from the one before


class DeadGyro:
    """A simulator's gyro reads exactly zero too, but not beside noise or a changing orientation."""

    def __init__(self, *, is_used: bool) -> None:
        self.is_watched, self.is_dead = is_used, False
        self._has_moved = False
        self._first: tuple[float, wire.Numbers] | None = None
        self._accel: wire.Numbers = ()
        self._samples = self._changes = 0

    def observe(self, t: float, sample: wire.Imu) -> None:
        if any(sample.gyro):
            if math.isfinite(sum(sample.gyro)):
                # One that comes back after a pause is rounded to zero at rest, by its driver.
                self.is_watched = not (self._first and abs(t - self._first[0]) > PAUSE_S)
                self._has_moved, self.is_dead, self._first = True, False, None
            return
        if self._first is None:
            self._first, self._samples, self._changes = (t, sample.xyzw), 0, 0
        self._samples += 1
        self._changes += sample.accel != self._accel
        self._accel, is_long = sample.accel, abs(t - self._first[0]) > PATIENCE_S
        has_turned = math.dist(sample.xyzw, self._first[1]) > TELLING_TURN
        self.is_dead |= is_long and self._changes > NOISY_SHARE * self._samples
        self.is_dead |= has_turned and (is_long or not self._has_moved)
