"""Alignment, frames and tracking of a body whose motion is known."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator

GRAVITY, FIELD = np.array([0, 0, 9.80665]), np.array([0, 20e-6, -45e-6])


def error_deg(xyzw, truth):
    return np.degrees((Rotation.from_quat(xyzw) * truth.inv()).magnitude())


def hold(estimator, attitude, seconds=2, field=FIELD):
    for t in np.arange(0, seconds, 0.01):
        estimator.add_imu(t, (0, 0, 0), attitude.inv().apply(GRAVITY))
        estimator.add_mag(t, attitude.inv().apply(field))
    return estimator.estimate


@pytest.mark.parametrize("angles", [(0, 0, 0), (180, 0, 90), (0, 90, 0), (40, -20, -135)])
def test_aligns_any_way_up(angles):
    truth = Rotation.from_euler("xyz", angles, degrees=True)
    assert error_deg(hold(AttitudeEstimator(), truth).orientation_xyzw, truth) < 0.3


def test_declination_is_east_positive():
    field = Rotation.from_euler("z", -0.2).apply(FIELD)
    estimate = hold(AttitudeEstimator(declination=0.2), Rotation.identity(), field=field)
    assert error_deg(estimate.orientation_xyzw, Rotation.identity()) < 0.3


def test_reference_field_gives_north():
    estimator, field = AttitudeEstimator(), np.array([20e-6, 5e-6, -45e-6])
    estimator.add_mag_reference(0, field)
    estimate = hold(estimator, Rotation.identity(), field=field)
    assert error_deg(estimate.orientation_xyzw, Rotation.identity()) < 0.3


def test_mounting_gives_the_bodys_orientation():
    body, mounting = Rotation.from_euler("z", 1), Rotation.from_euler("xy", [2, 0.5])
    estimator = AttitudeEstimator()
    estimator.set_mounting("imu", (0.1, 0, 0.2), mounting.as_quat())
    estimate = hold(estimator, body * mounting)
    assert error_deg(estimate.orientation_xyzw, body) < 0.3
    assert error_deg(estimate.imu_orientation_xyzw, body * mounting) < 0.3


def test_covariance_is_about_the_worlds_axes():
    covariance = hold(
        AttitudeEstimator(), Rotation.from_euler("x", 90, degrees=True)
    ).pose_covariance
    assert np.argmax(np.diag(covariance)[3:]) == 2
    assert covariance[0, 0] == 1e6


@pytest.mark.parametrize(
    "parameters", [{}, {"whitening": "unscented"}, {"group_law": "direct"}, {"use_mag": False}]
)
def test_shaking_is_not_taken_for_gravity(parameters):
    estimator, rate, bias = AttitudeEstimator(**parameters), np.array([0.3, 0.2, 0.5]), 0.01
    for t in np.arange(0, 30, 0.02):
        to_body, halfway = (Rotation.from_rotvec(-rate * s) for s in (t, t - 0.01))
        force = GRAVITY + np.array([4 * np.sin(4 * t), 0, 0])
        estimator.add_imu(t, rate + bias, halfway.apply(force))
        estimator.add_mag(t, to_body.apply(FIELD))
    up = Rotation.from_quat(estimator.estimate.orientation_xyzw).apply(to_body.apply([0, 0, 1]))
    assert np.degrees(np.arccos(up[2])) < 0.7


def test_unscented_and_linearized_propagation_agree():
    truth = Rotation.from_euler("xz", [0.5, 2])
    first, second = (
        hold(AttitudeEstimator(propagation=choice), truth) for choice in ("unscented", "linearized")
    )
    assert error_deg(first.orientation_xyzw, Rotation.from_quat(second.orientation_xyzw)) < 0.3
    variances = (np.diag(estimate.orientation_covariance) for estimate in (first, second))
    np.testing.assert_allclose(*variances, rtol=0.2)


def test_an_estimate_does_not_change_afterwards():
    estimator = AttitudeEstimator()
    estimate = hold(estimator, Rotation.identity())
    estimator.add_imu(2.0, (5, 0, 0), GRAVITY)
    assert error_deg(estimate.orientation_xyzw, Rotation.identity()) < 0.3
    assert error_deg(estimator.estimate.orientation_xyzw, Rotation.identity()) > 2


def test_reset_aligns_again():
    estimator, truth = AttitudeEstimator(), Rotation.from_euler("y", 2)
    hold(estimator, Rotation.identity())
    estimator.reset()
    assert estimator.estimate is None
    assert error_deg(hold(estimator, truth).orientation_xyzw, truth) < 0.3
