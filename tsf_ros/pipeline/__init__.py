"""ROS messages in, ROS messages out, with no ROS: the nodes and `tsf replay` share this code.

Internal to the project. The topics and parameters are the interface.
"""

from tsf_ros.pipeline.attitude import AttitudePipeline
from tsf_ros.pipeline.base import Pipeline
from tsf_ros.pipeline.navigation import NavigationPipeline

__all__ = ["AttitudePipeline", "NavigationPipeline", "Pipeline"]
