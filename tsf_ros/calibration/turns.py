"""The axis of a robot's flat turns, from its IMU."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, lengths

# The mean force is shorter than a typical one by this factor if the tilt scatters by 45°.
MIN_STEADINESS = 0.7
# A rate that varies by less than this share of itself cannot be told from the gyro's bias.
TELLING_VARIATION = 0.2
MAX_STEP_S = 1.0


class Turns(NamedTuple):
    up: Array
    """A unit vector on the sensor's axes."""
    yaw: Array
    """The gyro's integral about `up`, for each sample. It drifts with the bias."""


def find_turns(t: Array, gyro: Array, accel: Array) -> Turns | None:
    """None if the IMU lacks a gyro or gravity, or does not stay about level.

    Gravity gives a first axis, which leans into a curve. The gyro corrects that, if the robot also
    stops or turns the other way.
    """
    weights = lengths(gyro)
    if not (weights.any() and (force := np.median(lengths(accel))) > 0):
        return None
    gravity = np.average(accel, axis=0, weights=weights)
    if np.linalg.norm(gravity) < MIN_STEADINESS * force:
        return None
    up = gravity / np.linalg.norm(gravity)
    rates = gyro @ up
    varied = rates - rates.mean()
    if varied @ varied > TELLING_VARIATION**2 * (weights @ weights):
        up = varied @ gyro  # the slope of the gyro against the rate, in which its bias has no part
    steps_s = np.clip(np.diff(t, prepend=t[0]), -MAX_STEP_S, MAX_STEP_S)
    return Turns(up / np.linalg.norm(up), np.cumsum(rates * steps_s))
