"""An IMU sample that has passed the screening."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from tsf_ros.arrays import Triple

STANDARD_GRAVITY = 9.80665
COMPLETE: frozenset[str] = frozenset()
# This share of the shaking between samples is aliased, and integrates like white noise.
ALIASING = 0.3


class ImuNoise(NamedTuple):
    """The densities of the white noise and of the biases' walks, on the IMU's axes."""

    gyro: Triple
    accel: Triple
    gyro_walk: Triple
    accel_walk: Triple


@dataclass(slots=True)
class ImuSample:
    """Not frozen, which would triple the cost of making one; the timeline never changes it."""

    gyro: Triple
    accel: Triple
    gyro_density: float | None
    """From the message's covariance, if it had one."""
    accel_density: float | None
    period_s: float = 0.0
    missing_s: float = 0.0
    """How long the IMU was silent before this sample."""
    lacks: frozenset[str] = COMPLETE
    """Of "gyro" and "accel", those that gave no reading. Zeros stand in their place."""
