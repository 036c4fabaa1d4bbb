"""The backward step of Rauch, Tung and Striebel's smoother, in the tangent spaces of the filter."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array, symmetric
from tsf_ros.filter.dynamics import Dynamics
from tsf_ros.filter.gaussian import ConcentratedGaussian
from tsf_ros.filter.propagation import MAX_STEP_S, propagate
from tsf_ros.filter.settings import PAPER, Settings
from tsf_ros.filter.unscented import UnscentedTransform
from tsf_ros.filter.whitening import whiten

_LINEAR_SPREAD = 1e-3  # sigma points this near give the flow's Jacobian


def smooth(
    belief: ConcentratedGaussian,
    dynamics: Dynamics,
    dt: float,
    later: ConcentratedGaussian,
    settings: Settings = PAPER,
    *,
    max_step: float = MAX_STEP_S,
) -> ConcentratedGaussian:
    """The filter's `belief`, informed by the smoothed one that holds `dt` seconds later.

    The other arguments are those with which `propagate` went on from this belief.
    """
    if later.group.basis.shape != belief.group.basis.shape:
        raise ValueError(f"the belief is on {belief.group}, but the later one on {later.group}")
    predicted = propagate(belief, dynamics, dt, settings, max_step=max_step)
    spread = settings.sigma_spread if settings.propagation == "unscented" else _LINEAR_SPREAD
    transform = UnscentedTransform(belief.group.dimension, spread)
    root, steps = np.linalg.cholesky(belief.covariance), math.ceil(dt / max_step)
    points = belief.at(transform.points(np.zeros(len(root)), root))
    for _ in range(steps):
        points = dynamics.advance(points, dt / steps)
    cross = transform.slope(predicted.error(points)) @ root.T
    gain = np.linalg.solve(predicted.covariance, cross).T

    shift, covariance = _seen_from(predicted, later, settings)
    covariance = belief.covariance + gain @ (covariance - predicted.covariance) @ gain.T
    smoothed = ConcentratedGaussian(belief.group, belief.mean, symmetric(covariance))
    return whiten(smoothed, gain @ shift, settings)


def _seen_from(
    origin: ConcentratedGaussian, other: ConcentratedGaussian, settings: Settings
) -> tuple[Array, Array]:
    """The other's mean and covariance in the origin's ξ, which undoes a whitening."""
    group = origin.group
    if settings.whitening == "adjoint":
        shift = origin.error(other.mean)
        carry = group.adjoint(group.exp(-shift))
        return shift, carry @ other.covariance @ carry.T
    transform = UnscentedTransform(group.dimension, settings.sigma_spread)
    xi = transform.points(np.zeros(group.dimension), np.linalg.cholesky(other.covariance))
    points = origin.error(other.at(xi))
    return transform.mean(points), transform.covariance(points)
