"""The spacecraft's filter with no initial attitude, on the first minute of the orbit."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator
from tsf_ros.sim import Spacecraft, SpacecraftParameters

CONFIG = Path(__file__).resolve().parents[2] / "config" / "spacecraft.yaml"


def fly(seed):
    """Errors and published covariances about the world's axes, at 0 s and 60 s."""
    values = yaml.safe_load(CONFIG.read_text())["/**/attitude_node"]["ros__parameters"]
    estimator, axes = AttitudeEstimator(**values), Rotation.random(random_state=seed)
    # The early error follows the bias, so that must come from the prior and not be the same always.
    bias = np.random.default_rng(seed).normal(0, values["gyro_bias_stddev"], 3)
    flight = Spacecraft(SpacecraftParameters(seed=seed, gyro_rate=1, gyro_bias=bias)).fly_until(60)
    results = []
    for i, t in enumerate(flight.mag_t):
        estimator.add_imu(t, axes.inv().apply(flight.gyro[i]))
        estimator.add_mag_reference(t, flight.mag_reference[i])
        estimator.add_mag(t, axes.inv().apply(flight.mag[i]))
        if t in (0, 60):
            estimate, truth = estimator.estimate, Rotation.from_quat(flight.orientation_xyzw[i])
            error = (truth * axes * Rotation.from_quat(estimate.orientation_xyzw).inv()).as_rotvec()
            results.append((error @ error, np.trace(estimate.orientation_covariance)))
    return results


@pytest.fixture(scope="module")
def squared_errors_and_variances():
    return np.mean([fly(seed) for seed in range(60)], axis=0)


def test_covariance_covers_every_hypothesis(squared_errors_and_variances):
    for squared_error, variance in squared_errors_and_variances:
        assert 0.5 < squared_error / variance < 1.6


def test_a_minute_finds_the_attitude(squared_errors_and_variances):
    start, end = np.degrees(np.sqrt(squared_errors_and_variances[:, 0]))
    assert start > 80
    assert end < 5
