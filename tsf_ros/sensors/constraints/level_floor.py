"""Most floors are level, and tilt is too uncertain to show it: 0.1° is half a metre in 300."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.kernel.core import Floor, ImuWindow

LEVEL_SLOPE = math.radians(1.5)
SLOPE_MEMORY_M, NORMAL_MEMORY_M = 0.3, 20.0
SETTLING_S = 3.0
ROCKING, SIGMAS = 1.0, 3.0
# A robot that starts with more pitch than this is on a ramp; with less, its IMU is mounted askew.
MAX_MISALIGNMENT = math.radians(4)
# On a true slope, pitch turns into roll. A tilt that lasts through such a turn is the mounting's.
TELLING_TURN = math.radians(120)
_LEVEL = Floor()


class LevelFloor(Aid):
    """Learns which way is up for the IMU on level ground, and tells a ramp from that."""

    def __init__(self, imu: Mounting) -> None:
        super().__init__("level floor")
        self._body_x, _, self._body_z = imu.body_from_sensor[0]
        self._normal = self._held_up = self._body_z
        self._slope = self._nominal_slope = self._level_m = self._age_s = self._turned = 0.0

    def restart(self, belief: Belief) -> None:
        self._age_s = 0.0

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        motion, kernel, dt = belief.motion, belief.kernel, window.duration
        if not (motion.wheels_are_planar and motion.odometry_s > -math.inf):
            motion.floor = None
            return
        # The body rocks on its wheels faster than a slow gyro samples.
        for each in belief.hypotheses.kernels:
            each.add_tilt_noise((ROCKING * motion.stillness.shake_densities[0]) ** 2 * dt)
        tilt_variance = (3 * kernel.mean_variance("attitude") - kernel.heading_variance()) / 2
        tolerance = max(LEVEL_SLOPE, SIGMAS * math.sqrt(max(tilt_variance, 0)))
        up, velocity = kernel.from_world((0, 0, 1)), kernel.vector("velocity")
        self._age_s += dt
        if self._age_s < SETTLING_S:
            self._normal = up if abs(_dot(up, self._body_x)) < MAX_MISALIGNMENT else self._body_z
        if math.dist(up, self._held_up) > LEVEL_SLOPE:
            self._held_up, self._turned = up, 0.0
        self._turned += kernel.to_world(kernel.rate)[2] * dt
        if abs(self._turned) > TELLING_TURN:
            self._normal, self._turned = _toward(self._held_up, up, 0.5), 0.0

        if speed := math.hypot(*velocity):
            share = -math.expm1(-speed * dt / SLOPE_MEMORY_M)
            climb, nominal = (
                (_dot(up, velocity) - _dot(normal, velocity)) / speed
                for normal in (self._normal, self._body_z)
            )
            self._slope += share * (climb - self._slope)
            self._nominal_slope += share * (nominal - self._nominal_slope)
        # What was learnt may have been a ramp or a helix, so the given mounting keeps a say.
        if abs(self._slope) < tolerance or abs(self._nominal_slope) < LEVEL_SLOPE / 2:
            self._level_m = min(self._level_m + speed * dt, NORMAL_MEMORY_M)
            share = speed * dt / (self._level_m + speed * dt + 0.2 * NORMAL_MEMORY_M)
            self._normal, motion.floor = _toward(self._normal, up, share), _LEVEL
        else:
            motion.floor = Floor(self._normal)


def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _toward(old: Triple, new: Triple, share: float) -> Triple:
    x, y, z = (a + share * (b - a) for a, b in zip(old, new, strict=True))
    length = math.hypot(x, y, z) or 1.0
    return x / length, y / length, z / length
