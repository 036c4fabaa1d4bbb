"""Finds what a sensor's function responds to, by calling it on states that differ in one way."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array, apply, transpose
from tsf_ros.conventions import UP
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import Filter, checked_prediction
from tsf_ros.lie import so3

# Along no axis and in no plane that a sensor is likely to single out.
_ODD = np.array([0.31, 0.73, 0.17])
_NOTICED_SIGMAS = 1e-3
_TRIAL_ROTATIONS = 4000  # the nearest is some 8° off
_OPEN_AXIS_SHARE = 1e-3


class Senses(NamedTuple):
    place: bool
    """The horizontal position."""
    height: bool
    velocity: bool
    heading: bool
    """A turn on the spot, about the vertical."""
    tilt: bool


def senses(kernel: Filter, measurement: Measurement, lever: Array) -> Senses:
    layout, R = kernel.layout, kernel.rotation
    turns = so3.exp(np.array([0 * UP, 0 * UP, 0 * UP, 0 * UP, UP, _ODD * (1 - UP)]))
    R_world_imu = turns @ R.T
    moves = np.array([0 * UP, _ODD * (1 - UP), UP, 0 * UP, 0 * UP, 0 * UP])
    place = kernel.world_vector("position") + _ODD + moves
    motion = {
        "position": apply(transpose(R_world_imu), place) - lever,
        "velocity": np.outer([1, 1, 1, 2, 1, 1], _ODD) + np.outer([0, 0, 0, 1, 0, 0], _ODD[::-1]),
    }
    values = _values(kernel, len(turns))
    for name in filter(layout.__contains__, motion):
        values[:, layout[name]] = motion[name]
    errors = _whitened(measurement, R_world_imu, values)
    return Senses(*(~(np.abs(errors[1:] - errors[0]) < _NOTICED_SIGMAS).all(axis=1)).tolist())


def best_attitude(kernel: Filter, measurement: Measurement) -> tuple[Array, Array | None]:
    """The turn of the world that best explains the reading, and an axis that it leaves open."""
    trials = _trial_rotations()
    errors = _whitened(measurement, trials, _values(kernel, len(trials)))
    best = trials[np.argmin(np.nan_to_num(np.square(errors).sum(axis=1), nan=np.inf))]
    steps = so3.exp(1e-4 * np.vstack([np.eye(3), -np.eye(3)]))
    near = np.nan_to_num(_whitened(measurement, steps @ best, _values(kernel, len(steps))))
    axes, slopes, _ = np.linalg.svd(near[:3] - near[3:])
    is_open = len(slopes) < 3 or slopes[2] < _OPEN_AXIS_SHARE * slopes[0]
    return best @ kernel.rotation, axes[:, 2] if is_open else None


@cache
def _trial_rotations() -> Array:
    quaternions = np.random.default_rng(0).normal(size=(_TRIAL_ROTATIONS, 4))
    sines = np.linalg.norm(quaternions[:, :3], axis=1, keepdims=True)
    return so3.exp(2 * np.arctan2(sines, quaternions[:, 3:]) * quaternions[:, :3] / sines)


def _values(kernel: Filter, count: int) -> Array:
    return np.tile(np.r_[np.zeros(3), kernel.values], (count, 1))


def _whitened(measurement: Measurement, R_world_imu: Array, values: Array) -> Array:
    """The errors of the predictions on the measured axes, in standard deviations."""
    assert callable(measurement.predict)
    z, noise = np.array(measurement.z), np.array(measurement.noise)
    variances = noise if len(noise) == len(z) else noise[:: len(z) + 1]
    predicted = checked_prediction(measurement.predict(R_world_imu, values), len(values), len(z))
    return ((predicted - z) / np.sqrt(variances))[:, ~np.isnan(z)]
