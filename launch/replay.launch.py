"""Play a bag, with its clock, into either filter."""

from launch import LaunchDescription

from tsf_ros.nodes._launch_replay import describe_replay


def generate_launch_description() -> LaunchDescription:
    return describe_replay()
