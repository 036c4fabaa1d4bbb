"""One suite for every group, against SciPy's expm, quadrature and finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec
from scipy.linalg import expm

from tsf_ros.lie import SE3, SE23, SO3, MatrixGroup, RotationGroup, so3

GROUPS = {
    "SO3": SO3,
    "SE3": SE3,
    "SE23": SE23,
    "SO3 x R3": RotationGroup(0, 3),
    "k=4 m=2": RotationGroup(4, 2),
    "SE3 from its basis": MatrixGroup(SE3.basis),
}
ANGLES = [0.0, 1e-8, 1e-3, 0.999, 1.001, 2.5, np.pi - 1e-7]


@pytest.fixture(params=GROUPS, scope="module")
def group(request):
    return GROUPS[request.param]


def coordinates(group, angle, seed=0):
    xi = np.random.default_rng(seed).normal(size=group.dimension)
    xi[:3] *= angle / np.linalg.norm(xi[:3])
    return xi


@pytest.mark.parametrize("angle", ANGLES)
def test_exp_and_log(group, angle):
    xi = coordinates(group, angle)
    np.testing.assert_allclose(group.exp(xi), expm(group.hat(xi)), atol=1e-13)
    tolerance = 1e-13 if isinstance(group, RotationGroup) else 1e-7
    np.testing.assert_allclose(group.log(expm(group.hat(xi))), xi, atol=tolerance)


def test_tiny_rotation_keeps_its_digits():
    delta = np.array([1e-8, -2e-8, 3e-9])
    np.testing.assert_allclose(so3.log(so3.exp(delta)), delta, rtol=1e-14)


@pytest.mark.parametrize("axis", [*np.eye(3), np.ones(3) / np.sqrt(3)])
def test_half_turn(axis):
    R = 2 * np.outer(axis, axis) - np.eye(3)
    np.testing.assert_allclose(np.abs(so3.log(R)), np.pi * axis, atol=1e-14)


@pytest.mark.parametrize("angle", ANGLES)
def test_jacobians_are_their_integrals(group, angle):
    xi = coordinates(group, angle)
    integral, _ = quad_vec(lambda s: expm(-s * group.ad(xi)), 0, 1, epsrel=1e-13)
    np.testing.assert_allclose(group.jacobian(xi), integral, atol=1e-13)
    np.testing.assert_allclose(group.w_matrix(-xi), np.linalg.inv(integral), atol=1e-12)


@pytest.mark.parametrize("angle", ANGLES)
def test_n_is_the_papers_double_integral(angle):
    delta, u = np.split(coordinates(SE3, angle), 2)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    nodes, weights, K = (nodes + 1) / 2, weights / 2, so3.hat(delta)

    def integrand(t):
        inner = t * sum(w * expm(-s * t * K) @ u for s, w in zip(nodes, weights, strict=True))
        return expm(t * K) @ so3.hat(inner)

    expected = np.tensordot(weights, [integrand(t) for t in nodes], axes=1)
    np.testing.assert_allclose(so3.n_matrix(delta, u), expected, atol=1e-13)


@settings(max_examples=15)
@given(st.floats(0, 1.5), st.floats(0, 1.5), st.integers(0, 1000))
def test_adjoints_inverse_and_bch(group, first, second, seed):
    a, b = coordinates(group, first, seed), coordinates(group, second, seed + 1)
    A, B, g = group.hat(a), group.hat(b), expm(group.hat(a))
    np.testing.assert_allclose(group.inverse(g) @ g, group.identity, atol=1e-13)
    np.testing.assert_allclose(group.hat(group.ad(a) @ b), A @ B - B @ A, atol=1e-13)
    np.testing.assert_allclose(group.hat(group.adjoint(g) @ b), g @ B @ expm(-A), atol=1e-12)
    np.testing.assert_allclose(expm(group.hat(group.bch(a, b))), g @ expm(B), atol=1e-11)


def test_batches_equal_single_elements(group):
    xi = np.array([[coordinates(group, angle, seed) for angle in (0, 2)] for seed in range(3)])
    for function in (group.exp, group.ad, group.jacobian, group.w_matrix):
        np.testing.assert_allclose(function(xi)[2, 1], function(xi[2, 1]), atol=1e-14)
    for function in (group.log, group.inverse, group.adjoint):
        g = group.exp(xi)
        np.testing.assert_allclose(function(g)[2, 1], function(g[2, 1]), atol=1e-14)


def test_bad_basis_is_named():
    with pytest.raises(ValueError, match="linearly dependent"):
        MatrixGroup([SO3.basis[0]] * 2)
    with pytest.raises(ValueError, match="square"):
        MatrixGroup(np.zeros((2, 3, 4)))
