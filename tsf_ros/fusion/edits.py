"""Rare changes to one kernel's mean and covariance. Speed does not matter here.

For the smoother, each says what it keeps of the old error, if that is not the same state any more.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, symmetric
from tsf_ros.kernel.core import Filter
from tsf_ros.lie import so3


def _store(kernel: Filter, covariance: Array, kept: Array | None = None) -> None:
    kernel.set_moments(kernel.rotation, kernel.values, covariance, kept)


def _unchanged(kernel: Filter) -> Array:
    return np.eye(kernel.layout.dimension)


def turning_direction(kernel: Filter, axis_world: Array) -> Array:
    """The ξ of a turn on the spot about a world axis, which no other body vector feels."""
    layout, axis = kernel.layout, kernel.rotation @ axis_world
    names = [name for name in layout.vector_names if name not in layout.places]
    direction, across = np.zeros(layout.dimension), so3.hat(axis)
    direction[:3] = axis
    for name in names:
        direction[layout[name]] = kernel.vector(name) @ across
    return direction


def turn(kernel: Filter, rotation_world: Array) -> None:
    """Turn the body on the spot, with its velocity and its uncertainty."""
    values, covariance, R = kernel.values, kernel.covariance, kernel.rotation @ rotation_world.T
    for name in kernel.layout.places:
        start = kernel.layout.offset(name)
        values[start - 3 : start] = R @ kernel.world_vector(name)
    kernel.set_moments(R, values, covariance, _unchanged(kernel))


def rescale_about(kernel: Filter, axis_world: Array, kept: float, added_stddev: float = 0) -> None:
    """Keep this share of the attitude's error about a world axis, and add a new one to it."""
    covariance, direction = kernel.covariance, turning_direction(kernel, axis_world)
    change = np.eye(len(direction))
    change[:, :3] -= (1 - kept) * np.outer(direction, direction[:3])
    covariance = change @ covariance @ change.T + added_stddev**2 * np.outer(direction, direction)
    _store(kernel, covariance, change if kept < 1 else None)


def forget(kernel: Filter, name: str, value: ArrayLike, stddev: ArrayLike) -> None:
    """Reset one state, uncorrelated with all others. An absent state is passed over."""
    if name not in kernel.layout:
        return
    where, values, covariance = kernel.layout[name], kernel.values, kernel.covariance
    values[where.start - 3 : where.stop - 3] = value
    covariance[where, :] = covariance[:, where] = 0
    covariance[where, where] = np.eye(where.stop - where.start) * np.square(stddev)
    kept = np.diag(1 - kernel.layout.fill(**{name: 1}))
    kernel.set_moments(kernel.rotation, values, covariance, kept)


def restart(kernel: Filter, **stddevs: float) -> None:
    """Keep the mean, but trust the named states no more than this, and drop all correlations."""
    variances = np.maximum(kernel.covariance.diagonal(), kernel.layout.fill(**stddevs) ** 2)
    _store(kernel, np.diag(variances), 0 * _unchanged(kernel))


def widen(kernel: Filter, names: Iterable[str], projector: Array, factor: float) -> None:
    """Multiply the named states' covariance within a subspace, and its links to all else."""
    change = np.eye(kernel.layout.dimension)
    for where in map(kernel.layout.__getitem__, names):
        change[where, where] += (factor**0.5 - 1) * projector
    transform_errors(kernel, change)


def add_covariance(kernel: Filter, name: str, added: Array) -> None:
    where, covariance = kernel.layout[name], kernel.covariance
    covariance[where, where] += added
    _store(kernel, covariance, _unchanged(kernel))


def transform_errors(kernel: Filter, change: Array) -> None:
    _store(kernel, change @ kernel.covariance @ change.T)


def change_prior(kernel: Filter, where: slice, old_variance: float, new_variance: float) -> None:
    """What the filter would hold now, had a constant state begun with the new variance."""
    variances, axes = np.linalg.eigh(kernel.covariance[where, where])
    changed = 1 / ((1 / variances - 1 / old_variance).clip(0) + 1 / new_variance)
    mean = axes * (changed / variances) @ axes.T @ kernel.values[where.start - 3 : where.stop - 3]
    set_marginal(kernel, where, mean, axes * changed @ axes.T)


def set_marginal(kernel: Filter, where: slice, mean: Array, covariance: Array) -> None:
    """Of one state. All others move with it, as far as they depend on it."""
    P, values = kernel.covariance, kernel.values
    regression = np.linalg.solve(P[where, where], P[where]).T
    shift = regression @ (mean - values[where.start - 3 : where.stop - 3])
    P = P + regression @ (covariance - P[where, where]) @ regression.T
    kernel.set_moments(*kernel.element_at(shift), symmetric(P))


def place(kernel: Filter, position: ArrayLike, covariance_world: Array, lever: ArrayLike) -> None:
    """Reset the position, from that of a point at `lever` in the IMU's frame."""
    where, R = kernel.layout["position"], kernel.rotation
    values, covariance = kernel.values, kernel.covariance
    values[where.start - 3 : where.stop - 3] = R @ np.asarray(position) - np.asarray(lever)
    # The point is what is known, so an error of attitude swings the IMU around it.
    change = np.eye(len(covariance))
    change[where] = 0
    change[where, :3] = -so3.hat(lever)
    covariance = change @ covariance @ change.T
    covariance[where, where] += R @ covariance_world @ R.T
    kernel.set_moments(R, values, covariance, change)


def share_error(kernel: Filter, name: str, variances_world: ArrayLike) -> None:
    """Add an error to an offset, and the opposite one to the position."""
    root = (kernel.rotation * np.sqrt(variances_world)).T
    errors = kernel.layout.fill(position=-root, **{name: root})
    _store(kernel, kernel.covariance + errors.T @ errors)


def copy_world_velocity(source: Filter, kernel: Filter) -> None:
    start, values = kernel.layout.offset("velocity"), kernel.values
    values[start - 3 : start] = kernel.rotation @ source.world_vector("velocity")
    kernel.set_moments(kernel.rotation, values, kernel.covariance, _unchanged(kernel))
