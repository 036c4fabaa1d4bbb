"""The travelling machines' sensors agree with their motion, and they do what their names say."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.sim.machines import GRAVITY, MACHINES, RATE_HZ, derivative
from tsf_ros.sim.travel import FIELD_T, sense


@pytest.mark.parametrize("machine", MACHINES)
def test_the_readings_integrate_to_the_motion(machine):
    rng = np.random.default_rng(0)
    path = MACHINES[machine](rng, 60 * RATE_HZ)
    trip, R = sense(rng, path), path.R_world_body
    for start in range(0, 58 * RATE_HZ, 4 * RATE_HZ):
        rows, turned = slice(start + 1, start + RATE_HZ + 1), R[start]
        for turn in Rotation.from_rotvec(trip.gyro[rows] / RATE_HZ):
            turned *= turn
        assert (turned.inv() * R[start + RATE_HZ]).magnitude() < 0.05
        gained = path.velocity_world[start + RATE_HZ] - path.velocity_world[start]
        felt = R[rows].apply(trip.accel[rows]).mean(axis=0) - GRAVITY
        np.testing.assert_allclose(felt, gained, atol=0.4)
    np.testing.assert_allclose(R.apply(trip.field).mean(axis=0), FIELD_T, atol=2e-6)


@pytest.mark.parametrize(("machine", "is_felt"), [("car", True), ("plane", False)])
def test_a_car_feels_its_turns_and_a_plane_does_not(machine, is_felt):
    path = MACHINES[machine](np.random.default_rng(1), 200 * RATE_HZ)
    accel = derivative(path.velocity_world)
    sideways = path.R_world_body.inv().apply(accel + GRAVITY)[:, 1]
    assert np.linalg.norm(accel[:, :2], axis=1).max() > 2
    assert (np.abs(sideways).max() > 1) == is_felt
