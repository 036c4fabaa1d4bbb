"""A weighted mixture of concentrated Gaussians, for errors too large for a single one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array, symmetric
from tsf_ros.filter.dynamics import Dynamics
from tsf_ros.filter.gaussian import ConcentratedGaussian
from tsf_ros.filter.measurement import update
from tsf_ros.filter.propagation import MAX_STEP_S, propagate
from tsf_ros.filter.settings import PAPER, Settings

# A component this much less likely than the best is given up.
LOG_WEIGHT_FLOOR = -20.0
# With a χ²_G below this against the best, a component has become the same one.
MERGE_CHI2 = 1 / 24


def prune(log_weights: Sequence[float], chi2: Sequence[float]) -> dict[int, float]:
    """The log weights that remain, by index, relative to the best.

    `chi2` is the χ²_G of each mean under the best component, which absorbs its twins.
    """
    weights = np.nan_to_num(np.array(log_weights), nan=-1e300)
    best, twins = int(np.argmax(weights)), np.less(chi2, MERGE_CHI2)
    twins[best] = True
    weights -= np.logaddexp.reduce(weights[twins])
    rivals = np.flatnonzero(~twins & (weights > LOG_WEIGHT_FLOOR))
    return {best: 0.0} | {int(index): float(weights[index]) for index in rivals}


@dataclass(frozen=True, eq=False)
class Mixture:
    """Rival beliefs. Updates weigh them by likelihood, and prune them until one is left."""

    components: tuple[ConcentratedGaussian, ...]
    log_weights: tuple[float, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.components) == len(self.log_weights):
            raise ValueError("a mixture needs at least one component, and a log weight for each")

    @classmethod
    def ring(cls, belief: ConcentratedGaussian, generator: ArrayLike, count: int) -> Mixture:
        """Equally likely copies with means `mean exp(θ generator)`, θ evenly around the circle.

        The belief's own standard deviation along the ring should be about π / count.
        """
        angles = np.arange(count) * 2 * np.pi / count
        means = belief.mean @ belief.group.exp(np.multiply.outer(angles, generator))
        copies = (ConcentratedGaussian(belief.group, mean, belief.covariance) for mean in means)
        return cls(tuple(copies), (0.0,) * count)

    @property
    def weights(self) -> Array:
        return np.exp(np.array(self.log_weights) - np.logaddexp.reduce(self.log_weights))

    def covering(self) -> ConcentratedGaussian:
        """The likeliest component, widened by the scatter of the others about it."""
        best = self.components[int(np.argmax(self.log_weights))]
        offsets = best.error(np.array([component.mean for component in self.components]))
        scatter = symmetric((self.weights * offsets.T) @ offsets)
        return ConcentratedGaussian(best.group, best.mean, best.covariance + scatter)

    def propagate(
        self,
        dynamics: Dynamics,
        dt: float,
        settings: Settings = PAPER,
        *,
        max_step: float = MAX_STEP_S,
    ) -> Mixture:
        moved = (propagate(c, dynamics, dt, settings, max_step=max_step) for c in self.components)
        return Mixture(tuple(moved), self.log_weights)

    def update(
        self,
        measure: Callable[[Array], Array],
        z: ArrayLike,
        noise: ArrayLike,
        settings: Settings = PAPER,
    ) -> Mixture:
        results = [update(component, measure, z, noise, settings) for component in self.components]
        log_weights = np.add(self.log_weights, [result.log_likelihood for result in results])
        best = results[int(np.argmax(log_weights))].belief
        means = np.array([result.belief.mean for result in results])
        kept = prune(log_weights.tolist(), best.chi2(means).tolist())
        return Mixture(tuple(results[index].belief for index in kept), tuple(kept.values()))
