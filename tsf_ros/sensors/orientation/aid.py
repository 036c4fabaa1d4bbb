"""A measured orientation inside the filter. Without a gyro, it gives the turn rate too."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import UP, Mounting, matrix_from_xyzw, triple
from tsf_ros.fusion import edits
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.motion import ODOMETRY_VALID_S, Rank, TurnRate
from tsf_ros.lie import so3
from tsf_ros.sensors.gated import Model, SensorAid
from tsf_ros.sensors.orientation.distortion import Distortion
from tsf_ros.sensors.orientation.heading import HeadingAid
from tsf_ros.sensors.orientation.tilt import Angles, TiltAid

LAG_S = 0.02
# A compass that is bent by more than this, and by this many of its stated σ, does only harm.
LEAST_DISTORTION, DISTORTION_SIGMAS = math.radians(5), 3.0
USUAL_GAIN_STDDEV = 0.005
LEAST_JUMP, TOP_ANGULAR_ACCELERATION = 0.1, 30.0
PERIOD_WITHOUT_GYRO_S, RATE_STDDEV = 0.035, 0.05
# A yaw that creeps at rest as the gyro's bias would make it, to this share, is only its integral.
CREEP_S, LEAST_CREEP, CREEP_SIGMAS, CREEP_TOLERANCE = 3.0, 0.003, 8.0, 0.25


class OrientationSample(NamedTuple):
    xyzw: Sequence[float]
    tilt_variance: float | None
    """None where it is not to be used."""
    yaw_variance: float | None
    mounting: Mounting


class OrientationAid(SensorAid[Model]):
    MUTABLE = ("_tilt", "_heading")

    def __init__(self, sensor: Model, setup: Setup, *, relative: bool, yaw_offset: float) -> None:
        super().__init__(sensor)
        self._tilt, self._heading = TiltAid(sensor, setup), HeadingAid(sensor, setup)
        self._relative, self._yaw_offset = relative, yaw_offset
        self._last: tuple[float, Array, Triple] | None = None
        self._distortion, self._last_turn = Distortion(), 0 * UP
        self._first_xyzw: Sequence[float] | None = None
        self._has_changed = self._is_stuck = self._is_refuted = self._is_checked = False
        self._rested_s = self._crept = self._jitter = 0.0

    def restart(self, belief: Belief) -> None:
        self._tilt.restart(belief)
        self._heading.restart(belief)
        self._last, self._is_checked = None, False

    def fuse(self, belief: Belief, t: float, sample: OrientationSample) -> None:
        has_gyro, now_s = "gyro" not in belief.motion.imu_lacks, belief.elapsed_s
        dt = now_s - self._last[0] if self._last else math.inf
        if dt < (0.999 * belief.setup.update_period_s if has_gyro else PERIOD_WITHOUT_GYRO_S):
            return
        R = matrix_from_xyzw(sample.xyzw)
        turn = self._turn_to(belief, R, dt, sample.mounting)
        last, self._last, mounting = self._last, (now_s, R, belief.kernel.swept), sample.mounting
        if self._is_blank(belief, t, sample.xyzw):
            return
        if last and sample.yaw_variance and self._has_changed and 0 < dt < ODOMETRY_VALID_S:
            rate = triple(mounting.R_body_sensor @ turn / dt)
            stddev = RATE_STDDEV + math.hypot(*rate) / 2
            offer = TurnRate(Rank.ORIENTATION, stddev, rate, now_s + max(0.2, 2.5 * dt))
            belief.motion.offer_turn_rate(self.name, offer)
            self._watch_creep(belief, t, dt, float(R[2] @ turn))
            if has_gyro and not self._is_refuted:
                self._note_distortion(belief, dt, last[2], float(R[2] @ turn))
                self._judge_distortion(belief, t, sample.yaw_variance)
        lag = (LAG_S * math.hypot(*belief.kernel.rate)) ** 2 if has_gyro else float(turn @ turn)
        if offset := self._yaw_offset - (belief.frame.yaw if belief.frame else 0.0):
            R = so3.exp(offset * UP) @ R
        if sample.tilt_variance:
            self._tilt.take(belief, t, Angles(R, sample.tilt_variance, lag, mounting))
        if sample.yaw_variance and not (self._is_refuted and has_gyro):
            angles = Angles(R, sample.yaw_variance, lag, mounting)
            self._heading.take(belief, t, angles, relative=self._relative)
            self._check_by_fixes(belief, t, angles)

    def _turn_to(self, belief: Belief, R: Array, dt: float, mounting: Mounting) -> Array:
        """Since the last sample. An AHRS jumps when it calibrates, and then the rate goes on."""
        if self._last is None:
            return 0 * UP
        turn = so3.log(self._last[1].T @ R)
        expected = np.multiply(belief.kernel.rate, dt) @ mounting.R_body_sensor
        is_jump = math.dist(turn, expected) > LEAST_JUMP + TOP_ANGULAR_ACCELERATION * dt**2
        is_jump &= math.dist(turn, self._last_turn) > LEAST_JUMP
        self._last_turn = turn
        return expected if is_jump else turn

    def _is_blank(self, belief: Belief, t: float, xyzw: Sequence[float]) -> bool:
        """Many drivers of raw IMUs leave the quaternion at a constant, and do not say so."""
        self._first_xyzw = self._first_xyzw or xyzw
        self._has_changed |= xyzw != self._first_xyzw
        if self._has_changed:
            return False
        if math.hypot(*belief.kernel.rate) > 4 * RATE_STDDEV:
            self._is_stuck = True
            text = "its orientation has never changed, and is not used until it does"
            belief.journal.notice_once(self.name, t, "constant", text)
        return self._is_stuck or 1 in map(abs, xyzw)

    def _check_by_fixes(self, belief: Belief, t: float, angles: Angles) -> None:
        if belief.placed and not self._is_checked and belief.motion.has_fixes(belief.elapsed_s):
            self._is_checked = True
            if belief.heading_sources == {self.name, "map"}:
                self._heading.question(belief, t, angles)

    def _note_distortion(self, belief: Belief, dt: float, swept: Triple, turn: float) -> None:
        kernel = belief.kernel
        by_gyro = np.subtract(kernel.swept, swept) - np.multiply(kernel.vector("gyro_bias"), dt)
        self._distortion = self._distortion.after(dt, kernel.to_world(triple(by_gyro))[2], turn)

    def _judge_distortion(self, belief: Belief, t: float, stated: float) -> None:
        """What the filter has learnt from it so far may be wrong too."""
        variance = self._distortion.variance
        if variance < max(LEAST_DISTORTION**2, DISTORTION_SIGMAS**2 * stated):
            return
        self._is_refuted = True
        for kernel in belief.hypotheses.kernels:
            edits.rescale_about(kernel, UP, 1, 2 * math.sqrt(variance))
        belief.forget("gyro_gain", 0, USUAL_GAIN_STDDEV)
        if not belief.motion.has_rested:
            belief.add_noise("gyro_bias", variance / (belief.elapsed_s + 1) ** 2)
        text = "its yaw disagrees with the gyro in turns, and is no longer fused"
        belief.journal.notice_once(self.name, t, "distorted", f"{text}; calibrate its compass")

    def _watch_creep(self, belief: Belief, t: float, dt: float, turn: float) -> None:
        if not belief.motion.at_rest or "gyro" in belief.motion.imu_lacks:
            self._rested_s = self._crept = self._jitter = 0.0
            return
        self._rested_s, self._crept = self._rested_s + dt, self._crept + turn
        self._jitter += turn**2 * dt
        by_bias = belief.kernel.world_vector("gyro_bias")[2] * self._rested_s
        least = max(LEAST_CREEP, CREEP_SIGMAS * math.sqrt(self._jitter / self._rested_s))
        is_telling = self._rested_s > CREEP_S and abs(by_bias) > least
        if is_telling and abs(self._crept - by_bias) < CREEP_TOLERANCE * abs(by_bias):
            self._is_refuted = True
            text = "its yaw drifts with the gyro's bias, and is no longer fused"
            belief.journal.notice_once(self.name, t, "drifts", text)
