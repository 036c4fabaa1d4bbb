"""Tilt without aiding: integrate the specific force, and observe that the motion stays bounded.

Linear acceleration then averages out in the world frame instead of passing for gravity.
"""

from __future__ import annotations

import math

from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import ImuWindow

UNAIDED_VELOCITY_BOUND = 2.0  # m/s·√s


class BoundedMotion(Aid):
    """For the attitude filter, whose velocity and position are only a means to the tilt."""

    def __init__(self, velocity_bound: float, position_bound: float) -> None:
        super().__init__("accel")
        self._squared_bounds = velocity_bound**2, position_bound**2

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        # It is the body's origin that stays put; an IMU off centre circles around it.
        (x, y, z), (a, b, c) = belief.imu.body_from_sensor[1], belief.kernel.rate
        circling = (c * y - b * z, a * z - c * x, b * x - a * y, -x, -y, -z)
        (velocity, position), dt = self._squared_bounds, window.duration
        noise = (velocity / dt,) * 3 + (position / dt,) * 3
        measurement = Measurement.of_states(belief.kernel, "velocity", circling, noise)
        belief.fuse(self.name, t, measurement, noise_is_bound=True)


class BoundedUntilAided(Aid):
    """For the navigation filter, until some sensor says how the body moves."""

    def __init__(self) -> None:
        super().__init__("accel")

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        if not belief.located:
            noise = (UNAIDED_VELOCITY_BOUND**2 / window.duration,) * 3
            measurement = Measurement.of_states(belief.kernel, "velocity", (0, 0, 0), noise)
            belief.hypotheses.update(measurement, math.inf, weigh=False)
