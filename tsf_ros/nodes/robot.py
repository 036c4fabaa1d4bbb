"""robot_node: drives a simulated indoor robot and publishes its sensors, truth and clock."""

from __future__ import annotations

import math
import sys

from tsf_ros.nodes import runner
from tsf_ros.nodes.simulators.base import SimulatorNode
from tsf_ros.nodes.simulators.messages import Stamped
from tsf_ros.nodes.simulators.robot_messages import TOPICS, messages, mountings
from tsf_ros.sim.robot import RobotParameters, simulate


class RobotNode(SimulatorNode):
    def __init__(self) -> None:
        super().__init__("robot_node")
        p = RobotParameters(**runner.declare(self, RobotParameters))
        self._whole_run, self._sent_t = simulate(p), -math.inf
        self._start(p, TOPICS, gyro_rate=p.imu_rate, highest_rate=max(p.imu_rate, p.wheel_rate))
        self._publish_static(mountings(p))

    def _messages_until(self, t: float) -> list[Stamped]:
        stretch, self._sent_t = self._whole_run.between(self._sent_t, t), t
        return messages(stretch)


def main() -> int:
    return runner.run(RobotNode)


if __name__ == "__main__":
    sys.exit(main())
