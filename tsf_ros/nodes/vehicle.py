"""vehicle_node: drives a simulated ground vehicle and publishes its sensors, truth and clock."""

from __future__ import annotations

import sys

from tsf_ros.nodes import runner
from tsf_ros.nodes.simulators.base import SimulatorNode, check_frames
from tsf_ros.nodes.simulators.messages import Stamped
from tsf_ros.nodes.simulators.vehicle_messages import TOPICS, messages, mountings
from tsf_ros.sim import Vehicle, VehicleParameters


class VehicleNode(SimulatorNode):
    def __init__(self) -> None:
        super().__init__("vehicle_node")
        p = VehicleParameters(**runner.declare(self, VehicleParameters))
        check_frames(p, "world_frame", "body_frame", "imu_frame", "gps_frame")
        self._vehicle = Vehicle(p)
        highest_rate = max(p.imu_rate, p.gps_rate, p.wheel_rate)
        self._start(p, TOPICS, gyro_rate=p.imu_rate, highest_rate=highest_rate)
        self._publish_static(mountings(self._vehicle.parameters))

    def _messages_until(self, t: float) -> list[Stamped]:
        return messages(self._vehicle.parameters, self._vehicle.drive_until(t))


def main() -> int:
    return runner.run(VehicleNode)


if __name__ == "__main__":
    sys.exit(main())
