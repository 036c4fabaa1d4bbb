import numpy as np
import pytest

from tsf_ros.filter import ConcentratedGaussian, Dynamics, Mixture, Settings, propagate
from tsf_ros.filter.mixture import prune
from tsf_ros.lie import SO3
from tsf_ros.models import body_vector

UP = np.array([0.0, 0.0, 1.0])
SETTINGS = Settings(update_iterations=3, whitening_tolerance=1e-9)


def ring():
    return Mixture.ring(ConcentratedGaussian(SO3, np.eye(3), (np.pi / 12) ** 2 * np.eye(3)), UP, 12)


def test_a_vector_along_the_axis_tells_nothing_and_the_covariance_says_so():
    mixture = ring().update(body_vector(UP), UP, 1e-4 * np.eye(3), SETTINGS)
    np.testing.assert_allclose(mixture.weights, np.full(12, 1 / 12))
    sigma = np.sqrt(np.diag(mixture.covering().covariance))
    assert sigma[2] == pytest.approx(np.pi / np.sqrt(3), rel=0.03)
    assert sigma[:2].max() < 0.012


@pytest.mark.parametrize("heading", [0.26, 2.0, -3.1])
def test_a_second_vector_leaves_the_true_heading(heading):
    truth, mixture = SO3.exp(heading * UP), ring()
    still = Dynamics(SO3, lambda _: np.zeros(3), lambda _: 0.01 * np.eye(3))
    for vector in [UP, [1, 0, 0]] * 2:
        mixture = mixture.update(body_vector(vector), truth @ vector, 1e-4 * np.eye(3), SETTINGS)
    mixture = mixture.propagate(still, 0.1, SETTINGS)
    assert len(mixture.components) == 1
    assert np.linalg.norm(mixture.covering().error(truth)) < 0.005


def test_components_propagate_as_single_beliefs_do():
    spin = Dynamics(SO3, lambda g: g[..., 0], lambda _: 0.1 * np.eye(3))
    settings, mixture = Settings(propagation="linearized"), ring()
    moved = mixture.propagate(spin, 1.0, settings, max_step=1.0)
    alone = propagate(mixture.components[1], spin, 1.0, settings, max_step=1.0)
    np.testing.assert_array_equal(moved.components[1].covariance, alone.covariance)


def test_a_mixture_needs_components_and_their_weights():
    belief = ring().components[0]
    with pytest.raises(ValueError, match="at least one component"):
        Mixture.ring(belief, UP, 0)
    with pytest.raises(ValueError, match="a log weight for each"):
        Mixture((belief, belief), (0.0,))


def test_pruning_drops_the_unlikely_and_merges_twins():
    kept = prune([-1.0, 0.0, -50.0, -0.5, np.nan], [9.0, 0.0, 9.0, 0.01, 9.0])
    assert kept == pytest.approx({1: 0.0, 0: -1 - np.log(1 + np.exp(-0.5))})
