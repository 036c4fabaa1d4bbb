"""What a measurement observes, found from its function, so that recovery touches nothing else."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import Filter

# A reading that depends on several is blamed on the first: a lever arm brings in the attitude too.
_BLAMED_FIRST = ("position", "velocity", "attitude")
_STEP = 1e-4
_RANK_TOLERANCE = 1e-3


class Observation(NamedTuple):
    state: str
    projector: Array
    """Onto the directions within that state which change the reading."""
    correction: Array
    """The smallest change of that state which would explain the reading."""


def miss(kernel: Filter, measurement: Measurement) -> Array:
    """The reading less the mean's prediction; NaN on the axes that are not measured."""
    centre = np.zeros((1, kernel.layout.dimension))
    return measurement.z - kernel.predict(measurement.predict, len(measurement.z), centre)[0]


def observe(kernel: Filter, measurement: Measurement) -> Observation | None:
    """None if no state changes the reading."""
    layout, residual = kernel.layout, miss(kernel, measurement)
    measured = np.isfinite(residual)
    for state in dict.fromkeys([*filter(layout.__contains__, _BLAMED_FIRST), *layout.slices]):
        steps = _STEP * np.eye(layout.dimension)[layout[state]]
        z = kernel.predict(measurement.predict, len(residual), np.vstack([steps, -steps]))
        H = (z[: len(steps)] - z[len(steps) :]).T[measured] / (2 * _STEP)
        if 0 < np.abs(H).sum() < math.inf:
            inverse = np.linalg.pinv(H, _RANK_TOLERANCE)
            return Observation(state, inverse @ H, inverse @ residual[measured])
    return None
