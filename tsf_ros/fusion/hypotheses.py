"""The compiled twin of `Mixture`: rival filters, while a rotation about one axis is unknown."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tsf_ros.arrays import Array
from tsf_ros.filter.mixture import prune
from tsf_ros.fusion import edits
from tsf_ros.kernel.core import BodyVector, Direct, Filter, Spared, VectorSum
from tsf_ros.lie import so3

# The lead changes hands only for a rival e times as likely, so the estimate does not flicker.
LEAD_MARGIN = 1.0

Function = Callable[[Array, Array], Array]
"""Predicts from rows of rotations from the IMU to the world, and of values indexed like ξ."""


class Measurement(NamedTuple):
    """The arguments of the kernel's update."""

    predict: Direct | BodyVector | VectorSum | Function
    z: Sequence[float]
    """NaN on the axes that are not measured."""
    noise: Sequence[float]
    """The covariance's diagonal, or all of it by rows."""
    absolute: bool = False
    """A turn of the whole world would change the reading."""
    spared: Spared = Spared.NOTHING
    """What its disagreement must not move."""

    @classmethod
    def of_states(
        cls,
        kernel: Filter,
        first: str,
        z: Sequence[float],
        noise: Sequence[float],
        spared: Spared = Spared.NOTHING,
    ) -> Measurement:
        """Of the states themselves, from the named one on."""
        return cls(Direct(kernel.layout.offset(first)), z, noise, False, spared)


class Hypotheses:
    """Usually there is just one. The first is the leader, whose mean is published."""

    def __init__(self, kernels: list[Filter], log_weights: Sequence[float] = (0.0,)) -> None:
        self.kernels, self.log_weights = kernels, log_weights

    @classmethod
    def ring(cls, kernel: Filter, axis_world: Array, count: int) -> Hypotheses:
        """Equally likely copies, turned evenly about the axis."""
        kernels = [kernel.__copy__() for _ in range(count)]
        for index, twin in enumerate(kernels):
            edits.turn(twin, so3.exp(2 * math.pi * index / count * axis_world))
        return cls(kernels, (0.0,) * count)

    def __copy__(self) -> Hypotheses:
        return Hypotheses([kernel.__copy__() for kernel in self.kernels], self.log_weights)

    def update(self, measurement: Measurement, gate: float, *, weigh: bool = True) -> float:
        """Update all, if any passes the gate; return the squared distance that stands for them."""
        if len(self.kernels) == 1:
            return self.kernels[0].update(*measurement, gate)[0]
        trials = [kernel.__copy__() for kernel in self.kernels]
        distances, log_likelihoods = zip(
            *(trial.update(*measurement) for trial in trials), strict=True
        )
        if not min(distances) <= gate:
            return min(distances)
        if not weigh:
            self.kernels = trials
            return min(distances)
        sums = map(operator.add, self.log_weights, log_likelihoods)
        log_weights = [total if total > -1e300 else -1e300 for total in sums]  # NaN, too
        best = log_weights.index(max(log_weights))
        kept = prune(log_weights, trials[best].chi2_of(trials))
        order = sorted(kept, key=lambda index: -kept[index] - LEAD_MARGIN * (index == 0))
        self.kernels = [trials[index] for index in order]
        self.log_weights = [kept[index] for index in order]
        return distances[best] if distances[best] <= gate else min(distances)

    def scatter(self) -> Array:
        """The second moment of the poses about the leader's: position, then rotation."""
        return self.kernels[0].scatter_of(self.kernels, self.log_weights)
