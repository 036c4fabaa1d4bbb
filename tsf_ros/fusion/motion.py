"""What is known of the motion. Sensors share it here, and so need not know each other."""

from __future__ import annotations

import enum
import math
from collections.abc import Mapping
from typing import NamedTuple

from tsf_ros.arrays import Triple
from tsf_ros.fusion.imu import COMPLETE, ImuSample
from tsf_ros.kernel.core import Floor, Rolling, StillnessDetector
from tsf_ros.rewindable import Rewindable

SETTLING_S = 1.0
DOUBT_S = 2.5  # few machines accelerate or turn steadily for longer
ODOMETRY_VALID_S = 0.5
FIX_VALID_S = 2.0
PARKED_SIGMAS = 5.0


class Rank(enum.IntEnum):
    """Who gives the turn rate while the gyro does not: the first of these that is live."""

    GYRO = enum.auto()
    ORIENTATION = enum.auto()
    POSE = enum.auto()
    TWIST = enum.auto()
    FIXES = enum.auto()
    LAST_RESORT = enum.auto()


class TurnRate(NamedTuple):
    rank: Rank
    stddev: float
    """Of an error that lasts."""
    rate: Triple
    """On the IMU's axes."""
    until_s: float
    calibration_error: complex = 0j
    """Signed σ of two further errors, of scale and of curvature, which turning back undoes."""


class Travel(NamedTuple):
    """One odometry's newest word."""

    velocity: Triple
    """Of the point at `lever`, both on the IMU's axes."""
    lever: Triple
    weights: Triple
    """For each of the body's axes; 0 where it measures nothing."""
    gain_stddev: float
    stands: bool
    turn_rate: float
    until_s: float


class Motion(Rewindable):
    """Times are the belief's `elapsed_s`."""

    MUTABLE = ("stillness",)

    def __init__(self) -> None:
        self.stillness = StillnessDetector(SETTLING_S)
        self.still = False
        """The IMU's readings are steady, and rest may be detected."""
        self.at_rest = self.has_rested = False
        self.is_parked = False
        """The wheels stand, and the gyro does not contradict them: the pose is held."""
        self.parked_gyro: tuple[Triple, float] = (0.0, 0.0, 0.0), 0.0
        """The gyro's reading there, and its noise density."""
        self.tells_heading = True
        """It stands out from the errors enough for fixes to show which way the body faces."""
        self.manoeuvre: Triple = (0.0, 0.0, 0.0)
        """The velocity in the world, less its mean over the last seconds."""
        self.directed = False
        """The direction of travel is known on the body's axes."""
        self.odometry_speed, self.odometry_s = 0.0, -math.inf
        self.odometry_valid_s, self.odometry_gain_stddev = ODOMETRY_VALID_S, 0.0
        self.rolled_s = -math.inf
        """When the wheels last moved."""
        self.wheels_are_planar, self.wheels_tell_turns, self.wheels_steer = True, False, False
        """They give no vertical speed; they give a yaw rate; and that has not always been zero."""
        self.rolling: Rolling | None = None
        """The wheels' newest velocity, less their slip."""
        self.travels: Mapping[str, Travel] = {}
        self.turn_rates: Mapping[str, TurnRate] = {}
        self.odometry_corrections: Triple = (0.0, 0.0, 0.0)
        """What the updates of several odometries have added to the velocity, on the IMU's axes."""
        self.imu_lacks = COMPLETE
        self.missed_variances = 0.0, 0.0
        """Of the angle and the velocity that gaps and clipping have cost so far, per axis."""
        self.tilt_s = self.height_s = self.velocity_s = -math.inf
        """When a sensor last gave that."""
        self.floor: Floor | None = None
        self.accel_density = 0.0
        """The accelerometer's noise, as the wheels have shown it."""
        self.slip_rate = 0.0
        """The variance that slipping wheels add to the position, per second."""
        self.top_speed = 0.0
        """The highest that a sensor has vouched for."""
        self.fixed_s = -math.inf
        """When a sensor last gave the position."""
        self.raw_fix: tuple[complex, float] | None = None
        """A receiver's newest, as x + i · y, and its stated standard deviation."""
        self.contradicted_s = -math.inf
        """When a sensor last failed its gate while the body was taken to be at rest."""

    def stays_parked(self, sample: ImuSample) -> bool:
        """The gyro feels a turn sooner than the wheels report it."""
        reading, density = self.parked_gyro
        return (
            math.dist(sample.gyro, reading) ** 2 * sample.period_s < (PARKED_SIGMAS * density) ** 2
        )

    def offer_turn_rate(self, name: str, offer: TurnRate) -> None:
        self.turn_rates = {**self.turn_rates, name: offer}

    def has_odometry(self, now_s: float) -> bool:
        return now_s - self.odometry_s < self.odometry_valid_s

    def has_fixes(self, now_s: float) -> bool:
        return now_s - self.fixed_s < FIX_VALID_S
