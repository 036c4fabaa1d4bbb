"""Tells a vehicle that stands from one that cruises smoothly, which feel the same to an IMU."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import ImuWindow
from tsf_ros.sensors.constraints.rest import REST_GATE, learn_gyro_bias

ZERO_VELOCITY_STDDEV = 0.02
STANDING_WHEEL_SPEED = 0.005
# The speed must be known to be below this, with three sigmas to spare.
MAX_SPEED = 0.2
# Under steady aiding, the velocity's error is a new one after about this long.
VELOCITY_MEMORY_S = 1.0
AIDED_S = 2.0
# A vehicle that shook on the way and has now fallen this much quieter gets more credit.
QUIET_SHARE = 0.4
MAX_SPEED_WHEN_QUIET = 0.7
SHAKE_MEMORY_S = 5.0
VETO_S = 10.0


class Standstill(Aid):
    """While it stands, the velocity is zero and the gyro reads its bias."""

    def __init__(self) -> None:
        super().__init__("zero_velocity")
        self._still_s = 0.0
        self._travelled: Triple = (0.0, 0.0, 0.0)
        self._moving_shake = 0.0

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        if belief.located:
            stands = self._stands(belief, window.duration)
            belief.motion.at_rest = stands and self._hold_still(belief, t, window)

    def _hold_still(self, belief: Belief, t: float, window: ImuWindow) -> bool:
        noise = (ZERO_VELOCITY_STDDEV**2,) * 3
        measurement = Measurement.of_states(belief.kernel, "velocity", (0, 0, 0), noise)
        if not belief.fuse(self.name, t, measurement, REST_GATE, noise_is_bound=True).accepted:
            return False
        learn_gyro_bias(belief, t, window)
        return True

    def _moves(self, dt: float, speed: float, shake: float) -> None:
        self._still_s, self._travelled = 0.0, (0.0, 0.0, 0.0)
        if speed > MAX_SPEED_WHEN_QUIET:
            self._moving_shake += (shake - self._moving_shake) * min(dt / SHAKE_MEMORY_S, 1)

    def _stands(self, belief: Belief, dt: float) -> bool:
        motion, now_s, velocity = belief.motion, belief.elapsed_s, belief.kernel.vector("velocity")
        speed, shake = math.hypot(*velocity), motion.stillness.shake
        if not motion.still:
            self._moves(dt, speed, shake)
            return False
        stddev = belief.speed_stddev()
        if motion.has_odometry(now_s):
            return motion.odometry_speed < STANDING_WHEEL_SPEED
        is_vetoed = now_s - motion.contradicted_s < VETO_S
        if is_vetoed or max(speed - 3 * stddev, stddev) > MAX_SPEED_WHEN_QUIET:
            self._moves(dt, speed - 3 * stddev, shake)
            return False
        if speed < MAX_SPEED_WHEN_QUIET and shake < QUIET_SHARE * self._moving_shake:
            return True
        self._still_s += dt
        x, y, z = self._travelled
        self._travelled = x + velocity[0] * dt, y + velocity[1] * dt, z + velocity[2] * dt
        if now_s - motion.fixed_s < AIDED_S and self._still_s > VELOCITY_MEMORY_S:
            speed = math.hypot(*self._travelled) / self._still_s
            stddev *= math.sqrt(VELOCITY_MEMORY_S / self._still_s)
        return speed + 3 * stddev < MAX_SPEED
