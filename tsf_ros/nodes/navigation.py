"""`navigation_node`: an IMU with fixes, wheels or poses in, pose and velocity out."""

from __future__ import annotations

import sys

from tsf_ros.nodes.runner import run
from tsf_ros.nodes.shell import PipelineNode
from tsf_ros.pipeline import NavigationPipeline


def main() -> int:
    return run(lambda: PipelineNode(NavigationPipeline), drop_in=NavigationPipeline)


if __name__ == "__main__":
    sys.exit(main())
