"""The models' steps and the change of a prior, each against a plain computation."""

import numpy as np
import pytest
from scipy.linalg import expm

from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.filter import ConcentratedGaussian
from tsf_ros.fusion import edits
from tsf_ros.kernel.core import Filter
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout, State
from tsf_ros.sensors.travel import models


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
    assert min(step.mode_chances.min(), step.body_chances.min()) > 0
    np.testing.assert_allclose(step.body_chances.T @ models.PRIOR @ step.mode_chances, models.PRIOR)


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
