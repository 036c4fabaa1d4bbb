"""How the IMU is turned on a wheeled robot, from the raw data and not from the filter.

Gravity gives the vertical. The wheels say when the robot accelerates and turns, and the direction
in which the IMU feels that gives the yaw.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array
from tsf_ros.conventions import UP, shortest_turn
from tsf_ros.pipeline.messages import Vector
from tsf_ros.sensors.wheels.twist import PlanarPose

_BIN_S, _MOST_BINS, _FEWEST_BINS = 0.5, 7200, 20
# A correlation counts above this, and above this many times what chance would give.
_LEAST_COHERENCE, _OVER_CHANCE = 0.3, 6.0
_LEAST_UP_SHARE = 0.7  # of the force; less means that gravity was removed, or the body tumbles
_LEAST_ACCELERATION = 0.03  # m/s², RMS


class Fit(NamedTuple):
    up_imu: Array
    R_body_imu: Array | None
    """None if the motion does not show the yaw."""


class MountingFit:
    def __init__(self) -> None:
        self._imu: defaultdict[int, Array] = defaultdict(lambda: np.zeros(7))
        """A count, and the sums of the rates and of the forces."""
        self._wheels: defaultdict[int, Array] = defaultdict(lambda: np.zeros(4))
        """The sums of time, of the steps forward and left, and of the turns."""
        self._last: tuple[float, PlanarPose] | None = None

    def add_imu(self, stamp: float, gyro: Vector, accel: Vector) -> None:
        if len(self._imu) < _MOST_BINS and math.hypot(*gyro, *accel) < 1e6:
            self._imu[math.floor(stamp / _BIN_S)] += (1, *gyro, *accel)

    def add_wheels(self, stamp: float, pose: PlanarPose) -> None:
        (before, last), self._last = self._last or (math.nan, pose), (stamp, pose)
        if len(self._wheels) < _MOST_BINS and 0 < stamp - before <= _BIN_S:
            step, turn = (pose.place - last.place) / last.heading, pose.heading / last.heading
            sums = stamp - before, step.real, step.imag, math.atan2(turn.imag, turn.real)
            self._wheels[math.floor(stamp / _BIN_S)] += sums

    def solve(self) -> Fit | None:
        both = self._imu.keys() & self._wheels.keys()
        middles = [k for k in both if k - 1 in both and k + 1 in both]
        if len(middles) < _FEWEST_BINS:
            return None
        imu, wheels = (_means(bins, middles) for bins in (self._imu, self._wheels))
        rate, force = np.split(np.tensordot([0.25, 0.5, 0.25], imu, 1), 2, axis=1)
        up = force.mean(axis=0)
        if not np.linalg.norm(up) > _LEAST_UP_SHARE * np.linalg.norm(force, axis=1).mean():
            return None
        up /= np.linalg.norm(up)
        yaw_rate, velocity = rate @ up, wheels[..., 0] + 1j * wheels[..., 1]
        least = max(_LEAST_COHERENCE, _OVER_CHANCE / math.sqrt(len(middles)))
        if _coherence(yaw_rate, wheels[1, :, 2]).real < -least:
            return None  # a sign is wrong, which no mounting mends
        expected = (velocity[2] - velocity[0]) / (2 * _BIN_S) + 1j * yaw_rate * velocity[1]
        level = shortest_turn(up, UP)
        turn = _coherence(force @ level.T @ (1, 1j, 0), expected)
        if not (abs(turn) > least and expected.std() > _LEAST_ACCELERATION):
            return Fit(up, None)
        return Fit(up, Rotation.from_rotvec(np.angle(turn) * UP).as_matrix() @ level)


def _means(bins: dict[int, Array], middles: list[int]) -> Array:
    """Of the bins before, at and after each middle."""
    sums = np.array([[bins[k + shift] for k in middles] for shift in (-1, 0, 1)])
    return np.asarray(sums[..., 1:] / sums[..., :1])


def _coherence(first: Array, second: Array) -> complex:
    """The correlation. Its angle is the turn from the first to the second."""
    first, second = first - first.mean(), second - second.mean()
    return complex(
        np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30)
    )
