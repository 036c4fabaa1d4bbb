"""A star tracker and a second gyro on the attitude filter, over many runs."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator
from tsf_ros.sensors import Gyro, Orientation

RATE_HZ, SECONDS, RUNS = 20, 30, 40
DENSITY, STDDEV = 1e-3, 2e-3


def tumble(seed, sensors):
    """A body in free fall, from any orientation. Gives χ² over attitude and bias, and the rest."""
    rng, mounting = np.random.default_rng(seed), Rotation.from_rotvec((0.3, -1, 2))
    estimator = AttitudeEstimator(
        sensors=sensors, use_accel=False, use_mag=False, gyro_gain_stddev=0, stamp_stddev=0
    )
    for sensor in sensors:
        estimator.set_mounting(sensor.name, (0, 0, 0), mounting.as_quat())
    truth, (bias, second_bias) = Rotation.random(random_state=seed), rng.normal(0, 0.01, (2, 3))
    rate, noise = rng.normal(0, 0.01, 3), DENSITY * RATE_HZ**0.5
    for step in range(RATE_HZ * SECONDS):
        t, truth = step / RATE_HZ, truth * Rotation.from_rotvec(rate / RATE_HZ)
        estimator.add_imu(t, rng.normal(rate + bias, noise))
        if step % 10 == 0:
            seen = truth * mounting * Rotation.from_rotvec(rng.normal(0, STDDEV, 3))
            estimator.add("stars", t, seen.as_quat(), STDDEV**2)
        if "second" in estimator.sensors:
            estimator.add("second", t, mounting.inv().apply(rng.normal(rate + second_bias, noise)))
    return estimator.estimate.chi2(truth.as_quat(), bias), estimator.estimate, second_bias


def test_a_star_tracker_is_consistent_from_any_orientation():
    sensors = [Orientation("stars", correlation_time=0)]
    assert 0.6 < np.mean([tumble(seed, sensors)[0] for seed in range(RUNS)]) < 1.3


def test_a_second_gyros_bias_is_consistent():
    sensors, squares = [Orientation("stars", correlation_time=0), Gyro("second")], []
    for seed in range(RUNS):
        _, estimate, true_bias = tumble(seed, sensors)
        bias, stddevs = estimate.sensor_state("second", "bias")
        squares.append(((bias - true_bias) / stddevs) ** 2)
        assert max(stddevs) < 1e-3
    assert 0.15 < np.mean(squares) < 1.3  # it allows for a mismatch, which these two lack


def test_a_quaternion_that_is_none_is_counted():
    estimator = AttitudeEstimator(sensors=[Orientation("ahrs")])
    estimator.add("ahrs", 0, (0, 0, 0, 0))
    assert estimator.dropped == {("ahrs", "no valid orientation"): 1}
    with pytest.raises(ValueError, match="quaternion"):
        estimator.add("ahrs", 0, (0, 0, 1))
