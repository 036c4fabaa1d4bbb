"""The coaster against finite differences, and the Earth's turn against an inertial frame."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.filter import ConcentratedGaussian, Settings
from tsf_ros.geodesy import LocalFrame
from tsf_ros.kernel.core import Coaster, Direct, Filter, Spared
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout, WorldOffset

STATES = ["velocity", "position", "gyro_bias", "accel_bias", "gyro_gain"]
LAYOUT = Layout(STATES, further={"offset": WorldOffset((1, 1, 1))})
GRAVITY = np.array([0, 0, -9.8])
R_WORLD_IMU = Rotation.from_rotvec([0.3, -0.5, 1.1])


def kernel_at(R_world_imu, covariance=None, **values):
    """Velocity and position are given in the world."""
    for name in values.keys() & {"velocity", "position", "offset"}:
        values[name] = R_world_imu.inv().apply(values[name])
    mean = LAYOUT.group.element(R_world_imu.inv().as_matrix(), LAYOUT.fill(**values)[3:])
    covariance = np.eye(LAYOUT.dimension) if covariance is None else covariance
    return Filter(
        InertialModel(LAYOUT, LAYOUT.fill(), GRAVITY),
        Settings(propagation="linearized", whitening="adjoint", update_iterations=1),
        ConcentratedGaussian(LAYOUT.group, mean, covariance),
    )


def test_the_transition_is_the_derivative_of_the_errors():
    def moved(error):
        turn, velocity, position, gyro_bias, accel_bias, gain = np.split(error, [3, 6, 9, 12, 15])
        biases = {"gyro_bias": gyro_bias, "accel_bias": accel_bias, "gyro_gain": gain}
        R = Rotation.from_rotvec(turn) * R_WORLD_IMU
        return kernel_at(R, velocity=velocity + 2, position=position - 7, **biases)

    steps = 1e-6 * np.eye(24)
    coaster, others = Coaster(moved(np.zeros(24))), [moved(step) for step in steps]
    np.testing.assert_allclose([coaster.error_of(other) for other in others], steps, atol=1e-11)
    for t in np.arange(200) / 100:
        sample = (0.5 * np.sin(t), 0.2, -0.4), (1, 3 * np.cos(t), 9), 0.01
        coaster.coast(*sample)
        for other in others:
            other.propagate(*sample)
    slopes = np.transpose([coaster.error_of(other)[:9] for other in others]) / 1e-6
    np.testing.assert_allclose(coaster.transition(), slopes, atol=2e-3)


def test_a_body_at_rest_in_space_circles_on_the_turning_earth():
    rate, start = np.array([0.0, 6e-4, 8e-4]), np.array([100.0, 0, 0])
    kernel = kernel_at(R_WORLD_IMU, position=start, velocity=-np.cross(rate, start))
    for _ in range(2000):
        centrifugal = -np.cross(rate, np.cross(rate, kernel.world_vector("position")))
        kernel.set_earth(tuple(centrifugal), tuple(rate))
        kernel.propagate((0, 0, 0), (0, 0, 0), 0.1)
    turned = Rotation.from_rotvec(-200 * rate)
    np.testing.assert_allclose(kernel.world_vector("position"), turned.apply(start), atol=5e-3)
    np.testing.assert_allclose(kernel.rotation.T, (turned * R_WORLD_IMU).as_matrix(), atol=1e-6)


def test_the_earths_axis_points_at_the_pole():
    frame = LocalFrame((48.0, 11.0, 0.0), yaw=0.7)
    axis = np.subtract(frame.to_local(90, 0, 0), frame.to_local(-90, 0, 0))
    expected = 2 * np.pi / 86164.1 * axis / np.linalg.norm(axis)
    np.testing.assert_allclose(frame.earth_rate, expected, atol=1e-10)


def test_a_world_vector_fades_and_gains_noise_on_the_worlds_axes():
    kernel, where = kernel_at(R_WORLD_IMU, offset=(2, 4, 6)), LAYOUT["offset"]
    kernel.fade("offset", 0.5, (1, 2, 3))
    R = R_WORLD_IMU.as_matrix()
    assert kernel.world_vector("offset") == pytest.approx((1, 2, 3))
    in_world = R @ kernel.covariance[where, where] @ R.T
    np.testing.assert_allclose(in_world, np.diag([1.25, 2.25, 3.25]), atol=1e-12)


def test_a_spared_heading_stays_while_the_position_moves_as_ever():
    root = np.random.default_rng(0).normal(0, 1e-5, (LAYOUT.dimension,) * 2)
    free, spared = (kernel_at(R_WORLD_IMU, root @ root.T) for _ in range(2))
    start, variance = Coaster(free), free.heading_variance()
    for kernel, what in ((free, Spared.NOTHING), (spared, Spared.HEADING)):
        kernel.update(Direct(LAYOUT.offset("position")), (1e-5,) * 3, (1e-9,) * 3, False, what)
    expected = start.error_of(free)
    assert abs(expected[2]) > 1e-7
    expected[2] = 0
    np.testing.assert_allclose(start.error_of(spared)[:9], expected[:9], atol=1e-10)
    assert spared.heading_variance() == pytest.approx(variance, rel=1e-4)
    assert spared.to_world(spared.vector("gyro_bias"))[2] == pytest.approx(0, abs=1e-10)
