"""Estimate pose and velocity from an IMU, aided by GNSS, wheels, poses or a magnetometer."""

from launch import LaunchDescription

from tsf_ros.nodes._launch import describe_launch, filter_executable
from tsf_ros.pipeline import NavigationPipeline


def generate_launch_description() -> LaunchDescription:
    return describe_launch("navigation", filter_executable(NavigationPipeline))
