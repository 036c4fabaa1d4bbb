"""Propagation against Monte Carlo simulation of the Langevin equation."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.filter import ConcentratedGaussian, Dynamics, Settings, propagate
from tsf_ros.lie import SE3, SO3, RotationGroup
from tsf_ros.models import attitude_with_gyro_bias
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout

GYRO = np.array([0.5, -0.3, 0.8])
LAWS = {"semidirect": SE3, "direct": RotationGroup(0, 3)}


def simulate(belief, density, walk, duration, count=40_000, steps=25):
    """Step rotations and biases as the physics says, with no use of the group law."""
    rng, dt = np.random.default_rng(0), duration / steps
    g = belief.sample(rng, count)
    R, bias = Rotation.from_matrix(belief.group.rotation(g)), belief.group.values(g)
    for _ in range(steps):
        eta, zeta = rng.normal(size=(2, count, 3)) * np.sqrt(dt)
        R = Rotation.from_rotvec(-(GYRO - bias - walk * zeta / 2) * dt + density * eta) * R
        bias = bias + walk * zeta
    return belief.group.element(R.as_matrix(), bias)


@pytest.mark.parametrize("law", LAWS)
def test_moments_match_monte_carlo_at_large_noise(law):
    group = LAWS[law]
    mean = group.element(SO3.exp([0.3, 1, -2]), [0.2, -0.1, 0.3])
    belief = ConcentratedGaussian(group, mean, np.diag([0.09, 0.02, 0.01, 0.01, 0.02, 0.005]))
    dynamics = attitude_with_gyro_bias(GYRO, gyro_density=0.6, gyro_bias_walk=0.1, group_law=law)
    result = propagate(belief, dynamics, 0.5)
    errors = result.error(simulate(belief, 0.6, 0.1, 0.5))
    sigma = np.sqrt(np.diag(result.covariance))
    assert np.abs(errors.mean(axis=0) / sigma).max() < 0.02
    assert np.abs((np.cov(errors.T) - result.covariance) / np.outer(sigma, sigma)).max() < 0.025


def test_ito_term_is_the_known_pull_to_the_centre():
    dynamics = Dynamics(SO3, lambda _: np.zeros(3), lambda _: 0.5 * np.eye(3))
    xi = np.array([0.01, -0.02, 0.005])
    drift, _ = dynamics.tangent_sde(xi, np.eye(3))
    np.testing.assert_allclose(drift, -(0.5**2) / 6 * xi, rtol=1e-4)


def test_linearized_agrees_when_errors_are_small():
    belief = ConcentratedGaussian(SE3, SE3.exp([1, 0, 2, 0.01, 0, 0.02]), 1e-6 * np.eye(6))
    dynamics = attitude_with_gyro_bias(GYRO, gyro_density=1e-3, gyro_bias_walk=1e-4)
    cheap = propagate(belief, dynamics, 1, Settings(propagation="linearized"))
    np.testing.assert_allclose(
        cheap.covariance, propagate(belief, dynamics, 1).covariance, atol=1e-10
    )


def test_mean_without_a_known_flow_is_fourth_order():
    model = InertialModel(Layout(["velocity", "position"]), np.zeros(9), np.array([0, 0, -9.8]))
    exact = model.dynamics(GYRO, [1, 2, 9])
    stepped, g = Dynamics(exact.group, exact.velocity, exact.diffusion), exact.group.exp(np.ones(9))
    coarse, fine = (np.abs(stepped.advance(g, h) - exact.advance(g, h)).max() for h in (0.4, 0.2))
    assert 20 < coarse / fine < 50


def test_noise_far_above_the_covariance_is_not_stiff():
    dynamics = Dynamics(SO3, lambda _: GYRO, lambda _: 1e-2 * np.eye(3))
    result = propagate(ConcentratedGaussian(SO3, np.eye(3), 1e-10 * np.eye(3)), dynamics, 0.1)
    np.testing.assert_allclose(result.covariance, 1e-5 * np.eye(3), atol=1e-9)


def test_backward_time_is_refused():
    dynamics = Dynamics(SO3, lambda _: GYRO, lambda _: np.eye(3))
    with pytest.raises(ValueError, match="dt"):
        propagate(ConcentratedGaussian(SO3, np.eye(3), np.eye(3)), dynamics, -1)
