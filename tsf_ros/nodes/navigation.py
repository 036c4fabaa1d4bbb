"""`navigation_node`: an IMU with fixes, wheels or poses in, pose and velocity out."""

from __future__ import annotations

import sys
from typing import cast

from tsf_ros.nodes.drop_in.services import EkfServices
from tsf_ros.nodes.runner import run
from tsf_ros.nodes.shell import PipelineNode
from tsf_ros.pipeline import NavigationPipeline


class _NavigationNode(PipelineNode):
    def __init__(self) -> None:
        super().__init__(NavigationPipeline)
        EkfServices(self, cast(NavigationPipeline, self._pipeline))


def main() -> int:
    return run(_NavigationNode, drop_in=NavigationPipeline)


if __name__ == "__main__":
    sys.exit(main())
