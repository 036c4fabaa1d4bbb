"""The attitude filter, set up by config/spacecraft.yaml, over many runs of the paper's scenario.

`pytest -s` prints the figures.
"""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator
from tsf_ros.estimators import AttitudeParameters
from tsf_ros.sim import Spacecraft, SpacecraftParameters

CONFIG = Path(__file__).resolve().parents[2] / "config" / "spacecraft.yaml"
RUNS = 50


def configured(node, parameter_class):
    values = yaml.safe_load(CONFIG.read_text())[f"/**/{node}"]["ros__parameters"]
    return {name: value for name, value in values.items() if name in parameter_class.names()}


def fly(seed):
    """χ²_G just after each update of 30 minutes, and the last error in degrees."""
    scenario = configured("spacecraft_node", SpacecraftParameters) | {"seed": seed}
    craft = Spacecraft(SpacecraftParameters(**scenario))
    estimator = AttitudeEstimator(
        **configured("attitude_node", AttitudeParameters),
        initial_orientation=craft.initial_guess_xyzw(),
    )
    flight = craft.fly_until(1800.0)
    chi2 = []
    for t, gyro in zip(flight.gyro_t.tolist(), flight.gyro.tolist(), strict=True):
        estimator.add_imu(t, gyro)
        if t == flight.mag_t[i := len(chi2)]:
            estimator.add_mag_reference(t, flight.mag_reference[i])
            estimator.add_mag(t, flight.mag[i])
            chi2.append(estimator.estimate.chi2(flight.orientation_xyzw[i], flight.gyro_bias[i]))
    truth = Rotation.from_quat(flight.orientation_xyzw[-1])
    error = truth.inv() * Rotation.from_quat(estimator.estimate.orientation_xyzw)
    return chi2, np.degrees(error.magnitude())


@pytest.fixture(scope="module")
def runs():
    chi2, final_error = zip(*map(fly, range(RUNS)), strict=True)
    return np.array(chi2), np.array(final_error)


def test_mean_chi2_is_near_one(runs):
    chi2, _ = runs
    print(f"mean χ²_G {chi2.mean():.3f}; at 30 minutes {chi2[:, -1].mean():.3f}")
    assert 0.8 <= chi2.mean() <= 1.25


def test_error_after_30_minutes(runs):
    rms = np.sqrt(np.mean(runs[1] ** 2))
    print(f"RMS error at 30 minutes {rms:.4f}°")
    assert rms <= 0.03
