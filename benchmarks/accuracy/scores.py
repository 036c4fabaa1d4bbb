"""Errors against the truth, and how well a covariance describes them.

A horizontal position is a complex number, x + iy, so that a product turns it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from benchmarks.accuracy.tables import Row, figure, percent
from tsf_ros.arrays import Array

STRETCH_M = 50.0
ALIGNMENT_S = 4.0  # headings are compared over this time, as a single true one may be noisy
CHORD_S = 0.4  # a path is measured in chords this long, so that noise does not lengthen it


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def geometric_mean(values: ArrayLike) -> float:
    return float(np.exp(np.mean(np.log(values))))


class Coverage(NamedTuple):
    inside: float
    """The share of the errors that lie in the 95 % ellipsoid."""
    size: float
    """The median error over the median that the covariance predicts."""


def coverage(errors: Array, covariances: Array) -> Coverage:
    """Errors with fewer components than the covariance are compared with its leading block."""
    dof = errors.shape[1]
    information = np.linalg.pinv(covariances[:, :dof, :dof], hermitian=True)
    squared = np.einsum("ni,nij,nj->n", errors, information, errors)
    inside = np.mean(squared < chi2.ppf(0.95, dof))
    return Coverage(float(inside), float(np.sqrt(np.median(squared) / chi2.median(dof))))


def coverage_cells(runs: Sequence[Coverage]) -> Row:
    inside, size = np.transpose(runs)
    return {"Inside 95 %": percent(inside), "Error / predicted": figure(geometric_mean(size))}


def rotation_errors(estimate_xyzw: Array, truth_xyzw: Array) -> Array:
    """The rotation vectors, on the world's axes, that take the estimates to the truth."""
    return (Rotation.from_quat(truth_xyzw) * Rotation.from_quat(estimate_xyzw).inv()).as_rotvec()


def tilt_errors(estimate_xyzw: Array, truth_xyzw: Array) -> Array:
    """The same about x and y alone, whatever the two headings are."""
    up_body = Rotation.from_quat(truth_xyzw).inv().apply((0, 0, 1))
    x, y, z = Rotation.from_quat(estimate_xyzw).apply(up_body).T
    angle = np.arctan2(np.hypot(x, y), z)
    axis = np.arctan2(-x, y)
    return angle[:, None] * np.c_[np.cos(axis), np.sin(axis)]


def rms_degrees(errors: Array) -> float:
    return float(np.degrees(rms(np.linalg.norm(errors, axis=1))))


class PlanarPath(NamedTuple):
    t: Array
    place: Array
    yaw: Array

    def at(self, t: Array) -> PlanarPath:
        place, yaw = (np.interp(t, self.t, each) for each in (self.place, np.unwrap(self.yaw)))
        return PlanarPath(t, place, yaw)

    def distance(self) -> Array:
        """Travelled up to each stamp."""
        corners = self.at(np.append(np.arange(self.t[0], self.t[-1], CHORD_S), self.t[-1]))
        chords = np.abs(np.diff(corners.place, prepend=corners.place[0]))
        return np.interp(self.t, corners.t, np.cumsum(chords))


def drift(estimate: PlanarPath, truth: PlanarPath) -> float:
    """The mean error at the end of every stretch of `STRETCH_M`, as a share of that length.

    Each stretch begins with the estimate placed and turned onto the truth.
    """
    estimate, distance = estimate.at(truth.t), truth.distance()
    starts = np.flatnonzero(distance <= distance[-1] - STRETCH_M)
    ends = np.searchsorted(distance, distance[starts] + STRETCH_M).clip(max=len(distance) - 1)
    way, true_way = (path.place[ends] - path.place[starts] for path in (estimate, truth))
    return float(np.abs(way * _turns(estimate, truth)[starts] - true_way).mean() / STRETCH_M)


def errors_since_start(estimate: PlanarPath, truth: PlanarPath) -> Array:
    """At the truth's stamps and on the estimate's axes, with the two aligned only at the start."""
    estimate = estimate.at(truth.t)
    true_way = (truth.place - truth.place[0]) / _turns(estimate, truth)[0]
    errors = estimate.place - estimate.place[0] - true_way
    return np.c_[errors.real, errors.imag]


def _turns(estimate: PlanarPath, truth: PlanarPath) -> Array:
    """From the estimate's axes to the truth's, around each stamp, as unit complex numbers."""
    sums = np.r_[0, np.cumsum(np.exp(1j * (truth.yaw - estimate.yaw)))]
    first, last = (np.searchsorted(truth.t, truth.t + side * ALIGNMENT_S / 2) for side in (-1, 1))
    return np.exp(1j * np.angle(sums[last] - sums[first]))
