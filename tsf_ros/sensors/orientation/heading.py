"""Yaw from a measured orientation: counted from the world's x axis, or from anywhere."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import UP, Mounting
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import HEADINGS, Belief
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import Filter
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
# Until fixes have checked a yaw: the limits of its offset's σ, and the odds of each rival.
OFFSET_STDDEVS, WRONG_YAW_ODDS = (0.02, 0.15), 1e-4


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
        elif not self.is_anchored(belief):
            self._anchor(belief, t, angles)
        else:
            self._update(belief, t, angles, relative=relative)
        self._has_begun = True

    def question(self, belief: Belief, t: float, angles: Angles) -> None:
        """Let fixes find its offset. A compass is off by a declination, or by any quarter turn."""
        least, most = OFFSET_STDDEVS
        belief.try_all_headings(odds=WRONG_YAW_ODDS)
        self._anchor(belief, t, angles, min(max(10 * math.sqrt(angles.variance), least), most))

    def describe_miss(self, residual: Array) -> str:
        return f"{abs(math.degrees(residual[0])):.3g}° in yaw"

    def _anchor(
        self, belief: Belief, t: float, angles: Angles, stddev: float = UNKNOWN_OFFSET_STDDEV
    ) -> None:
        """Learn the offset between this yaw and each rival heading. `stddev` is the leader's."""
        for kernel in belief.hypotheses.kernels:
            doubt = stddev if kernel is belief.kernel else UNKNOWN_OFFSET_STDDEV
            edits.forget(
                kernel,
                self.keys["yaw_offset"],
                yaw_miss(kernel, angles.R_world_sensor, angles.mounting),
                doubt,
            )
        self._settle(belief, t, angles)

    def _announce_offset(self, belief: Belief, t: float) -> None:
        offset, variance = belief.kernel.scalar(self.keys["yaw_offset"])
        needed = math.remainder(-offset, math.tau)
        if belief.has_heading and abs(needed) > ANNOUNCED_OFFSET + 3 * math.sqrt(variance):
            text = f"its yaw needs {needed:+.2g} rad to agree with the heading from other sensors"
            belief.journal.notice_once(self.name, t, "offset", f"{text}, and is corrected by that")

    def _believe(self, belief: Belief, t: float, angles: Angles) -> None:
        stddev = min(10 * math.sqrt(angles.variance), math.pi / HEADINGS)
        belief.align_heading(
            so3.exp(yaw_miss(belief.kernel, angles.R_world_sensor, angles.mounting) * UP), stddev
        )
        belief.orient(self.name, measured=True)
        belief.forget(self.keys["yaw_offset"], 0, KNOWN_OFFSET_STDDEV)
        self._settle(belief, t, angles)

    def _settle(self, belief: Belief, t: float, angles: Angles) -> None:
        belief.forget(self.keys["yaw_error"], 0, 1)
        belief.hypotheses.update(self._measurement(belief, t, angles)[0], math.inf, weigh=False)
        self._alignment, self._agreed_s = belief.alignments, belief.elapsed_s
        self._noise = self._noise._replace(last_miss=None)

    def _update(self, belief: Belief, t: float, angles: Angles, *, relative: bool) -> None:
        measurement, miss = self._measurement(belief, t, angles)
        is_bound = relative or self.keys["yaw_error"] in belief.kernel.layout
        verdict = self.update(belief, t, measurement, noise_is_bound=is_bound)
        if verdict is Verdict.ACCEPTED:
            self._noise = self._noise.after(miss, 1)
            if not relative:
                self._announce_offset(belief, t)
        if verdict not in (Verdict.REJECTED, Verdict.SHIFTED):
            self._agreed_s = belief.elapsed_s
        elif (relative and belief.elapsed_s - self._agreed_s > JUMP_S) or (
            verdict is Verdict.SHIFTED and belief.placed
        ):
            self._anchor(belief, t, angles)
        elif verdict is Verdict.SHIFTED:
            self._believe(belief, t, angles)

    def _measurement(self, belief: Belief, t: float, angles: Angles) -> tuple[Measurement, float]:
        """It is taken about the present heading, so that nothing wraps round. Also its miss."""
        kernel, noise, key = belief.kernel, self._noise, self.keys["yaw_error"]
        lasting = noise.lasting_stddev(angles.variance) * (key in kernel.layout)
        white = noise.white_variance(angles.variance) if lasting else angles.variance
        turn = yaw_miss(kernel, angles.R_world_sensor, angles.mounting)
        R_sensor_world = angles.R_world_sensor.T @ so3.exp(turn * UP)
        expected = kernel.scalar(self.keys["yaw_offset"])[0] + lasting * kernel.scalar(key)[0]
        miss = math.remainder(turn - expected, math.tau)

        def predict(state: SensorState) -> Array:
            offset, yaw = state["yaw_offset"], _yaw(state.R_world_sensor @ R_sensor_world)
            turns = np.round((yaw + offset.mean() - expected) / math.tau)  # of a rival heading
            return yaw - math.tau * turns + offset + lasting * state["yaw_error"]

        function = Viewpoint.of(belief, t, self.keys, angles.mounting).predictor(predict)
        variance = max(white, noise.scatter) + angles.lag_variance
        return Measurement(function, (expected + miss,), (variance,)), miss


def yaw_miss(kernel: Filter, R_world_sensor: Array, mounting: Mounting) -> float:
    """The turn about the vertical from the filter's orientation to the measured one."""
    R_world_imu = R_world_sensor @ mounting.R_body_sensor.T
    return float(_yaw(R_world_imu @ kernel.rotation))


def _yaw(R: Array) -> Array:
    return np.arctan2(R[..., 1, 0] - R[..., 0, 1], R[..., 0, 0] + R[..., 1, 1])
