"""Tells a vehicle that stands from one that cruises smoothly, which feel the same to an IMU."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.estimators.rewindable import Rewindable

WHEELS_VALID_S = 0.5
STANDING_WHEEL_SPEED = 0.005
# The speed must be known to be below this, with three sigmas to spare.
MAX_SPEED = 0.2
# Under steady aiding, the velocity's error is a new one after about this long.
VELOCITY_MEMORY_S = 1.0
# A vehicle that shook on the way and has now fallen this much quieter gets more credit.
QUIET_SHARE = 0.4
MAX_SPEED_WHEN_QUIET = 0.7
SHAKE_MEMORY_S = 5.0
VETO_S = 10.0


class Standstill(Rewindable):
    def __init__(self) -> None:
        self._wheels_s = self._veto_s = -math.inf
        self._wheels_stand = False
        self._still_s = 0.0
        self._travelled: Triple = (0.0, 0.0, 0.0)
        self._moving_shake = 0.0

    def hear_wheels(self, now_s: float, speed: float) -> None:
        self._wheels_s, self._wheels_stand = now_s, speed < STANDING_WHEEL_SPEED

    def hears_wheels(self, now_s: float) -> bool:
        return now_s - self._wheels_s < WHEELS_VALID_S

    def veto(self, now_s: float) -> None:
        """Another sensor disagreed while the vehicle was taken to stand."""
        self._veto_s = now_s

    def moves(self, dt: float, speed: float, shake: float) -> None:
        """The IMU is not still."""
        self._still_s, self._travelled = 0.0, (0.0, 0.0, 0.0)
        if speed > MAX_SPEED_WHEN_QUIET:
            self._moving_shake += (shake - self._moving_shake) * min(dt / SHAKE_MEMORY_S, 1)

    def stands(
        self, now_s: float, dt: float, velocity: Triple, stddev: float, shake: float, *, aided: bool
    ) -> bool:
        """The IMU is still. `stddev` is the velocity's, and `aided` that fixes are arriving."""
        if self.hears_wheels(now_s):
            return self._wheels_stand
        speed, (x, y, z) = math.hypot(*velocity), self._travelled
        if now_s - self._veto_s < VETO_S or max(speed - 3 * stddev, stddev) > MAX_SPEED_WHEN_QUIET:
            self.moves(dt, speed - 3 * stddev, shake)
            return False
        if speed < MAX_SPEED_WHEN_QUIET and shake < QUIET_SHARE * self._moving_shake:
            return True
        self._still_s += dt
        self._travelled = x + velocity[0] * dt, y + velocity[1] * dt, z + velocity[2] * dt
        if aided and self._still_s > VELOCITY_MEMORY_S:
            speed = math.hypot(*self._travelled) / self._still_s
            stddev *= math.sqrt(VELOCITY_MEMORY_S / self._still_s)
        return speed + 3 * stddev < MAX_SPEED
