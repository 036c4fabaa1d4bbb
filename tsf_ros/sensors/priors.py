"""Constant errors whose size is itself unknown, such as hard iron: 1 % of the field, or 100 %.

A wide prior would soak up the other errors of a good sensor, and a narrow one locks a bad sensor
out. The filter's posterior over its prior is the likelihood, from which follows what any other
prior would have given. So one filter weighs them all, and takes on their mean.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping

import numpy as np

from tsf_ros.fusion import edits
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.kernel.core import ImuWindow, Likelihood
from tsf_ros.rewindable import Rewindable

REVIEW_PERIOD_S, IMU_REVIEW_PERIOD_S = 1.0, 3.0
LEAST_CHANGE = 1.2  # a factor on the variance


class UnknownSize(Rewindable):
    """The prior of one state. `odds` are by standard deviation; the state starts with the first."""

    def __init__(self, key: str, odds: Mapping[float, float]) -> None:
        self._key, self._log_odds = key, [math.log(each) for each in odds.values()]
        self._variances = [stddev**2 for stddev in odds]
        self._variance, self.added_variance = self._variances[0], 0.0
        """By noise since the start, to every prior alike."""

    def unlearn(self, belief: Belief) -> None:
        where = belief.kernel.layout[self._key]
        prior = (self._variance + self.added_variance) * np.eye(where.stop - where.start)
        for kernel in belief.hypotheses.kernels:
            edits.set_marginal(kernel, where, 0 * prior[0], prior)

    def review(self, belief: Belief, *, trust: float = 1.0, may_change: bool = True) -> None:
        """Also publishes how far the other priors would turn the attitude.

        `trust` is the share of the log likelihood that counts.
        """
        added = self.added_variance
        present, priors = self._variance + added, [each + added for each in self._variances]
        likelihood = Likelihood(belief.kernel, self._key, present, trust)
        scores = list(map(operator.add, self._log_odds, map(likelihood.log_evidence, priors)))
        best = max(scores)
        odds = [math.exp(score - best) for score in scores]
        weights = [each / sum(odds) for each in odds]
        mean_stddev = sum(map(operator.mul, weights, map(math.sqrt, priors)))
        wanted = (trust * mean_stddev + (1 - trust) * math.sqrt(priors[0])) ** 2
        if may_change and not 1 / LEAST_CHANGE < wanted / present < LEAST_CHANGE:
            for kernel in belief.hypotheses.kernels:
                edits.change_prior(kernel, kernel.layout[self._key], present, wanted)
            self._variance = wanted - added
            likelihood.take_on(wanted)
        belief.spread.set_margin(self._key, rotation=likelihood.margin(priors, weights))


class ImuErrors(Aid):
    """Refines the priors of the IMU's own errors. Each has odds, and the density of its walk."""

    def __init__(self, states: Mapping[str, tuple[Mapping[float, float], float]]) -> None:
        super().__init__("imu/errors")
        self._states, self._since_s, self._reviewed_s = states, 0.0, 0.0
        self._priors = tuple(UnknownSize(key, odds) for key, (odds, _) in states.items())

    def restart(self, belief: Belief) -> None:
        self._since_s = self._reviewed_s = belief.elapsed_s
        self._priors = tuple(UnknownSize(key, odds) for key, (odds, _) in self._states.items())

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        if belief.elapsed_s - self._reviewed_s >= IMU_REVIEW_PERIOD_S:
            self._reviewed_s = belief.elapsed_s
            self._priors = tuple(prior.copy() for prior in self._priors)
            for prior, (_, walk) in zip(self._priors, self._states.values(), strict=True):
                prior.added_variance = walk**2 * (belief.elapsed_s - self._since_s)
                prior.review(belief)
