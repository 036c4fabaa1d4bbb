"""Estimate attitude from an IMU and, where there is one, a magnetometer."""

from launch import LaunchDescription

from tsf_ros.nodes._launch import describe_launch, filter_executable
from tsf_ros.pipeline import AttitudePipeline


def generate_launch_description() -> LaunchDescription:
    return describe_launch("attitude", filter_executable(AttitudePipeline))
