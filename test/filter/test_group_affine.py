"""Theorem 1 and Corollary 1."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from tsf_ros.filter import AffineFlow, ConcentratedGaussian, Dynamics, is_group_affine
from tsf_ros.lie import SE3, SE23, MatrixGroup, RotationGroup, so3
from tsf_ros.models import (
    attitude_with_gyro_bias,
    extended_pose_with_imu,
    pose_with_twist,
    quaternion_with_gyro,
)

GYRO, ACCEL, GRAVITY = np.array([[0.5, -0.3, 0.8], [1, 2, 9], [0, 0, -9.80665]])
IMU = extended_pose_with_imu(GYRO, ACCEL, gyro_density=0, accel_density=0)


def test_the_papers_three_examples_pass():
    assert is_group_affine(IMU)
    assert is_group_affine(quaternion_with_gyro(GYRO, gyro_density=1))
    assert is_group_affine(pose_with_twist(GYRO, ACCEL, gyro_density=1, velocity_density=1))


def test_the_direct_product_version_of_se23_fails():
    group = RotationGroup(scalars=6)

    def velocity(g):
        acceleration = ACCEL @ group.rotation(g) + GRAVITY
        rate = np.broadcast_to(-GYRO, acceleration.shape)
        return np.concatenate([rate, acceleration, group.values(g)[..., :3]], axis=-1)

    assert not is_group_affine(Dynamics(group, velocity, IMU.diffusion))


@pytest.mark.parametrize("law", ["semidirect", "direct"])
def test_both_gyro_bias_laws_fail(law):
    dynamics = attitude_with_gyro_bias(GYRO, gyro_density=0, gyro_bias_walk=0, group_law=law)
    assert not is_group_affine(dynamics)
    with pytest.raises(ValueError, match="not group-affine"):
        AffineFlow(dynamics)


def test_generator_of_se23_is_the_papers():
    W, zero = so3.hat(-GYRO), np.zeros((3, 3))
    expected = np.block([[W, zero, zero], [so3.hat(ACCEL), W, zero], [zero, np.eye(3), W]])
    np.testing.assert_allclose(AffineFlow(IMU).generator, expected, atol=1e-13)


def test_derivation_obeys_leibniz_and_rebuilds_the_field():
    flow, (a, b) = AffineFlow(IMU), np.random.default_rng(0).normal(size=(2, 9))
    D, g = flow.derivation, SE23.exp(a)
    leibniz = SE23.ad(D @ a) @ b + SE23.ad(a) @ D @ b
    np.testing.assert_allclose(D @ SE23.ad(a) @ b, leibniz, atol=1e-12)
    rebuilt = g @ SE23.hat(SE23.jacobian(a) @ D @ a) + SE23.hat(flow.constant) @ g
    np.testing.assert_allclose(rebuilt, SE23.hat(IMU.velocity(g)) @ g, atol=1e-12)


@pytest.mark.parametrize("dynamics", [IMU, replace(IMU, flow=None)], ids=["flow", "no flow"])
def test_every_sample_of_a_wide_belief_keeps_its_chi2(dynamics):
    start = ConcentratedGaussian(SE23, SE23.exp(np.ones(9)), 0.3 * np.eye(9) + 0.1)
    samples, end = (
        start.sample(np.random.default_rng(0), 50),
        AffineFlow(dynamics).propagate(start, 9),
    )
    np.testing.assert_allclose(end.mean, IMU.flow(start.mean, 9), atol=1e-7)
    np.testing.assert_allclose(end.chi2(IMU.flow(samples, 9)), start.chi2(samples), rtol=1e-6)


def test_two_sided_field_on_a_users_group():
    group = MatrixGroup(SE3.basis)
    left, right = group.hat(np.random.default_rng(0).normal(size=(2, 6)))
    flow = AffineFlow(
        Dynamics.from_vector_field(group, lambda g: left @ g + g @ right, np.zeros_like)
    )
    start = ConcentratedGaussian(group, group.exp(np.ones(6)), np.eye(6))
    np.testing.assert_allclose(flow.generator, group.ad(group.vee(left)), atol=1e-13)
    expected = expm(4 * left) @ start.mean @ expm(4 * right)
    np.testing.assert_allclose(flow.propagate(start, 4).mean, expected, atol=1e-9)
