"""Dynamics and measurement models, in the paper's coordinates: R maps world to body."""

from tsf_ros.models.attitude import attitude_with_gyro_bias, body_vector
from tsf_ros.models.rigid_body import extended_pose_with_imu, pose_with_twist, quaternion_with_gyro
from tsf_ros.models.rotational_diffusion import heat_kernel, short_time_moments

__all__ = [
    "attitude_with_gyro_bias",
    "body_vector",
    "extended_pose_with_imu",
    "heat_kernel",
    "pose_with_twist",
    "quaternion_with_gyro",
    "short_time_moments",
]
