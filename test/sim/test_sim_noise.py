"""The simulated sensors have the noise that their parameters state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tsf_ros.sim import Spacecraft, SpacecraftParameters
from tsf_ros.sim.gyro import FarrenkopfGyro


def test_noise_over_four_hours_is_the_papers():
    flight = Spacecraft().fly_until(4 * 3600.0)
    gyro_error = flight.gyro[::10] - [0, -2 * np.pi / 5550, 0] - flight.gyro_bias
    true_mag = Rotation.from_quat(flight.orientation_xyzw).inv().apply(flight.mag_reference)
    whitened = np.hstack(
        [
            gyro_error / (3.1623e-7 * np.sqrt(10)),
            (flight.mag - true_mag) / 50e-9,
            np.diff(flight.gyro_bias, axis=0, prepend=flight.gyro_bias[:1]) / 3.1623e-10,
        ]
    )
    assert_allclose(whitened.mean(axis=0), 0, atol=0.04)
    assert_allclose(np.cov(whitened.T), np.eye(9), atol=0.05)


@pytest.mark.parametrize("steps", [1, 4])
def test_angle_and_bias_spread_as_the_continuous_model_at_any_period(steps):
    noise, walk, T = 0.3, 1.0, 2.0
    rng = np.random.default_rng(1)
    gyro = FarrenkopfGyro(
        period=T / steps, noise_density=noise, bias_walk=walk, bias=(0, 0, 0), rng=rng
    )
    readings, biases = gyro.measure(np.zeros((20_000 * steps, 3)))

    ends = np.vstack([np.zeros(3), biases[steps - 1 :: steps]])
    angle = T * (readings.reshape(-1, steps, 3).mean(axis=1) - ends[:-1])
    expected = walk**2 * np.array([[T**3 / 3, T**2 / 2], [T**2 / 2, T]])
    expected[0, 0] += noise**2 * T
    assert_allclose(np.cov(angle.ravel(), np.diff(ends, axis=0).ravel()), expected, rtol=0.025)


def test_initial_guesses_spread_by_ten_degrees_about_the_truth():
    truth = Rotation.from_quat(Spacecraft().fly_until(0.0).orientation_xyzw[0])
    guesses = [Spacecraft(SpacecraftParameters(seed=s)).initial_guess_xyzw() for s in range(500)]
    errors = np.degrees((truth.inv() * Rotation.from_quat(guesses)).as_rotvec())
    assert_allclose(errors.mean(axis=0), 0, atol=1.5)
    assert_allclose(errors.std(axis=0), 10, rtol=0.1)
