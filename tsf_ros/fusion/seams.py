"""What the running filter tells the smoother, at the end of each link of its trail."""

from __future__ import annotations

import enum
from typing import NamedTuple

from tsf_ros.fusion.spread import Outside

# Between the ends of a link the smoother goes by the IMU alone. Shorter ones cost memory.
LINK_S = 1.0


class Seam(enum.Enum):
    """What happens to the belief next."""

    NOTHING = enum.auto()
    JUMP = enum.auto()
    """The next link sets some states anew, as the body has moved unnoticed."""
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
    imu_period_s: float
    reckoned: tuple[bool, bool]
    """Across and upward: whether the body has wheels, and no sensor gives the position."""
