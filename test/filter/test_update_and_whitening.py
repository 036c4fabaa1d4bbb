"""The update and the whitening against the Kalman filter and Monte Carlo."""

import numpy as np
import pytest

from tsf_ros.filter import ConcentratedGaussian, Settings, propagate, update, whiten
from tsf_ros.lie import SE3, SO3, SU2, RotationGroup
from tsf_ros.models import attitude_with_gyro_bias, body_vector


def test_chi2_of_samples_has_the_right_mean_and_variance():
    belief = ConcentratedGaussian(SE3, SE3.exp(np.arange(6) / 3), 0.05 * (np.eye(6) + 0.5))
    chi2 = belief.chi2(belief.sample(np.random.default_rng(0), 20_000))
    assert (chi2.mean(), chi2.var()) == pytest.approx((1, 1 / 3), abs=0.015)


@pytest.mark.parametrize("iterations", [1, 3])
def test_linear_measurement_is_the_kalman_filter(iterations):
    group, H = RotationGroup(0, 2), np.array([[1.0, 2.0]])
    P = np.array([[2.0, 0.3], [0.3, 1.0]])
    covariance = 0.01 * np.eye(5)
    covariance[3:, 3:] = P
    belief = ConcentratedGaussian(group, group.element(np.eye(3), [1, -1]), covariance)
    settings = Settings(update_iterations=iterations)
    result = update(belief, lambda g: group.values(g) @ H.T, 0.5, 0.2, settings)
    S = (H @ P @ H.T).item() + 0.2
    gain = P @ H[0] / S
    np.testing.assert_allclose(group.values(result.belief.mean), 1.5 * gain + np.array([1, -1]))
    np.testing.assert_allclose(result.belief.covariance[3:, 3:], P - S * np.outer(gain, gain))
    assert (result.innovation.item(), result.chi2) == pytest.approx((1.5, 1.5**2 / S))


def test_iterating_mends_a_sharp_measurement_under_a_wide_prior():
    rng, measure = np.random.default_rng(0), body_vector([0.6, 0, 0.8])
    belief = ConcentratedGaussian(SO3, np.eye(3), 0.17**2 * np.eye(3))
    chi2, tilt = {1: [], 6: []}, {1: [], 6: []}
    for truth in belief.sample(rng, 120):
        z = measure(truth) + 2e-3 * rng.normal(size=3)
        for passes in chi2:
            settings = Settings(update_iterations=passes, whitening_tolerance=1e-6)
            posterior = update(belief, measure, z, 4e-6 * np.eye(3), settings).belief
            chi2[passes].append(posterior.chi2(truth))
            tilt[passes].append(np.linalg.norm(measure(posterior.mean) - measure(truth)))
    assert 0.75 < np.mean(chi2[6]) < 1.3
    assert np.mean(tilt[6]) < 0.5 * np.mean(tilt[1])


def test_whitening_keeps_the_distribution():
    belief = ConcentratedGaussian(SE3, SE3.exp(np.ones(6)), np.diag([0.09, 0.02, 0.01, 1, 2, 0.1]))
    offset = np.array([0.5, -0.6, 0.3, 1, -2, 0.5])
    xi = np.random.default_rng(0).multivariate_normal(offset, belief.covariance, 100_000)
    white = whiten(belief, offset)
    errors, sigma = white.error(belief.at(xi)), np.sqrt(np.diag(white.covariance))
    assert np.abs(errors.mean(axis=0) / sigma).max() < 0.01
    assert np.abs((np.cov(errors.T) - white.covariance) / np.outer(sigma, sigma)).max() < 0.015


def test_covariance_stays_positive_at_the_papers_scales():
    belief = ConcentratedGaussian(SE3, np.eye(4), np.diag([1e-2] * 3 + [1e-19] * 3))
    dynamics = attitude_with_gyro_bias([0, -1e-3, 0], gyro_density=3e-7, gyro_bias_walk=3e-10)
    for step in range(10):
        measure = body_vector(3e-5 * np.array([np.cos(step / 50), np.sin(step / 50), 0.5]))
        belief = propagate(belief, dynamics, 0.1)
        belief = update(belief, measure, measure(belief.mean), 2.5e-15 * np.eye(3)).belief
    sigma = np.sqrt(np.diag(belief.covariance))
    assert np.linalg.eigvalsh(belief.covariance / np.outer(sigma, sigma)).min() > 0
    np.testing.assert_allclose(sigma[3:] ** 2, 1.9e-19, rtol=0.02)


def test_bad_input_is_named():
    belief = ConcentratedGaussian(SO3, np.eye(3), np.eye(3) / 100)
    with pytest.raises(ValueError, match="not finite"):
        update(belief, body_vector([1, 0, 0]), [1, np.nan, 0], np.eye(3))
    with pytest.raises(ValueError, match="does not fit"):
        update(belief, body_vector([1, 0, 0]), [1, 0, 0], np.eye(2))
    with pytest.raises(ValueError, match=r"SU2\.rotation"):
        body_vector([1, 0, 0])(SU2.exp([0.1, 0, 0]))
    with pytest.raises(ValueError, match="covariance must have shape"):
        ConcentratedGaussian(SO3, np.eye(3), np.eye(4))
