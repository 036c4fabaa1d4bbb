"""Fly the paper's spacecraft and estimate its attitude, until the flight ends."""

from launch import LaunchDescription

from tsf_ros.nodes._launch import Executable, Override, describe_launch, filter_executable
from tsf_ros.nodes.spacecraft_messages import TOPICS
from tsf_ros.pipeline import AttitudePipeline


def generate_launch_description() -> LaunchDescription:
    spacecraft = Executable(
        "spacecraft_node",
        # With max_lead set, the spacecraft paces itself by the filter's imu/gyro_bias.
        topics=[*TOPICS, "imu/gyro_bias", "/clock", "/tf"],
        overrides=[
            Override("time_scale", float, "Simulated seconds per real second."),
            Override("seed", int, "Seed of the noise."),
            Override("duration", float, "Simulated seconds to fly."),
        ],
    )
    attitude = filter_executable(AttitudePipeline, use_sim_time="true")
    return describe_launch("spacecraft.yaml", spacecraft, attitude, stop_together=True)
