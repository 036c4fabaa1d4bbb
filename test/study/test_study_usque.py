"""USQUE against closed forms, Monte Carlo and the TSF, where errors are small."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.filter import ConcentratedGaussian, propagate, update
from tsf_ros.lie import RotationGroup
from tsf_ros.models.attitude import attitude_with_gyro_bias, body_vector
from tsf_ros.sim.gyro import FarrenkopfGyro
from tsf_ros.study.usque import Usque, rodrigues

NOISE = {"noise_density": 1e-4, "bias_walk": 3e-5}
TSF_NOISE = {"gyro_density": NOISE["noise_density"], "gyro_bias_walk": NOISE["bias_walk"]}
STDDEVS = np.repeat([1e-3, 1e-4], 3)
RATE, DT, FIELD_STDDEV = np.array([0.1, -0.2, 0.15]), 0.1, 1e-3
START = Rotation.from_rotvec([0.4, -1.1, 2.0])


def fly(runs, seconds=20):
    """Each second: the gyro's samples, a field, its readings, and the true attitude and bias."""
    rng = np.random.default_rng(0)
    errors = STDDEVS * rng.standard_normal((runs, 6))
    gyros = [FarrenkopfGyro(period=DT, bias=bias, rng=rng, **NOISE) for bias in errors[:, 3:]]
    for t in range(1, seconds + 1):
        readings, biases = np.stack([gyro.measure([RATE] * 10) for gyro in gyros], axis=2)
        truth = START * Rotation.from_rotvec(errors[:, :3]) * Rotation.from_rotvec(RATE * t)
        field = np.eye(3)[t % 3]
        seen = truth.inv().apply(field) + FIELD_STDDEV * rng.standard_normal((runs, 3))
        yield readings, field, seen, truth, biases[-1]


def start(runs):
    return Usque(np.tile(START.as_quat(), (runs, 1)), np.diag(STDDEVS**2), **NOISE)


def test_rodrigues_parameters_are_four_tangents_of_a_quarter_of_the_angle():
    axis = np.array([2, -1, 2]) / 3
    np.testing.assert_allclose(rodrigues(2.5 * axis), 4 * np.tan(2.5 / 4) * axis)


def test_a_still_gyro_gives_farrenkopfs_covariance():
    usque, t = start(1), 10.0
    usque.propagate(np.zeros((1, 3)), t)
    (angle, bias), white, walk = STDDEVS[::3] ** 2, *np.square(list(NOISE.values()))
    cross = -bias * t - walk * t**2 / 2
    expected = [
        [angle + bias * t**2 + white * t + walk * t**3 / 3, cross],
        [cross, bias + walk * t],
    ]
    np.testing.assert_allclose(usque.covariance[0, ::3, ::3], expected, rtol=1e-3)


def test_consistent_over_many_runs():
    usque = start(300)
    for readings, field, seen, truth, bias in fly(300):
        for gyro in readings:
            usque.propagate(gyro, DT)
        usque.update(field, seen, FIELD_STDDEV**2)
        turn = (Rotation.from_quat(usque.orientation_xyzw).inv() * truth).as_rotvec()
        error = np.hstack([turn, bias - usque.bias])
        chi2 = np.einsum("ri,rij,rj->r", error, np.linalg.inv(usque.covariance), error) / 6
        assert chi2.mean() == pytest.approx(1, abs=0.12)


def test_equals_the_tsf():
    usque, group = start(1), RotationGroup(scalars=3)
    mean = group.element(START.as_matrix().T, np.zeros(3))
    belief = ConcentratedGaussian(group, mean, np.diag(STDDEVS**2))
    for readings, field, seen, _, _ in fly(1, seconds=4):
        for gyro in readings:
            usque.propagate(gyro, DT)
            dynamics = attitude_with_gyro_bias(gyro[0], group_law="direct", **TSF_NOISE)
            belief = propagate(belief, dynamics, DT)
        usque.update(field, seen, FIELD_STDDEV**2)
        belief = update(belief, body_vector(field), seen[0], FIELD_STDDEV**2 * np.eye(3)).belief

    R = Rotation.from_quat(usque.orientation_xyzw[0]).as_matrix().T
    assert belief.chi2(group.element(R, usque.bias[0])) < 0.005**2
    # The TSF's δ turns the world, and USQUE's error the body.
    scale = np.repeat([-1, 1], 3) / np.sqrt(belief.covariance.diagonal())
    np.testing.assert_allclose(
        usque.covariance[0] * np.outer(scale, scale),
        belief.covariance * np.abs(np.outer(scale, scale)),
        atol=0.005,
    )
