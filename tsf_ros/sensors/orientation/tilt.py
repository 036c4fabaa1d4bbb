"""Roll and pitch from a measured orientation, whatever its yaw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import UP, Mounting, shortest_turn
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.seams import Seam
from tsf_ros.kernel.core import Spared
from tsf_ros.sensors.gated import GatedAid, Model
from tsf_ros.sensors.orientation.noise import NoiseSplit
from tsf_ros.sensors.reading import SensorState, Viewpoint

LEVELLED_STDDEV = math.radians(10)


class Angles(NamedTuple):
    """A measured orientation, with the variance of the part that is to be fused."""

    R_world_sensor: Array
    variance: float
    lag_variance: float
    mounting: Mounting


class TiltAid(GatedAid[Model]):
    """Its sensor has the state `tilt_error`, of two numbers and of unit size."""

    _noise, _has_begun = NoiseSplit(), False

    def restart(self, belief: Belief) -> None:
        self._has_begun = False

    def take(self, belief: Belief, t: float, angles: Angles) -> None:
        R_measured, variance, lag_variance, mounting = angles
        is_alone = not belief.setup.feels_gravity or "accel" in belief.motion.imu_lacks
        if is_alone and not self._has_begun:
            _level(belief, angles)
        self._has_begun, belief.motion.tilt_s = True, belief.elapsed_s
        key = self.keys["tilt_error"]
        lasting = self._noise.lasting_stddev(variance) * (key in belief.kernel.layout)
        white = self._noise.white_variance(variance) if lasting else variance
        white = max(white, self._noise.scatter) + lag_variance

        def predict(state: SensorState) -> Array:
            return (state.R_world_sensor @ R_measured[2])[:, :2] + lasting * state["tilt_error"]

        east, north, up = _measured_up(belief, angles)
        if up < 0:  # upside down, the prediction would agree again
            verdict = self.reject(belief, t, "that is upside down")
        else:
            view = Viewpoint.of(belief, t, self.keys, mounting)
            spared = Spared.POSE_AND_YAW_RATE if belief.dead_reckons else Spared.NOTHING
            measurement = Measurement(view.predictor(predict), (0, 0), (white,) * 2, False, spared)
            verdict = self.update(belief, t, measurement, noise_is_bound=bool(lasting))
        if verdict is Verdict.ACCEPTED:
            self._noise = self._noise.after(complex(east, north), 2)
        elif verdict is Verdict.SHIFTED and is_alone:
            _level(belief, angles)
        elif verdict is Verdict.SHIFTED:
            text = "its roll and pitch disagree with gravity, and are left out; is it in ENU?"
            belief.journal.notice(self.name, t, "shifted", text)

    def describe_miss(self, residual: Array) -> str:
        return f"{math.degrees(math.asin(min(math.hypot(*residual), 1))):.3g}° in tilt"


def _measured_up(belief: Belief, angles: Angles) -> Array:
    """The sensor's vertical, in the world as the filter has it."""
    return np.array(belief.kernel.to_world(angles.mounting.turn(tuple(angles.R_world_sensor[2]))))


def _level(belief: Belief, angles: Angles) -> None:
    turn = shortest_turn(_measured_up(belief, angles), UP)
    with belief.jump(Seam.JUMP):
        for kernel in belief.hypotheses.kernels:
            edits.turn(kernel, turn)
            kernel.add_tilt_noise(LEVELLED_STDDEV**2)
