"""Rare changes to a running filter's belief, such as aligning it. Speed does not matter here."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array
from tsf_ros.filter import ConcentratedGaussian
from tsf_ros.kernel.core import Filter


def belief_of(kernel: Filter) -> ConcentratedGaussian:
    group, values = kernel.layout.group, kernel.values
    return ConcentratedGaussian(group, group.element(kernel.rotation, values), kernel.covariance)


def _store(kernel: Filter, R: Array, values: Array, covariance: Array) -> None:
    group = kernel.layout.group
    kernel.set_belief(ConcentratedGaussian(group, group.element(R, values), covariance))


def turning_direction(kernel: Filter, axis_world: Array) -> Array:
    """The ξ of a turn of the whole motion about a world axis, which no body vector feels."""
    layout, axis = kernel.layout, kernel.rotation @ axis_world
    vectors = {name: kernel.vector(layout.offset(name)) for name in layout.vector_names}
    return layout.fill(attitude=axis, **{name: np.cross(x, axis) for name, x in vectors.items()})


def turn(kernel: Filter, rotation_world: Array) -> None:
    """Turn the whole motion, and its uncertainty with it."""
    values, covariance = kernel.values, kernel.covariance
    _store(kernel, kernel.rotation @ rotation_world.T, values, covariance)


def rescale_about(kernel: Filter, axis_world: Array, kept: float, added_stddev: float = 0) -> None:
    """Keep this share of the attitude's error about a world axis, and add a new one to it."""
    covariance, direction = kernel.covariance, turning_direction(kernel, axis_world)
    change = np.eye(len(direction))
    change[:, :3] -= (1 - kept) * np.outer(direction, direction[:3])
    covariance = change @ covariance @ change.T + added_stddev**2 * np.outer(direction, direction)
    _store(kernel, kernel.rotation, kernel.values, covariance)


def forget(kernel: Filter, name: str, value: ArrayLike, stddev: ArrayLike) -> None:
    """Start one state anew, unrelated to all others. An absent state is passed over."""
    if name not in kernel.layout:
        return
    where, values, covariance = kernel.layout[name], kernel.values, kernel.covariance
    values[where.start - 3 : where.stop - 3] = value
    covariance[where, :] = covariance[:, where] = 0
    covariance[where, where] = np.eye(where.stop - where.start) * np.square(stddev)
    _store(kernel, kernel.rotation, values, covariance)


def restart(kernel: Filter, **stddevs: float) -> None:
    """Keep the mean, but trust the named states no more than this, and drop all correlations."""
    variances = np.maximum(kernel.covariance.diagonal(), kernel.layout.fill(**stddevs) ** 2)
    _store(kernel, kernel.rotation, kernel.values, np.diag(variances))
