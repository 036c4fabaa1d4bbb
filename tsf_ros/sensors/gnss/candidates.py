"""The noise that a receiver and an IMU may have, and what their likelihoods make of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsf_ros.arrays import Array

# The evidence against a candidate is capped, so that it can return when the noise changes.
LOG_LIKELIHOOD_FLOOR = -30.0
_UNSMOOTHED = 1e-3
_NO_SHARE = 1e-4


class Receiver(NamedTuple):
    """The variances are shares of the stated one."""

    white: float
    slow: float
    correlation_s: float = 60.0
    smoothing_s: float = _UNSMOOTHED
    """Most receivers filter their solution, so that its error is smooth."""


_AS_STATED = [
    Receiver(1, _NO_SHARE),
    Receiver(0.75, 0.25),
    *(Receiver(white, 1 - white, tau) for white in (0.05, 0.2, 0.5) for tau in (20, 200)),
    *(Receiver(0.01, 0.99, tau) for tau in (6, 20, 60, 200)),
    *(
        Receiver(0.001, 1, tau, smoothing)
        for tau in (25, 70, 200)
        for smoothing in (0.6, 1.2, 2.5, 5)
    ),
]
_WORSE = [
    *(Receiver(white, _NO_SHARE) for white in (2, 5, 15, 50)),
    *(Receiver(slow / 30, slow, 15) for slow in (10, 100)),
    *(Receiver(0.001 * slow, slow, 30, 4) for slow in (8, 60)),
]
RECEIVERS = np.array(_AS_STATED + _WORSE)
_WHITE_LOG_ODDS, _WORSE_LOG_ODDS = 1.5, -8.0
PLAUSIBLE_WEIGHT = 0.02

# Factors on the IMU's nominal noise, in octaves. Each family varies some members of `ImuNoise`,
# and leaves the others at their present estimates.
_FAMILIES = (
    ([0], np.arange(-5.0, 5)),
    ([1], np.arange(-4.0, 5)),
    ([2, 3], np.arange(-4.0, 3, 2)),
)
_ENDS = np.cumsum([len(octaves) for _, octaves in _FAMILIES])
IMUS = int(_ENDS[-1])
PRIOR_OCTAVES = 1.2


def likely_receiver(evidence: Array | float, *, may_be_worse: bool) -> tuple[Receiver, Receiver]:
    """The posterior mean, of the variances and of the rate at which the slow one is renewed.

    With too little white noise, good fixes look like outliers. So the second, which is for the
    filter, has no less than any candidate that is still plausible and within what is stated.
    """
    prior = np.zeros(len(RECEIVERS))
    prior[0] = _WHITE_LOG_ODDS
    prior[len(_AS_STATED) :] = _WORSE_LOG_ODDS if may_be_worse else -np.inf
    weights = _weights(prior + evidence)
    white, slow, _, smoothing_s = (weights @ RECEIVERS).tolist()
    renewal = float(weights @ (RECEIVERS[:, 1] / RECEIVERS[:, 2]))
    mean = Receiver(white, slow, slow / renewal, smoothing_s)
    plausible = RECEIVERS[:, 0] * np.minimum(weights / PLAUSIBLE_WEIGHT, 1)
    return mean, mean._replace(white=max(white, float(plausible[: len(_AS_STATED)].max())))


def imu_factors(present: tuple[float, ...]) -> Array:
    """A row for each candidate."""
    factors = np.tile(present, (IMUS, 1))
    for (members, octaves), end in zip(_FAMILIES, _ENDS, strict=True):
        factors[end - len(octaves) : end, members] = 2 ** octaves[:, None]
    return factors


def likely_factors(evidence: Array, expected: Array) -> Array:
    """The posterior mean in octaves, under a prior around the expected factors."""
    factors = np.ones(len(expected))
    for (members, octaves), own in zip(_FAMILIES, np.split(evidence, _ENDS[:-1]), strict=True):
        prior = -(((octaves - np.log2(expected[members[0]])) / PRIOR_OCTAVES) ** 2) / 2
        factors[members] = 2 ** (_weights(prior + own) @ octaves)
    return factors


def receiver_evidence(old: Array | float, kept: float, log_likelihoods: Array) -> Array:
    return _floored(kept * old + log_likelihoods)


def imu_evidence(old: Array | float, kept: float, log_likelihoods: Array) -> Array:
    families = np.split(kept * old + log_likelihoods, _ENDS[:-1])
    return np.concatenate([_floored(family) for family in families])


def _floored(evidence: Array) -> Array:
    return np.maximum(evidence - evidence.max(), LOG_LIKELIHOOD_FLOOR)


def _weights(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()
