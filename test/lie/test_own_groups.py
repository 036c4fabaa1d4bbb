"""Groups that a user gives by a basis: the generic logarithm, and what is refused."""

import numpy as np
import pytest
from scipy.linalg import expm

from tsf_ros.lie import SE3, SO3, MatrixGroup

UNIT = np.eye(9).reshape(3, 3, 3, 3)  # UNIT[i, j] has its 1 in row i, column j
SE2 = [UNIT[1, 0] - UNIT[0, 1], UNIT[0, 2], UNIT[1, 2]]
BASES = {
    "SE2": SE2,
    "Sim2": [*SE2, UNIT[0, 0] + UNIT[1, 1]],
    "Heisenberg": [UNIT[0, 1], UNIT[1, 2], UNIT[0, 2]],
    "SL2": [UNIT[0, 1], UNIT[1, 0], UNIT[0, 0] - UNIT[1, 1]],
}


@pytest.mark.parametrize("name", BASES)
@pytest.mark.parametrize("size", [1e-9, 0.1, 2.5])
def test_log_undoes_scipys_exponential(name, size):
    group = MatrixGroup(BASES[name])
    xi = np.random.default_rng(0).uniform(-size, size, (30, group.dimension))
    g = np.array([expm(X) for X in group.hat(xi)])
    np.testing.assert_allclose(group.log(g), xi, atol=1e-14 + 1e-12 * size, rtol=0)


def test_log_with_far_translations_and_turns_up_to_a_half():
    xi = np.array([[angle, 3e6, -1e6] for angle in (0, 0.2, 3.09, 3.11, -3.1415)])
    group = MatrixGroup(SE2)
    np.testing.assert_allclose(group.log(group.exp(xi)), xi, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("basis", "g"),
    [(SE2, [[-1, 0, 2], [0, -1, 3], [0, 0, 1]]), (SE3.basis, np.diag([-1, 1, -1, 1]))],
)
def test_log_of_an_exact_half_turn(basis, g):
    group = MatrixGroup(basis)
    np.testing.assert_allclose(expm(group.hat(group.log(np.array(g, float)))), g, atol=1e-10)


def test_element_without_a_logarithm_is_named():
    with pytest.raises(ValueError, match="no logarithm"):
        MatrixGroup(BASES["SL2"]).log(np.diag([-2, -0.5, 1]))


@pytest.mark.parametrize(
    ("basis", "cause"),
    [
        (SO3.basis[:2], "not closed"),
        ([1e-4 * SE2[0], 1e2 * SE2[1]], "not closed"),
        ([[[1j, 0], [0, -1j]]], "complex"),
        ([[[np.nan]]], "not finite"),
    ],
)
def test_basis_of_no_real_algebra_is_named(basis, cause):
    with pytest.raises(ValueError, match=cause):
        MatrixGroup(basis)
