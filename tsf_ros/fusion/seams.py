"""What the running filter tells the smoother, at the end of each link of its trail."""

from __future__ import annotations

import enum
from typing import NamedTuple

from tsf_ros.fusion.spread import Outside

# Between the ends of a link the smoother goes by the IMU alone. Shorter ones cost memory.
LINK_S, LEAST_LINK_S = 1.0, 0.2


def link_duration(
    noise_densities: tuple[float, float], angle_variance: float, position_variance: float
) -> float:
    """So short that the IMU's noise within the link adds little to what is known of the pose."""
    gyro, accel = (density**2 + 1e-30 for density in noise_densities)
    seconds = min(angle_variance / gyro, (12 * max(position_variance, 0) / accel) ** (1 / 3))
    return min(max(LEAST_LINK_S, seconds), LINK_S)


class Seam(enum.Enum):
    """What happens to the belief next."""

    NOTHING = enum.auto()
    JUMP = enum.auto()
    """The next link resets some states, as the body has moved unnoticed."""
    PLACING = enum.auto()
    """The position was relative, and is now in the map. The whole past moves there."""
    ORIENTING = enum.auto()
    """The same for the heading, about which the past is turned."""
    LEVELLING = enum.auto()
    """A new kernel, which knows the attitude and the IMU's errors better."""
    CUT = enum.auto()
    """A new kernel, which says nothing of the past."""


class Ties(NamedTuple):
    located: bool
    oriented: bool
    georeferenced: bool


class Mark(NamedTuple):
    seam: Seam
    ties: Ties
    was_oriented: bool
    outside: Outside
    gyro_density: float
    accel_density: float
    imu_period_s: float
    reckoned: tuple[bool, bool]
    """Across and upward: whether the body has wheels, and no sensor gives the position."""
