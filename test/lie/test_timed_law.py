"""The time-parameterised group law on attitude and gyro bias."""

import numpy as np
import pytest

from tsf_ros.lie import SE3, SO3, timed_product

A, B, C = SE3.exp(np.random.default_rng(0).normal(size=(3, 5, 6)) / 2)


@pytest.mark.parametrize("t", [-0.4, 0, 0.7])
def test_it_is_a_group_law(t):
    left = timed_product(timed_product(A, B, t), C, t)
    np.testing.assert_allclose(left, timed_product(A, timed_product(B, C, t), t), atol=1e-13)
    np.testing.assert_allclose(timed_product(SE3.identity, A, t), A, atol=1e-13)
    np.testing.assert_allclose(timed_product(A, SE3.inverse(A), t) - np.eye(4), 0, atol=1e-13)


def test_it_leaves_se3_by_the_papers_first_order_term():
    t, turned = 1e-5, SE3.values(A @ B) - SE3.values(A)
    slope = SE3.values(timed_product(A, B, t) - timed_product(A, B, 0)) / t
    np.testing.assert_allclose(slope, -np.cross(SE3.values(A), turned) / 2, atol=1e-5)


def test_the_flow_respects_it_in_attitude_but_not_in_bias():
    t = 0.7

    def flow(g):
        return SE3.element(SO3.exp(-t * SE3.values(g)) @ SE3.rotation(g), SE3.values(g))

    defect = flow(timed_product(A, B, t)) - timed_product(flow(A), flow(B), t)
    assert np.abs(SE3.rotation(defect)).max() < 1e-13
    assert np.abs(SE3.values(defect)).max() > 0.05
    assert np.abs(SE3.rotation(flow(A @ B) - flow(A) @ flow(B))).max() > 0.02
