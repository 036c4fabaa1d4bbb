"""Propagation of a concentrated Gaussian through a Langevin equation."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array, symmetric
from tsf_ros.filter.dynamics import Dynamics
from tsf_ros.filter.gaussian import ConcentratedGaussian
from tsf_ros.filter.settings import PAPER, Settings
from tsf_ros.filter.unscented import UnscentedTransform
from tsf_ros.filter.whitening import whiten

# In one RK4 step, noise may add at most this share to the covariance in any direction.
MAX_GROWTH = 0.25
MAX_STEP_S = 0.1
_FLOW_STEP = 1e-6


def propagate(
    belief: ConcentratedGaussian,
    dynamics: Dynamics,
    dt: float,
    settings: Settings = PAPER,
    *,
    max_step: float = MAX_STEP_S,
) -> ConcentratedGaussian:
    """The belief `dt` seconds later, whitened. No step of the integrator exceeds `max_step`."""
    if not (0 <= dt < math.inf and max_step > 0):
        raise ValueError(f"need a finite dt ≥ 0 and max_step > 0, not {dt} and {max_step}")
    if belief.group.basis.shape != dynamics.group.basis.shape:
        raise ValueError(f"the belief is on {belief.group}, but the dynamics on {dynamics.group}")
    if settings.propagation == "unscented":
        return _unscented(belief, dynamics, dt, settings, max_step)
    steps = math.ceil(dt / max_step)
    for _ in range(steps):
        belief = _linearized(belief, dynamics, dt / steps)
    return belief


def _unscented(
    belief: ConcentratedGaussian, dynamics: Dynamics, dt: float, settings: Settings, max_step: float
) -> ConcentratedGaussian:
    """The continuous-time unscented transform, by RK4 on the mean and a square root A of P.

    Ȧ = F A + ½ E[G Gᵀ] A⁻ᵀ gives the paper's moment equations and keeps P = A Aᵀ positive.
    Unlike a Cholesky factor, this A does not turn stiff when a thin ellipsoid rotates.
    """
    transform = UnscentedTransform(belief.group.dimension, settings.sigma_spread)

    def rates(moments: Array, mean: Array) -> tuple[Array, float]:
        offset, root = moments[:, 0], moments[:, 1:]
        drift, G = dynamics.tangent_sde(transform.points(offset, root), mean)
        noise = np.einsum("s,sil,sjl->ij", transform.weights, G, G)
        inverse_transpose = np.linalg.inv(root).T
        widening = noise @ inverse_transpose
        rate = np.column_stack([transform.mean(drift), transform.slope(drift) + widening / 2])
        return rate, float(np.sum(inverse_transpose * widening))

    mean, root = belief.mean, np.linalg.cholesky(belief.covariance)
    moments = np.column_stack([np.zeros(len(root)), root])
    while dt > 0:
        k1, growth = rates(moments, mean)
        h = dt / math.ceil(dt * max(1 / max_step, growth / MAX_GROWTH))
        halfway = dynamics.advance(mean, h / 2)
        mean = dynamics.advance(halfway, h / 2)
        k2, _ = rates(moments + h / 2 * k1, halfway)
        k3, _ = rates(moments + h / 2 * k2, halfway)
        k4, _ = rates(moments + h * k3, mean)
        moments = moments + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        dt -= h
    offset, root = moments[:, 0], moments[:, 1:]
    return whiten(ConcentratedGaussian(belief.group, mean, root @ root.T), offset, settings)


def _linearized(
    belief: ConcentratedGaussian, dynamics: Dynamics, dt: float
) -> ConcentratedGaussian:
    """The Jacobian of the flow carries the covariance; half the noise enters at each end."""
    group, mean = belief.group, dynamics.advance(belief.mean, dt)
    probes = _FLOW_STEP * np.stack([np.eye(group.dimension), -np.eye(group.dimension)])
    ahead, behind = group.log(dynamics.advance(belief.at(probes), dt) @ group.inverse(mean))
    transition = (ahead - behind).T / (2 * _FLOW_STEP)
    before, after = dynamics.diffusion(belief.mean), dynamics.diffusion(mean)
    covariance = transition @ (belief.covariance + dt / 2 * before @ before.T) @ transition.T
    return ConcentratedGaussian(group, mean, symmetric(covariance + dt / 2 * after @ after.T))
