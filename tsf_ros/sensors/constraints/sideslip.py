"""A ground vehicle neither slides sideways nor leaves the ground."""

from __future__ import annotations

import math
from collections.abc import Mapping

from tsf_ros.conventions import Mounting
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import ImuWindow, Spared
from tsf_ros.models.layout import State
from tsf_ros.sensors import chassis
from tsf_ros.sensors.reading import Viewpoint

ERROR_MEMORY_S = 3.0
_KEYS = {name: name for name in chassis.STATES}


class Sideslip(Aid):
    def __init__(self, imu: Mounting, density: float, gate: float) -> None:
        super().__init__("sideslip")
        self._body, self._density, self._gate = Mounting().seen_from(imu), density, gate

    def states(self) -> Mapping[str, State]:
        return chassis.STATES

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        if belief.located and not belief.motion.at_rest:
            view = Viewpoint.of(belief, t, _KEYS, self._body)
            predict = view.predictor(chassis.axle_velocity, chassis.yaw_rate(belief, self._body))
            # A product of two errors, the direction's and the velocity's, which the update omits.
            direction_variance = belief.kernel.heading_variance() + chassis.STDDEVS[1] ** 2
            product = direction_variance * belief.speed_stddev() ** 2
            noise = ((self._density**2 + 2 * ERROR_MEMORY_S * product) / window.duration,) * 3
            spared = Spared.POSE_AND_YAW_RATE if belief.dead_reckons else belief.spared_by_motion
            measurement = Measurement(predict, (math.nan, 0, 0), noise, spared=spared)
            belief.fuse(self.name, t, measurement, self._gate, noise_is_bound=True)
