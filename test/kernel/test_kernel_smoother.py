"""The trail, the step back and the readout, against the NumPy library."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.conventions import Mounting
from tsf_ros.estimators.batch.backward import Link
from tsf_ros.filter import ConcentratedGaussian, Settings, propagate, smooth, update
from tsf_ros.kernel.core import BodyVector, Filter, Likelihood, Readout, step_back
from tsf_ros.models import body_vector
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout, State, WorldVector

GYRO, ACCEL, DT = (0.8, -0.5, 1.1), (1.0, -2.0, 9.0), 0.02
MOTION = ["gyro_bias", "velocity", "position", "accel_bias", "gyro_gain"]
FURTHER = {"field": WorldVector((1, 1, 1)), "slow": State((1, 1), correlation_time=2)}
CHEAP = Settings(propagation="linearized", whitening="adjoint")


def problem(law, stddev):
    layout, rng = Layout(MOTION, law, FURTHER), np.random.default_rng(0)
    n = layout.dimension
    density = stddev * np.r_[[1] * 3, rng.uniform(0.1, 1, n - 12), [0] * 9]
    model = InertialModel(layout, density, np.array([0, 0, -9.8]), layout.processes()[2])
    root = stddev * (np.eye(n) + 0.3 * rng.normal(size=(n, n)) / np.sqrt(n))
    mean = layout.group.exp(np.r_[1.0, -2.0, 0.5, 0.2 * rng.normal(size=n - 12), [0] * 9])
    return model, ConcentratedGaussian(layout.group, mean, root @ root.T)


@pytest.mark.parametrize("law", ["semidirect", "direct"])
@pytest.mark.parametrize("settings", [CHEAP, Settings(sigma_spread=1.7)], ids=["cheap", "paper"])
def test_one_link_equals_a_step_back_for_each_of_its_updates(law, settings):
    (model, first), rng = problem(law, 1e-3), np.random.default_rng(1)
    kernel, dynamics, filtered = (
        Filter(model, settings, first),
        model.dynamics(GYRO, ACCEL),
        [first],
    )
    kernel.begin_link((), 0.0)
    for world in rng.normal(size=(4, 3)):
        predicted = propagate(filtered[-1], dynamics, DT, settings)
        z = rng.normal(body_vector(world)(predicted.mean), 1e-3)
        filtered.append(update(predicted, body_vector(world), z, 1e-6 * np.eye(3), settings).belief)
        kernel.propagate(GYRO, ACCEL, DT)
        kernel.update(BodyVector(world), z, [1e-6] * 3)
    kernel.end_link(None, 4 * DT)
    later = filtered.pop()
    later = ConcentratedGaussian(later.group, later.sample(rng, 1)[0], later.covariance / 3)
    kernel.set_belief(later)

    link = Link(*kernel.past[1])
    start, end = link.covariances()
    step_back(kernel, link.start, link.end, link.offset, start, link.cross, end)
    for belief in reversed(filtered):
        later = smooth(belief, dynamics, DT, later, settings)
    sigma = np.sqrt(later.covariance.diagonal())
    assert (
        np.abs(later.error(later.group.element(kernel.rotation, kernel.values)) / sigma).max()
        < 0.02
    )
    assert np.abs((kernel.covariance - later.covariance) / np.outer(sigma, sigma)).max() < 0.02


@pytest.mark.parametrize("law", ["semidirect", "direct"])
@pytest.mark.parametrize("navigates", [False, True])
def test_the_published_covariances_are_those_of_the_published_values(law, navigates):
    """By differences of the readout's own means, while the covariance is still behind."""
    model, belief = problem(law, 1e-3)
    imu = Mounting(np.array([0.3, -0.2, 0.5]), Rotation.from_rotvec([0.4, 1, -0.7]).as_matrix())
    readout = Readout(imu.body_from_sensor, navigates, False, 0.0)
    readout = readout.given(navigates, True, 0.0, ((0,) * 6, None, 0.0))
    kernel = Filter(model, CHEAP, belief)
    for _ in range(5):
        kernel.propagate(GYRO, ACCEL, DT)
    flat, covariance, changes = readout.of(kernel, DT), kernel.covariance, []
    for xi in 1e-7 * np.eye(len(covariance)):
        other = kernel.__copy__()
        other.set_moments(*kernel.element_at(xi), covariance)
        moved = readout.of(other, DT)
        turn = Rotation.from_quat(moved[:4]) * Rotation.from_quat(flat[:4]).inv()
        changes.append(np.r_[moved[8:11] - flat[8:11], turn.as_rotvec(), (moved - flat)[11:20]])
    J = np.transpose(changes) / 1e-7
    J[6:9] += navigates * np.cross(J[9:12].T, imu.translation_m).T  # the lever's part is left out
    expected, first = J @ covariance @ J.T, 0 if navigates else 3
    pose, twist = flat[20:92].reshape(2, 6, 6)[:, first:, first:]
    np.testing.assert_allclose(pose, expected[first:6, first:6], atol=1e-11)
    np.testing.assert_allclose(twist, expected[6 + first : 12, 6 + first : 12], atol=1e-11)
    np.testing.assert_allclose(flat[92:101], expected[12:, 12:].ravel(), atol=1e-11)


def test_the_evidence_for_a_prior_is_the_likelihood_of_the_readings_under_it():
    layout, rng = Layout([], further={"a": State((1,) * 3)}), np.random.default_rng(0)
    H, z = rng.normal(size=(4, 3)), rng.normal(0, 0.3, 4)
    prior = ConcentratedGaussian(layout.group, layout.group.identity, 0.04 * np.eye(6))
    kernel = Filter(InertialModel(layout, np.zeros(6), np.zeros(3)), CHEAP, prior)
    kernel.update(lambda _, values: values[:, 3:] @ H.T, z, [0.01] * 4)
    found, plain = Likelihood(kernel, "a", 0.04, 1.0), []
    for variance in (1e-4, 1.0):
        S = variance * H @ H.T + 0.01 * np.eye(4)
        plain.append(-(z @ np.linalg.solve(S, z) + np.linalg.slogdet(S)[1]) / 2)
    assert found.log_evidence(1.0) - found.log_evidence(1e-4) == pytest.approx(plain[1] - plain[0])
