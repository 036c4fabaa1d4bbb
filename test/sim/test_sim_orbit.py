"""The orbit, attitude and field against the paper's numbers and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tsf_ros.sim import Spacecraft, SpacecraftParameters

QUIET = {
    "gyro_noise_density": 0,
    "gyro_bias_walk": 0,
    "gyro_bias": (0, 0, 0),
    "mag_noise_stddev": 0,
}


def test_starts_at_the_papers_attitude_on_the_ascending_node():
    flight = Spacecraft().fly_until(0.0)
    assert_allclose(flight.orientation_xyzw, [[-0.6744, -0.2126, -0.2126, 0.6744]], atol=5e-5)
    assert_allclose(flight.position, [[0, -6775.19e3, 0]], atol=1e-6)
    assert_allclose(np.degrees(flight.gyro_bias) * 3600, [[20, 20, 20]], rtol=1e-4)


@pytest.mark.parametrize("inclination", [0.0, 0.6, 1.7, np.pi])
def test_rates_are_the_derivatives_of_the_truth(inclination):
    craft = Spacecraft(SpacecraftParameters(**QUIET, orbit_inclination=inclination, gyro_rate=1))
    flight = craft.fly_until(6000.0)
    attitude = Rotation.from_quat(flight.orientation_xyzw)

    assert_allclose((attitude[:-1].inv() * attitude[1:]).as_rotvec(), flight.gyro[1:], atol=1e-13)
    velocity = attitude[1:-1].inv().apply((flight.position[2:] - flight.position[:-2]) / 2)
    assert np.abs(velocity - flight.velocity[1:-1]).max() < 0.01
    assert_allclose(flight.angular_velocity, flight.gyro, atol=1e-13)
    assert_allclose(attitude.apply([0, 0, -6775.19e3]), flight.position, atol=1e-6)
    assert np.abs(np.diff(flight.orientation_xyzw, axis=0)).max() < 1e-3


def test_field_is_the_gradient_of_the_dipoles_potential():
    flight = Spacecraft(SpacecraftParameters(**QUIET)).fly_until(5550.0)
    tilt, spin = np.radians(168.6), np.radians(4.178e-3) * flight.mag_t
    m = np.c_[np.sin(tilt) * np.sin(spin), np.sin(tilt) * np.cos(spin), np.cos(tilt) + 0 * spin]
    r = flight.position / 6775.19e3

    def potential(r):
        return 25.54e-6 * np.sum(m * r, axis=1) / np.linalg.norm(r, axis=1) ** 3

    field = np.transpose([(potential(r - h) - potential(r + h)) / 2e-5 for h in 1e-5 * np.eye(3)])
    assert_allclose(flight.mag_reference, field, atol=1e-13)
    assert_allclose(
        Rotation.from_quat(flight.orientation_xyzw).apply(flight.mag), field, atol=1e-13
    )
