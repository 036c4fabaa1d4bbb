"""The orientation in an Imu message: of an AHRS, a dual-antenna receiver or a star tracker."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Setup
from tsf_ros.models.layout import State
from tsf_ros.parameters import parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors.base import Sensor, UnusableMessage, gate_parameter
from tsf_ros.sensors.fields import POSE, parse_fields
from tsf_ros.sensors.noise import Noise, as_variances
from tsf_ros.sensors.orientation.aid import OrientationAid, OrientationSample
from tsf_ros.sensors.orientation.heading import KNOWN_OFFSET_STDDEV
from tsf_ros.sensors.reading import Reading, Unchecked

NOISE = Noise(defaults=(0.02, 0.02, 0.05), floors=(1e-5,) * 3)
UNKNOWN_ANGLE_VARIANCE = 10.0
RELATIVE_YAW_WALK = 2e-4  # rad/√s


@dataclass(frozen=True, kw_only=True)
class Orientation(Sensor):
    """Its value is a quaternion x y z w, from its own axes to ENU, with a variance per axis."""

    gate: float = gate_parameter("orientations")
    noise_stddev: float | None = parameter(
        None,
        "rad",
        "Standard deviation of each angle. Unset: from the message, or else "
        f"{NOISE.defaults[0]:g} in tilt and {NOISE.defaults[2]:g} in yaw.",
        low=NOISE.floors[0],
        high=1,
    )
    fields: str = parameter("roll pitch yaw", "", "The angles to fuse. Roll and pitch go together.")
    relative: bool = parameter(False, "", "Fuse only the changes of its yaw.")
    yaw_offset: float = parameter(
        0.0, "rad", "Added to its yaw, so that 0 is true east.", low=-10, high=10
    )
    correlation_time: float = parameter(
        20.0,
        "s",
        "Correlation time of its slowly varying error. 0: all of the error is white noise.",
        low=0,
        high=1e5,
    )

    message_type = "sensor_msgs/msg/Imu"

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_fields(self.fields, POSE[3:])

    @property
    def has_tilt(self) -> bool:
        return "roll" in self.fields or "pitch" in self.fields

    @property
    def has_yaw(self) -> bool:
        return "yaw" in self.fields

    @property
    def states(self) -> Mapping[str, State]:
        """The errors are in units of their own σ."""
        time_s, size = self.correlation_time or math.inf, float(self.correlation_time > 0)
        return {
            "tilt_error": State((size * self.has_tilt,) * 2, correlation_time=time_s),
            "yaw_error": State(size * self.has_yaw, correlation_time=time_s),
            "yaw_offset": State(
                KNOWN_OFFSET_STDDEV * self.has_yaw, RELATIVE_YAW_WALK * self.relative
            ),
        }

    def read(self, message: Any) -> Reading:
        q = message.orientation
        return self._reading((q.x, q.y, q.z, q.w), message.orientation_covariance)

    @staticmethod
    def _reading(xyzw: Any, covariance: Any) -> Reading:
        if covariance[0] == -1:
            raise UnusableMessage("no orientation", "its covariance of -1 marks it as not measured")
        return Reading(xyzw, covariance[::4])

    def _new_aid(self, setup: Setup) -> OrientationAid:
        return OrientationAid(self, setup, relative=self.relative, yaw_offset=self.yaw_offset)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> OrientationSample | None:
        value, stated, _ = reading
        if np.shape(value) != (4,):
            raise ValueError(f"an orientation is a quaternion x y z w, not {value!r}")
        if not 0.9 < (length := math.hypot(*value)) < 1.1:
            advice = "is the quaternion of unit length?"
            intake.journal.drop(self.name, t, "no valid orientation", advice)
            return None
        stated = as_variances(self.noise_stddev**2 if self.noise_stddev else stated, 3)
        roll, pitch, yaw = NOISE.variances(stated, intake.journal, self.name, t)
        tilt = max(roll, pitch)
        return OrientationSample(
            [float(part) / length for part in value],
            tilt if self.has_tilt and tilt < UNKNOWN_ANGLE_VARIANCE else None,
            yaw if self.has_yaw and yaw < UNKNOWN_ANGLE_VARIANCE else None,
            mounting,
        )
