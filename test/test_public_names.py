"""The frozen Python API. A name added here is a promise for all later releases."""

from importlib import import_module

import pytest

PUBLIC = {
    "tsf_ros": "AttitudeEstimator Estimate NavigationEstimate NavigationEstimator ParameterError",
    "tsf_ros.lie": "MatrixGroup RotationGroup SE23 SE3 SO3 SU2 so3 timed_product",
    "tsf_ros.lie.so3": "exp hat jacobian log n_matrix vee w_matrix",
    "tsf_ros.filter": """
        AffineFlow ConcentratedGaussian Dynamics Mixture Settings Update
        is_group_affine propagate smooth update whiten
    """,
    "tsf_ros.models": """
        attitude_with_gyro_bias body_vector extended_pose_with_imu heat_kernel pose_with_twist
        quaternion_with_gyro short_time_moments
    """,
    "tsf_ros.estimators": """
        AttitudeEstimator Estimate Innovation NavigationEstimate NavigationEstimator NavigationTrack
        Notice Track
    """,
    "tsf_ros.sensors": """
        Barometer Gps GpsVelocity Gyro Magnetometer Odometry OdometryPose OdometryTwist
        Orientation Reading Sensor SensorState State
    """,
    "tsf_ros.sim": "Drive Flight Spacecraft SpacecraftParameters Vehicle VehicleParameters",
}


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_names_are_the_promised_ones(package):
    module = import_module(package)
    assert sorted(module.__all__) == sorted(PUBLIC[package].split())
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
