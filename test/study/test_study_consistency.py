"""The attitude filter, set up by config/spacecraft.yaml, over many runs of the paper's scenario.

The study's `tsf-iterated` stands in for it, being quicker; the first tests hold the two equal.
`pytest -s` prints the figures.
"""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator
from tsf_ros.estimators.parameters import AttitudeParameters
from tsf_ros.sim import Spacecraft, SpacecraftParameters
from tsf_ros.study.contenders import CONTENDERS, random_axes
from tsf_ros.study.monte_carlo import Study
from tsf_ros.study.workers import local_workers

CONFIG = Path(__file__).resolve().parents[2] / "config" / "spacecraft.yaml"
RUNS = 50


def configured(node, parameter_class):
    values = yaml.safe_load(CONFIG.read_text())[f"/**/{node}"]["ros__parameters"]
    return {name: value for name, value in values.items() if name in parameter_class.names()}


def fly_configured(duration, lost, **changes):
    """χ²_G, the attitude's error and the bias's total variance, just after each update."""
    craft = Spacecraft(SpacecraftParameters(**configured("spacecraft_node", SpacecraftParameters)))
    axes = random_axes(craft) if lost else Rotation.identity()
    if not lost:
        changes["initial_orientation"] = craft.initial_guess_xyzw()
    estimator = AttitudeEstimator(**configured("attitude_node", AttitudeParameters) | changes)
    flight, C, rows = craft.fly_until(duration), axes.as_matrix(), []
    for t, gyro in zip(flight.gyro_t, flight.gyro @ C, strict=True):
        estimator.add_imu(t, gyro)
        if t == flight.mag_t[i := len(rows)]:
            estimator.add_mag_reference(t, flight.mag_reference[i])
            estimator.add_mag(t, flight.mag[i] @ C)
            estimate = estimator.estimate
            truth = Rotation.from_quat(flight.orientation_xyzw[i]) * axes
            chi2 = estimate.chi2(truth.as_quat(), flight.gyro_bias[i] @ C)
            error = truth.inv() * Rotation.from_quat(estimate.orientation_xyzw)
            rows.append((chi2, error.magnitude(), np.trace(estimate.gyro_bias_covariance)))
    return np.transpose(rows)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("tsf-iterated", {}),
        ("tsf-lost", {}),
        ("tsf-se3", {"update_iterations": 1}),
        ("tsf-dp", {"update_iterations": 1, "group_law": "direct"}),
    ],
)
def test_study_flies_the_configured_filter(name, changes):
    (scores,) = CONTENDERS[name].fly([Spacecraft()], np.arange(201))
    chi2, error, bias_variance = fly_configured(200, name == "tsf-lost", **changes)
    # The file rounds its priors to five digits.
    np.testing.assert_allclose(scores.chi2, chi2, rtol=1e-3)
    np.testing.assert_allclose(np.linalg.norm(scores.attitude_error, axis=1), error, atol=1e-5)
    np.testing.assert_allclose(np.einsum("tii->t", scores.bias_covariance), bias_variance, 1e-3)


@pytest.fixture(scope="module")
def runs():
    with local_workers(2) as executor:
        return Study(("tsf-iterated",), RUNS, 1800).run(executor)["tsf-iterated"]


def test_mean_chi2_is_near_one(runs):
    print(f"mean χ²_G {runs.time_average_chi2:.3f}; at 30 minutes {runs.mean_chi2[-1]:.3f}")
    assert 0.8 <= runs.time_average_chi2 <= 1.25


def test_error_after_30_minutes(runs):
    rms = np.degrees(runs.rms_error[-1])
    print(f"RMS error at 30 minutes {rms:.4f}°")
    assert rms <= 0.03
