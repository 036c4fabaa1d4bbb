"""`attitude_node`: gyro, accelerometer and magnetometer in, orientation out."""

from __future__ import annotations

import sys

from tsf_ros.nodes.runner import run
from tsf_ros.nodes.shell import PipelineNode
from tsf_ros.pipeline import AttitudePipeline


def main() -> int:
    return run(lambda: PipelineNode(AttitudePipeline), drop_in=AttitudePipeline)


if __name__ == "__main__":
    sys.exit(main())
