"""Drive a simulated ground vehicle and estimate its pose, until the drive ends."""

from launch import LaunchDescription

from tsf_ros.nodes._launch import describe_launch, filter_executable, simulator_executable
from tsf_ros.nodes.simulators.vehicle_messages import TOPICS
from tsf_ros.pipeline import NavigationPipeline


def generate_launch_description() -> LaunchDescription:
    vehicle = simulator_executable("vehicle_node", [*TOPICS, "/tf_static"])
    navigation = filter_executable(NavigationPipeline, use_sim_time="true")
    return describe_launch("vehicle", vehicle, navigation, stop_together=True)
