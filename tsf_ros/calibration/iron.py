"""Hard and soft iron from a tumbling magnetometer, whose readings lie on an ellipsoid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

from tsf_ros.arrays import Array
from tsf_ros.calibration import CalibrationError

MAX_FITTED = 20_000
# The readings' range leaves out 1 % at each end, but no more than this, or a brief turn would go.
MOST_STRAYS = 200
# The least variance of the directions along any axis: 1/3 for a sphere, 1/12 for half of one.
MIN_COVERAGE = 0.06
# The same for the quadric's terms, which two or three flat turns leave open: 2/15 for a sphere.
MIN_SHAPE_COVERAGE = 1e-3
MAX_RESIDUAL = 0.08
MAX_AXIS_RATIO = 3.0
_UPPER = np.triu_indices(3)


class IronFit(NamedTuple):
    """soft_iron @ (reading − hard_iron) has the length `strength`; `soft_iron` keeps volumes."""

    hard_iron: Array
    soft_iron: Array
    strength: float
    residual: float
    """The scatter of the corrected length, as a share of it."""


def fit_iron(readings: Array) -> IronFit:
    """`readings` are finite. An error gives only the cause, as flat turns may still do."""
    points = spread_evenly(readings)
    centre = np.median(points, axis=0)
    size = np.median(np.linalg.norm(points - centre, axis=1))
    if not size > 0:
        raise CalibrationError("the field never changes")
    points = (points - centre) / size
    variances = np.linalg.eigvalsh(np.cov(points.T))
    if variances[0] < MIN_COVERAGE * variances.sum():
        raise CalibrationError("the rotations cover too little: about one axis at most")

    def misses(unknowns: Array) -> Array:
        return np.linalg.norm((points - unknowns[:3]) @ _symmetric(unknowns[3:]), axis=1) - 1

    start = np.concatenate([np.zeros(3), np.eye(3)[_UPPER]])
    solution = least_squares(misses, start, loss="cauchy", f_scale=0.03, max_nfev=100)
    offset, shape = solution.x[:3], _symmetric(solution.x[3:])
    residual = float(1.4826 * np.median(np.abs(solution.fun)))
    if residual > MAX_RESIDUAL:
        raise CalibrationError(f"the readings lie {residual:.0%} off the best ellipsoid")
    axes = np.linalg.eigvalsh(shape)
    inliers = points[np.abs(solution.fun) < 4 * residual + 1e-9]
    if not (axes[0] > axes[2] / MAX_AXIS_RATIO and _covers((inliers - offset) @ shape)):
        raise CalibrationError("the rotations cover too little to fix the ellipsoid")
    gain = float(np.cbrt(np.prod(axes)))
    return IronFit(centre + size * offset, shape / gain, size / gain, residual)


def spread_evenly(readings: Array) -> Array:
    """One sample for each small cell, so that a long rest does not outweigh the tumbling."""
    strays = min(0.01, MOST_STRAYS / len(readings))
    low, high = np.quantile(median_filter(readings, size=(5, 1)), [strays, 1 - strays], axis=0)
    extent = np.max(high - low)
    near = readings[np.all(np.abs(readings - (low + high) / 2) <= 2 * extent, axis=1)]
    cells = np.floor((near - low) / (extent / 30 or 1.0)).astype(np.int64)
    _, cell_of, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    means = np.stack([np.bincount(cell_of.ravel(), column) / counts for column in near.T], axis=1)
    return means[:: len(means) // MAX_FITTED + 1]


def _covers(corrected: Array) -> bool:
    directions = corrected / np.linalg.norm(corrected, axis=1, keepdims=True)
    x, y, z = directions.T
    harmonics = np.stack([x, y, z, x * y, y * z, z * x, (x * x - y * y) / 2, z * z])
    return bool(
        np.linalg.eigvalsh(np.cov(directions.T))[0] > MIN_COVERAGE
        and np.linalg.eigvalsh(np.cov(harmonics))[0] > MIN_SHAPE_COVERAGE
    )


def _symmetric(upper: Array) -> Array:
    matrix = np.zeros((3, 3))
    matrix[_UPPER] = matrix.T[_UPPER] = upper
    return matrix
