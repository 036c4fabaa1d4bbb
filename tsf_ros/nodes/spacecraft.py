"""spacecraft_node: flies the paper's scenario and publishes its sensors, truth and clock."""

from __future__ import annotations

import sys

from tsf_ros.nodes import runner
from tsf_ros.nodes.simulators.base import SimulatorNode, check_frames
from tsf_ros.nodes.simulators.messages import Stamped
from tsf_ros.nodes.simulators.spacecraft_messages import TOPICS, messages
from tsf_ros.nodes.views.canvas import Canvas
from tsf_ros.nodes.views.orbit_view import OrbitView
from tsf_ros.pipeline import topics
from tsf_ros.sim import Spacecraft, SpacecraftParameters


class SpacecraftNode(SimulatorNode):
    def __init__(self) -> None:
        super().__init__("spacecraft_node")
        p = SpacecraftParameters(**runner.declare(self, SpacecraftParameters))
        check_frames(p, "world_frame", "body_frame")
        self._craft = Spacecraft(p)
        self._start(p, TOPICS, gyro_rate=p.gyro_rate, highest_rate=max(p.gyro_rate, p.mag_rate))
        Canvas(self, topics.TRUE_MARKERS, lambda: OrbitView(self, p, lambda: self._t))

    def _messages_until(self, t: float) -> list[Stamped]:
        return messages(self._craft.parameters, self._craft.fly_until(t))


def main() -> int:
    return runner.run(SpacecraftNode)


if __name__ == "__main__":
    sys.exit(main())
