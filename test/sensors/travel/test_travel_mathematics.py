"""The models' steps, their bank and the change of a prior, each against a plain computation."""

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.filter import ConcentratedGaussian
from tsf_ros.fusion import edits
from tsf_ros.kernel.core import Filter
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout, State
from tsf_ros.sensors.travel import models
from tsf_ros.sensors.travel.bank import Bank


@pytest.mark.parametrize("dt", [0.01, 0.5, 3.0])
def test_a_step_solves_the_stochastic_equation(dt):
    step = models.step_of(dt)
    for index in np.ndindex(models.PRIOR.shape):
        accel, speed = models.ACCEL_STDDEV[index], models.SPEED_STDDEV[index]
        damping = 2 * (accel / models.SPEED_WALK[index]) ** 2
        A = np.array([[0, 1], [-((accel / speed) ** 2), -damping]])
        h, Q = dt / 64, np.diag([0, 2 * damping * accel**2])
        van_loan = expm(h * np.block([[-A, Q], [0 * A, A.T]]))
        F, noise = van_loan[2:, 2:].T, van_loan[2:, 2:].T @ van_loan[:2, 2:]
        for _ in range(6):
            F, noise = F @ F, F @ noise @ F.T + noise
        np.testing.assert_allclose(step.transition[index], F, atol=1e-10)
        np.testing.assert_allclose(step.noise[index], noise, atol=1e-9)


@pytest.mark.parametrize("dt", [0.5, 10.0])
def test_the_prior_stays_as_it_is_without_evidence(dt):
    step = models.step_of(dt)
    chances = np.kron(step.body_chances, np.kron(step.manoeuvre_chances, step.gyro_chances))
    assert chances.min() > 0
    np.testing.assert_allclose(models.PRIOR @ chances, models.PRIOR)


def contents(bank):
    """Weights, means and covariances, from the bytes that it pickles."""
    rows = np.frombuffer(bank.__reduce__()[1][0]).reshape(len(models.PRIOR), -1)
    numbers = rows[:, 1:].copy().view(complex)
    return rows[:, 0].copy(), numbers[:, :6], numbers[:, 6:].reshape(-1, 6, 6)


@pytest.fixture
def bank():
    """After some steps, so that all its models differ."""
    bank = Bank.start(
        models.PRIOR, models.SPEED_STDDEV, models.ACCEL_STDDEV, models.DRAG_S, 0.1, 0.01
    )
    for velocity in (0.1, 0.5 + 0.2j, 0.8 + 0.7j):
        bank.propagate(models.step_of(0.5), 0.9 + 0.3j, models.SLIP, 1e-3, 1e-2)
        bank.take_velocity(velocity, 0.2 * velocity, 0.01)
    return bank


def test_each_model_is_a_kalman_filter(bank):
    (weights, x, P), step, turn, dt = contents(bank), models.step_of(0.5), 0.8 - 0.5j, 0.5
    bank.propagate(step, turn, models.SLIP, 1e-3, 1e-2)
    bank.take_velocity(1 + 1j, 0.3 - 0.1j, 0.01)
    H = np.array([0, 0, 1, 1, 0, -0.3 + 0.1j])
    for k in range(len(weights)):
        errors = [[1, turn * dt, 0], [0, turn, 0], [dt, turn * dt**2 / 2, 1]]
        F = block_diag(errors, step.transition[k], 1)
        F[3:5, 4] *= np.exp(1j * np.angle(turn) * models.TURNS[k] * np.array([0.5, 1]))
        lean = models.SLIP[k] * np.array([[1, 0, dt / 2], [0, 0, 0], [dt / 2, 0, dt**2 / 3]])
        drag = 0.02**2 * dt * (models.DRAG_S[k] > 0)
        prior = F @ P[k] @ F.conj().T + block_diag(
            lean + np.diag([0, 1e-3, 1e-2]), step.noise[k], drag
        )
        S, miss = (H @ prior @ H.conj()).real + 0.01, 1 + 1j - H @ F @ x[k]
        gain = prior @ H.conj() / S
        x[k], P[k] = F @ x[k] + gain * miss, prior - np.outer(gain, H @ prior)
        x[k, 5], weights[k] = x[k, 5].real, weights[k] * np.exp(-(abs(miss) ** 2) / (2 * S)) / S
    for found, expected in zip(contents(bank), (weights / weights.sum(), x, P), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-10)


def test_mixing_gives_each_model_the_moments_of_those_that_lead_to_it(bank):
    (weights, x, P), step = contents(bank), models.step_of(0.5)._replace(body_chances=np.eye(4))
    bank.mix(step)
    shares = np.kron(np.eye(4), np.kron(step.manoeuvre_chances, step.gyro_chances)).T * weights
    weights = shares.sum(axis=1)
    shares /= weights[:, None]
    offsets = x - (shares @ x)[:, None]
    P = (
        np.tensordot(shares, P, 1)
        + np.einsum("ab,abi,abj->aij", shares, offsets, offsets.conj()) / 2
    )
    for found, expected in zip(contents(bank), (weights, shares @ x, P), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("new_stddev", [0.003, 0.5])
def test_a_changed_prior_gives_what_that_prior_would_have(new_stddev):
    layout, rng = (
        Layout([], further={"a": State((1,) * 3), "b": State((1,) * 3)}),
        np.random.default_rng(0),
    )
    H, z = rng.normal(size=(4, 6)), rng.normal(0, 0.3, 4)
    variances = np.repeat([0.01, 0.02**2, 1.0], 3)
    prior = ConcentratedGaussian(layout.group, layout.group.exp(np.zeros(9)), np.diag(variances))
    model = InertialModel(layout, np.zeros(9), np.zeros(3), np.zeros(9))
    kernel = Filter(model, AttitudeParameters(), prior)
    kernel.update(lambda _, values: values[:, 3:] @ H.T, z, [0.01] * 4)
    edits.change_prior(kernel, layout["a"], 0.02**2, new_stddev**2)

    P = np.linalg.inv(np.diag(np.repeat([new_stddev**-2, 1], 3)) + H.T @ H / 0.01)
    np.testing.assert_allclose(kernel.covariance[3:, 3:], P, atol=1e-9)
    np.testing.assert_allclose(kernel.values, P @ H.T @ z / 0.01, atol=1e-9)
