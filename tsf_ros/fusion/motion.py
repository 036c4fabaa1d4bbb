"""What is known of the motion. Sensors share it here, and so need not know each other."""

from __future__ import annotations

import math

from tsf_ros.fusion.rewindable import Rewindable
from tsf_ros.fusion.stillness import StillnessDetector

ODOMETRY_VALID_S = 0.5


class Motion(Rewindable):
    """Times are the belief's `elapsed_s`."""

    MUTABLE = ("stillness",)

    def __init__(self) -> None:
        self.stillness = StillnessDetector()
        self.still = False
        """The IMU's readings are steady, and rest may be detected."""
        self.at_rest = False
        self.directed = False
        """The body can move along one axis only."""
        self.odometry_speed, self.odometry_s = 0.0, -math.inf
        self.fixed_s = -math.inf
        """When a sensor last gave the position."""
        self.contradicted_s = -math.inf
        """When a sensor last failed its gate while the body was taken to be at rest."""

    def has_odometry(self, now_s: float) -> bool:
        return now_s - self.odometry_s < ODOMETRY_VALID_S
