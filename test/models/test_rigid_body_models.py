"""The paper's examples against Monte Carlo runs of the physics, in the world frame."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.filter import ConcentratedGaussian, Dynamics, propagate
from tsf_ros.lie import SE3, SE23, SU2
from tsf_ros.models import extended_pose_with_imu, pose_with_twist, quaternion_with_gyro

GYRO, READING, GRAVITY = np.array([[0.5, -0.3, 0.8], [0.4, -0.2, 0.3], [0, 0, -9.80665]])
GYRO_DENSITY, DENSITY = np.array([0.9, 0.8, 0.7]), 0.5
DURATION, STEPS, COUNT = 0.5, 20, 40_000
DT = DURATION / STEPS
# In units of the standard deviations; sampling alone gives a variance an error of 0.007.
TOLERANCE = 0.03


def noisy(rng, reading, density):
    return reading + density / np.sqrt(DT) * rng.normal(size=(COUNT, 3))


def half_turn(rng):
    """The body's rotation during half a step. Vectors are added midway, as Stratonovich has it."""
    return Rotation.from_rotvec(noisy(rng, GYRO, GYRO_DENSITY) * DT / 2)


def quaternion(rng):
    belief = ConcentratedGaussian(SU2, SU2.exp([0.3, 1, -2]), np.diag([0.04, 0.03, 0.02]))
    body = Rotation.from_quat(SU2.quaternion_xyzw(belief.sample(rng, COUNT)))
    for _ in range(STEPS):
        half = half_turn(rng)
        body = body * half * half
    dynamics = quaternion_with_gyro(GYRO, gyro_density=GYRO_DENSITY)
    return belief, dynamics, SU2.element(body.as_quat())


def start(rng, group):
    variances = [0.16, 0.12, 0.08] + [0.1] * (group.dimension - 3)
    belief = ConcentratedGaussian(group, group.exp(np.ones(group.dimension)), np.diag(variances))
    g = belief.sample(rng, COUNT)
    body = Rotation.from_matrix(group.rotation(g)).inv()
    return belief, body, *map(body.apply, np.hsplit(group.values(g), group.vectors))


def element(group, body, *vectors_world):
    back = body.inv()
    return group.element(back.as_matrix(), np.hstack([back.apply(v) for v in vectors_world]))


def pose(rng):
    belief, body, position = start(rng, SE3)
    for _ in range(STEPS):
        body = body * (half := half_turn(rng))
        position = position + body.apply(noisy(rng, READING, DENSITY)) * DT
        body = body * half
    dynamics = pose_with_twist(GYRO, READING, gyro_density=GYRO_DENSITY, velocity_density=DENSITY)
    return belief, dynamics, element(SE3, body, position)


def extended_pose(rng):
    belief, body, velocity, position = start(rng, SE23)
    for _ in range(STEPS):
        body = body * (half := half_turn(rng))
        gain = (body.apply(noisy(rng, READING, DENSITY)) + GRAVITY) * DT
        position, velocity = position + (velocity + gain / 2) * DT, velocity + gain
        body = body * half
    dynamics = extended_pose_with_imu(
        GYRO, READING, gyro_density=GYRO_DENSITY, accel_density=DENSITY
    )
    return belief, dynamics, element(SE23, body, velocity, position)


def mismatch(belief, samples):
    errors, sigma = belief.error(samples), np.sqrt(np.diag(belief.covariance))
    covariance = (np.cov(errors.T) - belief.covariance) / np.outer(sigma, sigma)
    return max(np.abs(errors.mean(axis=0) / sigma).max(), np.abs(covariance).max())


@pytest.mark.parametrize("simulate", [quaternion, pose, extended_pose])
def test_moments_match_monte_carlo_only_with_the_ito_term(simulate, monkeypatch):
    belief, dynamics, samples = simulate(np.random.default_rng(0))
    with_term = mismatch(propagate(belief, dynamics, DURATION), samples)
    monkeypatch.setattr(Dynamics, "_ito_correction", lambda *_: 0.0)
    without = mismatch(propagate(belief, dynamics, DURATION), samples)
    assert with_term < TOLERANCE < without / 2


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="gyro must be three"):
        quaternion_with_gyro([0, np.nan, 0], gyro_density=1)
    with pytest.raises(ValueError, match="accel_density cannot be negative"):
        extended_pose_with_imu(GYRO, READING, gyro_density=1, accel_density=-1)
