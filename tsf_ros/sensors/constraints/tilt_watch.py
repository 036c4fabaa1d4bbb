"""Notices that the attitude filter has lost the vertical.

Errors this large are beyond a Gaussian, and by then have spoilt the other states. A force that
points the wrong way is an acceleration only if it is also longer than gravity.
"""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple, toward
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.fusion.motion import DOUBT_S
from tsf_ros.kernel.core import ImuWindow

LOST_TILT, LOST_TILT_IN_MOTION = math.radians(10), math.radians(25)
FORCE_MEMORY_S, GRAVITY_MEMORY_S = 1.0, 4.0
LEAST_FORCE = 0.7 * STANDARD_GRAVITY  # less is a fall
RUNAWAY_SPEED = 300.0
_UPRIGHT = 0.0, 0.0, STANDARD_GRAVITY


class TiltWatch(Aid):
    def __init__(self) -> None:
        super().__init__("imu")
        self._force_world: Triple = _UPRIGHT
        self._lost_s, self._gravity = 0.0, STANDARD_GRAVITY  # as this accelerometer reads it

    def restart(self, belief: Belief) -> None:
        self._force_world, self._lost_s = _UPRIGHT, 0.0

    def step(self, belief: Belief, t: float, window: ImuWindow) -> Verdict | None:
        kernel, dt = belief.kernel, window.duration
        force = kernel.to_world(window.moments()[1])
        self._force_world = toward(self._force_world, force, dt / (dt + FORCE_MEMORY_S))
        limit = LOST_TILT if belief.motion.stillness.is_smooth else LOST_TILT_IN_MOTION
        (east, north, up), length = self._force_world, math.hypot(*self._force_world)
        tilt = math.atan2(math.hypot(east, north), up)
        if tilt < LOST_TILT / 2:
            self._gravity += (length - self._gravity) * dt / (dt + GRAVITY_MEMORY_S)
        accelerated = self._gravity / max(math.cos(tilt), 0.5)
        is_lost = tilt > limit and LEAST_FORCE < length < (self._gravity + accelerated) / 2
        self._lost_s = self._lost_s + dt if is_lost else 0.0
        if self._lost_s > DOUBT_S:
            cause = "the measured gravity disagreed with them"
        elif not math.hypot(*kernel.vector("velocity")) < RUNAWAY_SPEED:
            cause = "the acceleration differed from gravity for too long"
        else:
            return None
        belief.journal.notice(self.name, t, "levelled", f"reinitialised roll and pitch, as {cause}")
        return Verdict.LOST
