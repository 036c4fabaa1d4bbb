"""Dynamics and measurement models, in the paper's coordinates: R maps world to body."""

from tsf_ros.models.attitude import attitude_with_gyro_bias, body_vector

__all__ = ["attitude_with_gyro_bias", "body_vector"]
