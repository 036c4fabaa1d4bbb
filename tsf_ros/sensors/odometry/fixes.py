"""The poses of an odometry that does not drift: each is a fix of its trusted fields."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import matrix_from_xyzw
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.gate import Verdict
from tsf_ros.kernel.core import Pose
from tsf_ros.rewindable import Rewindable
from tsf_ros.sensors.base import Sensor
from tsf_ros.sensors.general.aid import GeneralAid
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE
from tsf_ros.sensors.odometry.sample import OdometrySample, Use
from tsf_ros.sensors.pose import NOISE, PoseAid, PoseFix, PoseSource
from tsf_ros.sensors.reading import Reading, Sample, SensorState


@dataclass(frozen=True)
class _Height(Sensor):
    def predict(self, state: SensorState, reading: Reading) -> Array:
        return state.position[:, 2]


class Fixes(Rewindable):
    MUTABLE = ("_place", "_height")

    def __init__(self, name: str, setup: Setup, use: Use, gate: float) -> None:
        self._name, self._use = name, use
        self._place = PoseAid(PoseSource(name, gate=gate), setup)
        self._height = GeneralAid(_Height(name, gate=gate), setup)
        self._back_to_start: Pose | None = None

    def restart(self, belief: Belief) -> None:
        self._height.restart(belief)

    def counted(self, pose: Pose) -> Pose:
        """From the first one's place and yaw, if the sensor is relative."""
        if not self._use.relative:
            return pose
        if self._back_to_start is None:
            x, y, _ = pose.turn((1, 0, 0))
            half = math.atan2(y, x) / 2
            level = Pose(pose.translation_m, (0, 0, math.sin(half), math.cos(half)))
            self._back_to_start = level.inverse()
        return self._back_to_start.then(pose)

    def take_place(
        self,
        belief: Belief,
        t: float,
        pose: Pose,
        sample: OdometrySample,
        *,
        overrule: bool = False,
    ) -> Verdict | None:
        stated = sample.pose_covariance
        covariance = NOISE.covariance(stated, belief.journal, self._name, t)
        measured = (covariance.diagonal() < NOT_MEASURED_VARIANCE) & self._use.pose
        if stated[5, 5] > 0:  # a planar localiser leaves roll and pitch at zero
            measured[3:5] &= stated.diagonal()[3:5] > 0
        if not (belief.takes_fixes and measured[:2].any()):
            return None
        if self._back_to_start:
            turn = np.kron(np.eye(2), matrix_from_xyzw(self._back_to_start.quaternion_xyzw))
            covariance = turn @ covariance @ turn.T
        R = matrix_from_xyzw(pose.quaternion_xyzw)
        fix = PoseFix(pose.translation_m, R, covariance, tuple(measured.tolist()), sample.mounting)
        if overrule:
            self._place.recover(belief, t, fix)
            return None
        return self._place.fuse(belief, t, fix)

    def take_height(self, belief: Belief, t: float, pose: Pose, sample: OdometrySample) -> None:
        stated = sample.pose_covariance.diagonal().tolist()
        variance = NOISE.variances(stated, belief.journal, self._name, t)[2]
        if variance < NOT_MEASURED_VARIANCE:
            belief.motion.height_s = belief.elapsed_s
            height = Sample(Reading(np.array(pose.translation_m[2:]), [variance]), sample.mounting)
            if self._height.fuse(belief, t, height) in (Verdict.SHIFTED, Verdict.LOST):
                self._height.recover(belief, t, height)
