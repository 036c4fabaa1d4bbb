"""The backward step against a batch solution, and by Monte Carlo."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from tsf_ros.filter import ConcentratedGaussian, Dynamics, Settings, propagate, smooth, update
from tsf_ros.lie import SE3, SO3, RotationGroup
from tsf_ros.models import attitude_with_gyro_bias, body_vector

PAPER, CHEAP = Settings(), Settings(propagation="linearized", whitening="adjoint")


def both_passes(belief, steps, dt, settings):
    """Each step is the dynamics, and the arguments of an update."""
    filtered = [belief]
    for dynamics, *measurement in steps:
        predicted = propagate(filtered[-1], dynamics, dt, settings, max_step=dt)
        filtered.append(update(predicted, *measurement, settings).belief)
    smoothed = [filtered[-1]]
    for belief, (dynamics, *_) in zip(filtered[-2::-1], steps[::-1], strict=True):
        smoothed.append(smooth(belief, dynamics, dt, smoothed[-1], settings, max_step=dt))
    return filtered, smoothed[::-1]


@pytest.mark.parametrize(("settings", "tolerance"), [(PAPER, 1e-4), (CHEAP, 1e-6)])
def test_a_linear_problem_gets_its_least_squares_solution(settings, tolerance):
    """A position and a velocity that walks, beside a rotation that nothing touches."""
    group, dt, count, density = RotationGroup(0, 2), 0.5, 6, 0.4
    A, F = np.eye(5, k=1) * [0, 0, 0, 0, 1], np.array([[1, dt], [0, 1]])
    dynamics = Dynamics(group, lambda g: group.log(g) @ A.T, lambda _: density * np.eye(5)[:, 4:])
    z = np.random.default_rng(0).normal(np.arange(1, count + 1), 0.3)
    steps = [(dynamics, lambda g: group.values(g)[..., :1], [each], [[0.09]]) for each in z]
    prior = ConcentratedGaussian(group, group.identity, np.diag([1e-4] * 3 + [1, 4]))
    _, smoothed = both_passes(prior, steps, dt, settings)

    Q = density**2 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    if settings is CHEAP:  # half the noise at each end
        Q = density**2 * dt / 2 * (np.outer(F[:, 1], F[:, 1]) + np.diag([0, 1]))
    size = 2 * (count + 1)
    rows = np.vstack([np.eye(size) - np.kron(np.eye(count + 1, k=-1), F), np.eye(size)[2::2]])
    weights = np.linalg.inv(block_diag(np.diag([1, 4]), *[Q] * count, 0.09 * np.eye(count)))
    covariance = np.linalg.inv(rows.T @ weights @ rows)
    mean = covariance @ rows.T @ weights @ np.r_[np.zeros(size), z]
    for index, belief in enumerate(smoothed):
        own = slice(2 * index, 2 * index + 2)
        np.testing.assert_allclose(group.values(belief.mean), mean[own], atol=tolerance)
        np.testing.assert_allclose(belief.covariance[3:, 3:], covariance[own, own], atol=tolerance)


def test_smoothed_attitudes_are_closer_and_as_sure_as_they_may_be():
    runs, count, dt, gyro, rng = 40, 5, 0.5, np.array([0.5, -0.3, 0.8]), np.random.default_rng(1)
    prior = ConcentratedGaussian(SE3, SE3.identity, np.diag([0.3**2] * 3 + [0.05**2] * 3))
    dynamics = attitude_with_gyro_bias(gyro, gyro_density=0.03, gyro_bias_walk=0.0)
    scores, angles = [], []
    for start in prior.sample(rng, runs):
        truths, steps, bias = [start], [], SE3.values(start)
        for vector in rng.normal(size=(count, 3)):
            turn = Rotation.from_rotvec(rng.normal((bias - gyro) * dt, 0.03 * dt**0.5))
            truths.append(SE3.element(turn.as_matrix() @ SE3.rotation(truths[-1]), bias))
            z = rng.normal(SE3.rotation(truths[-1]) @ vector, 0.1)
            steps.append((dynamics, body_vector(vector), z, 0.01 * np.eye(3)))
        filtered, smoothed = both_passes(
            prior, steps, dt, Settings(update_iterations=3, propagation="linearized")
        )
        scores.append([belief.chi2(g) for belief, g in zip(smoothed, truths, strict=True)])
        angles.append([each[1].error(truths[1])[:3] for each in (filtered, smoothed)])
    low, high = chi2.ppf([0.002, 0.998], 6 * runs) / (6 * runs)
    assert np.all((low < np.mean(scores, axis=0)) & (np.mean(scores, axis=0) < high))
    live, in_hindsight = np.sqrt(np.mean(np.square(angles), axis=(0, 2)))
    assert in_hindsight < 0.5 * live


def test_beliefs_on_two_groups_are_refused():
    dynamics = Dynamics(SO3, lambda _: np.zeros(3), lambda _: np.eye(3))
    belief = ConcentratedGaussian(SO3, np.eye(3), np.eye(3))
    with pytest.raises(ValueError, match="the later one"):
        smooth(belief, dynamics, 1, ConcentratedGaussian(SE3, SE3.identity, np.eye(6)))
