"""A user's group and vector field run through the same filter as the built-in ones."""

import numpy as np
import pytest

from tsf_ros.filter import ConcentratedGaussian, Dynamics, Settings, propagate, whiten
from tsf_ros.lie import SE3, MatrixGroup, so3
from tsf_ros.models import attitude_with_gyro_bias

GYRO, GROUP = np.array([0.5, -0.3, 0.8]), MatrixGroup(SE3.basis)
MEAN, COVARIANCE = SE3.exp([0.3, 1, -2, 0.2, -0.1, 0.3]), 0.02 * np.eye(6) + 0.01


def test_field_that_is_not_group_affine_gives_the_built_in_result():
    def field(g):
        rate = np.zeros_like(g)
        rate[..., :3, :3] = so3.hat(g[..., :3, 3] - GYRO) @ g[..., :3, :3]
        return rate

    built_in = attitude_with_gyro_bias(GYRO, gyro_density=0.2, gyro_bias_walk=0.05)
    own = Dynamics.from_vector_field(GROUP, field, built_in.diffusion)
    result = propagate(ConcentratedGaussian(GROUP, MEAN, COVARIANCE), own, 0.1)
    expected = propagate(ConcentratedGaussian(SE3, MEAN, COVARIANCE), built_in, 0.1)
    np.testing.assert_allclose(result.mean, expected.mean, atol=1e-7)
    np.testing.assert_allclose(result.covariance, expected.covariance, atol=1e-7)


@pytest.mark.parametrize(
    ("field", "cause"), [(lambda g: g, "leaves the group"), (lambda g: np.ones(6), "shape")]
)
def test_bad_field_is_named(field, cause):
    with pytest.raises(ValueError, match=cause):
        Dynamics.from_vector_field(GROUP, field, lambda g: np.eye(6)).advance(MEAN, 0.1)


def test_whitening_stops_at_the_rounding_of_the_logarithm():
    class Counting(MatrixGroup):
        calls = 0

        def log(self, g):
            self.calls += 1
            return super().log(g)

    group, offset = Counting(SE3.basis), np.full(6, 0.3)
    unreachable = Settings(whitening_tolerance=0)
    result = whiten(ConcentratedGaussian(group, MEAN, COVARIANCE), offset, unreachable)
    expected = whiten(ConcentratedGaussian(SE3, MEAN, COVARIANCE), offset)
    assert group.calls < 15
    np.testing.assert_allclose(result.mean, expected.mean, atol=1e-13)
    np.testing.assert_allclose(result.covariance, expected.covariance, atol=1e-13)
