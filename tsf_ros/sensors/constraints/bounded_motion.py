"""Tilt without aiding: integrate the specific force, and observe that the motion stays bounded.

Linear acceleration then averages out in the world frame instead of passing for gravity.
"""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.fusion.aid import Aid
from tsf_ros.fusion.belief import Belief
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.kernel.core import ImuWindow

UNAIDED_VELOCITY_BOUND = 2.0  # m/s·√s


class BoundedVelocity(Aid):
    """For an attitude filter whose user knows how far the velocity strays."""

    def __init__(self, bound: float) -> None:
        super().__init__("accel")
        self._bound = bound

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        (x, y, z), noise = swing(belief), (self._bound**2 / window.duration,) * 3
        measurement = Measurement.of_states(belief.kernel, "velocity", (-x, -y, -z), noise)
        belief.fuse(self.name, t, measurement, noise_is_bound=True)


class BoundedPosition(Aid):
    """Likewise. It is the body's origin that stays put; an IMU off centre circles around it."""

    def __init__(self, bound: float) -> None:
        super().__init__("accel/position")
        self._bound = bound

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        (x, y, z), noise = belief.imu.body_from_sensor[1], (self._bound**2 / window.duration,) * 3
        measurement = Measurement.of_states(belief.kernel, "position", (-x, -y, -z), noise)
        belief.hypotheses.update(measurement, math.inf)


class BoundedUntilAided(Aid):
    """For the navigation filter, until some sensor says how the body moves."""

    def __init__(self) -> None:
        super().__init__("accel")

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        if not belief.located:
            noise = (UNAIDED_VELOCITY_BOUND**2 / window.duration,) * 3
            measurement = Measurement.of_states(belief.kernel, "velocity", (0, 0, 0), noise)
            belief.hypotheses.update(measurement, math.inf, weigh=False)


def swing(belief: Belief) -> Triple:
    """The velocity of the body's origin less the IMU's, on the IMU's axes."""
    (x, y, z), (a, b, c) = belief.imu.body_from_sensor[1], belief.kernel.rate
    return b * z - c * y, c * x - a * z, a * y - b * x
