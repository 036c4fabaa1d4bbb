"""Fly the paper's spacecraft and estimate its attitude, until the flight ends."""

from launch import LaunchDescription

from tsf_ros.nodes._launch import describe_launch, filter_executable, simulator_executable
from tsf_ros.nodes.simulators.spacecraft_messages import TOPICS
from tsf_ros.nodes.views.camera import SPACECRAFT_MARKER_SIZE
from tsf_ros.pipeline import AttitudePipeline, topics


def generate_launch_description() -> LaunchDescription:
    spacecraft = simulator_executable(
        "spacecraft_node", [*TOPICS, topics.TRUE_MARKERS, topics.ODOMETRY]
    )
    attitude = filter_executable(
        AttitudePipeline, use_sim_time="true", marker_size=str(SPACECRAFT_MARKER_SIZE)
    )
    return describe_launch("spacecraft", spacecraft, attitude, stop_together=True)
