"""Yaw from a measured orientation: counted from the world's x axis, or from anywhere."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import UP
from tsf_ros.fusion.belief import HEADINGS, Belief
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.lie import so3
from tsf_ros.sensors.gated import GatedAid, Model
from tsf_ros.sensors.orientation.noise import NoiseSplit
from tsf_ros.sensors.orientation.tilt import Angles
from tsf_ros.sensors.reading import SensorState, Viewpoint

UNKNOWN_OFFSET_STDDEV = 10.0
KNOWN_OFFSET_STDDEV = 1e-6
# A relative yaw that misses for this long has jumped, and is counted from its new value.
JUMP_S = 0.25
ANNOUNCED_OFFSET = math.radians(3)


class HeadingAid(GatedAid[Model]):
    """Its sensor has the states `yaw_offset`, and `yaw_error` of unit size."""

    _noise = NoiseSplit()
    _alignment: int | None = None
    """Of the heading that the offset was learnt against."""
    _has_begun, _agreed_s = False, 0.0

    def restart(self, belief: Belief) -> None:
        self._has_begun, self._alignment = False, None

    def interrupt(self) -> None:
        """The yaw is now counted from elsewhere."""
        self._alignment = None

    def is_anchored(self, belief: Belief) -> bool:
        return self._alignment == belief.alignments

    def take(self, belief: Belief, t: float, angles: Angles, *, relative: bool) -> None:
        if not (relative or self._has_begun or belief.has_heading):
            self._believe(belief, t, angles)
        elif len(belief.hypotheses.kernels) > 1:
            return  # its offset would fit each of them
        elif not self.is_anchored(belief):
            self.anchor(belief, t, angles, announce=not relative)
        else:
            self._update(belief, t, angles, relative=relative)
        self._has_begun = True

    def anchor(self, belief: Belief, t: float, angles: Angles, *, announce: bool = False) -> None:
        """Learn the offset between this yaw and the heading, which stays as it is."""
        offset = -yaw_miss(belief, angles)
        belief.forget(self.keys["yaw_offset"], -offset, UNKNOWN_OFFSET_STDDEV)
        self._settle(belief, t, angles)
        variance = angles.variance + belief.kernel.heading_variance()
        if announce and abs(offset) > ANNOUNCED_OFFSET + 3 * math.sqrt(variance):
            text = f"its yaw needs {offset:+.3g} rad to agree with the heading from other sensors"
            belief.journal.notice(self.name, t, "offset", f"{text}, and is corrected by that")

    def describe_miss(self, residual: Array) -> str:
        return f"{abs(math.degrees(residual[0])):.3g}° in yaw"

    def _believe(self, belief: Belief, t: float, angles: Angles) -> None:
        stddev = min(10 * math.sqrt(angles.variance), math.pi / HEADINGS)
        belief.align_heading(so3.exp(yaw_miss(belief, angles) * UP), stddev)
        belief.orient(self.name, measured=True)
        belief.forget(self.keys["yaw_offset"], 0, KNOWN_OFFSET_STDDEV)
        self._settle(belief, t, angles)

    def _settle(self, belief: Belief, t: float, angles: Angles) -> None:
        belief.forget(self.keys["yaw_error"], 0, 1)
        belief.hypotheses.update(self._measurement(belief, t, angles)[0], math.inf)
        self._alignment, self._agreed_s = belief.alignments, belief.elapsed_s
        self._noise = self._noise._replace(last_miss=None)

    def _update(self, belief: Belief, t: float, angles: Angles, *, relative: bool) -> None:
        measurement, miss = self._measurement(belief, t, angles)
        lasts = self.keys["yaw_error"] in belief.kernel.layout
        verdict = self.update(belief, t, measurement, noise_is_bound=lasts, is_compass=True)
        if verdict is Verdict.ACCEPTED:
            self._noise = self._noise.after(miss, 1)
        if verdict not in (Verdict.REJECTED, Verdict.SHIFTED):
            self._agreed_s = belief.elapsed_s
        elif relative and belief.elapsed_s - self._agreed_s > JUMP_S:
            self.anchor(belief, t, angles)
        elif verdict is Verdict.SHIFTED and belief.placed:
            self.anchor(belief, t, angles, announce=True)
        elif verdict is Verdict.SHIFTED:
            self._believe(belief, t, angles)

    def _measurement(self, belief: Belief, t: float, angles: Angles) -> tuple[Measurement, float]:
        """It is taken about the present heading, so that nothing wraps round. Also its miss."""
        kernel, noise, key = belief.kernel, self._noise, self.keys["yaw_error"]
        lasting = noise.lasting_stddev(angles.variance) * (key in kernel.layout)
        white = noise.white_variance(angles.variance) if lasting else angles.variance
        turn = yaw_miss(belief, angles)
        R_sensor_world = angles.R_world_sensor.T @ so3.exp(turn * UP)
        expected = kernel.scalar(self.keys["yaw_offset"])[0] + lasting * kernel.scalar(key)[0]
        miss = math.remainder(turn - expected, math.tau)

        def predict(state: SensorState) -> Array:
            errors = state["yaw_offset"] + lasting * state["yaw_error"]
            return _yaw(state.R_world_sensor @ R_sensor_world) + errors

        function = Viewpoint.of(belief, t, self.keys, angles.mounting).predictor(predict)
        variance = max(white, noise.scatter) + angles.lag_variance
        return Measurement(function, (expected + miss,), (variance,)), miss


def yaw_miss(belief: Belief, angles: Angles) -> float:
    """The turn about the vertical from the filter's orientation to the measured one."""
    R_world_imu = angles.R_world_sensor @ angles.mounting.R_body_sensor.T
    return float(_yaw(R_world_imu @ belief.kernel.rotation))


def _yaw(R: Array) -> Array:
    return np.arctan2(R[..., 1, 0] - R[..., 0, 1], R[..., 0, 0] + R[..., 1, 1])
