"""An odometry's checked sample, and how it becomes a velocity on the body's axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import Mounting
from tsf_ros.kernel.core import Pose


class Use(NamedTuple):
    """Which fields are trusted, in the order of a message's covariance, and how."""

    pose: tuple[bool, ...]
    twist: tuple[bool, ...]
    differential: bool
    relative: bool

    @property
    def has_place(self) -> bool:
        return self.pose[0] or self.pose[1]

    @property
    def travels(self) -> bool:
        """Whether it can give a velocity."""
        return self.has_place or any(self.twist[:3]) or (self.pose[2] and self.differential)


class OdometrySample(NamedTuple):
    pose: Pose | None
    pose_covariance: Array
    is_in_world: bool
    twist: Sequence[float]
    twist_axes: Sequence[bool]
    """Those that are trusted, and measured."""
    speed_variances: list[float]
    mounting: Mounting


class BodyAxes:
    """Wheels are taken to have x forward and z up; a camera or a Doppler log need not."""

    def __init__(self, imu: Mounting, mounting: Mounting) -> None:
        self.mounting = Mounting(mounting.translation_m, imu.R_body_sensor.T)
        """The sensor's place, with the body's axes."""
        self.R_body_sensor = imu.R_body_sensor @ mounting.R_body_sensor
        self.turns = not np.allclose(self.R_body_sensor, np.eye(3))

    def velocity(
        self, velocity: Sequence[float], measured: Sequence[bool], variances: list[float]
    ) -> tuple[list[float], list[bool], list[float]]:
        """On the nearest axes of the body, which is taken not to move along the others."""
        velocity = [v if on else 0.0 for v, on in zip(velocity, measured, strict=True)]
        if not self.turns:
            return velocity, list(measured), variances
        seen = self.R_body_sensor.T * np.array(measured)[:, None]
        reach = np.square(seen).sum(axis=0)
        axes = np.isin(range(3), np.argsort(-reach, kind="stable")[: sum(measured)])
        return (
            (np.linalg.pinv(seen * axes) @ velocity * axes).tolist(),
            axes.tolist(),
            (np.square(self.R_body_sensor) @ variances).tolist(),
        )

    def yaw_rate(self, rate: Sequence[float]) -> float:
        yaw_rate = float(self.R_body_sensor[2] @ rate) if self.turns else rate[2]
        return yaw_rate if abs(yaw_rate) < 100 else math.nan


body_axes = lru_cache(maxsize=64)(BodyAxes)
