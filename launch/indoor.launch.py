"""Drive a simulated indoor robot and estimate its odometry, until the run ends."""

from launch import LaunchDescription

from tsf_ros.nodes._launch import describe_launch, filter_executable, simulator_executable
from tsf_ros.nodes.simulators.robot_messages import TOPICS
from tsf_ros.pipeline import NavigationPipeline


def generate_launch_description() -> LaunchDescription:
    robot = simulator_executable("robot_node", [*TOPICS, "/tf_static"])
    navigation = filter_executable(NavigationPipeline, use_sim_time="true")
    return describe_launch("indoor", robot, navigation, stop_together=True)
