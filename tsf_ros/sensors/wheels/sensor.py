"""Wheel odometry: the linear velocity of a frame on the body."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Setup
from tsf_ros.kernel.core import scaled
from tsf_ros.models.layout import State
from tsf_ros.parameters import parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors import chassis
from tsf_ros.sensors.base import Sensor, gate_parameter
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE, Noise, as_variances
from tsf_ros.sensors.reading import Reading, Unchecked
from tsf_ros.sensors.wheels.aid import WheelAid, WheelSample
from tsf_ros.sensors.wheels.traction import LAG_STDDEV
from tsf_ros.sensors.wheels.twist import PlanarPose, Twist

NOISE = Noise(defaults=(0.05, 0.1, 0.1), floors=(0.01,) * 3)
MAX_SPEED = 200.0


@dataclass(frozen=True, kw_only=True)
class Wheels(Sensor):
    """Its value is a velocity on its own axes, and optionally the yaw rate.

    It has no `predict`: its aid gives the kernel a linear form.
    """

    gate: float = gate_parameter("odometry velocities")
    noise_stddev: float | None = parameter(
        None,
        "m/s",
        "Standard deviation of odometry velocity on each axis. Unset: from the message, or else "
        f"{NOISE.defaults[0]:g} forward and {NOISE.defaults[1]:g} sideways.",
        low=1e-3,
        high=100,
    )
    gain_stddev: float = parameter(
        0.02,
        "",
        "Initial standard deviation of the odometry's scale error. 0: do not estimate it.",
        low=0,
        high=0.5,
    )

    message_type = "nav_msgs/msg/Odometry"
    _needs_navigation = _is_at_body = True

    @property
    def states(self) -> Mapping[str, State]:
        return {**chassis.STATES, "gain": State(self.gain_stddev), "delay": State(LAG_STDDEV)}

    def read(self, message: Any) -> Reading:
        twist, p, q = message.twist.twist, message.pose.pose.position, message.pose.pose.orientation
        value = twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z
        pose = PlanarPose.of(p.x, p.y, (q.x, q.y, q.z, q.w))
        return Reading(value, message.twist.covariance[:15:7], pose)

    def _new_aid(self, setup: Setup) -> WheelAid:
        return WheelAid(self, setup.gate_timeout_s)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> WheelSample | None:
        value, stated, pose = reading
        yaw_rate, journal = math.nan, intake.journal
        if np.shape(value) == (4,):
            value, yaw_rate = value[:3], float(value[3])
        velocity = scaled("velocity", value)
        if not math.hypot(*velocity) < MAX_SPEED:
            journal.drop(self.name, t, "non-finite or absurd velocity")
            return None
        stated = as_variances(stated, 3)
        measured = [not (variance < 0 or variance >= NOT_MEASURED_VARIANCE) for variance in stated]
        if not any(measured) or stated[0] == -1:
            journal.drop(self.name, t, "no axis is measured", "check the twist's covariance")
            return None
        if self.noise_stddev:
            stated = [self.noise_stddev**2] * 3
        x, y, z = (speed if on else 0.0 for speed, on in zip(velocity, measured, strict=True))
        stated = [variance if on else 0.0 for variance, on in zip(stated, measured, strict=True)]
        return WheelSample(
            Twist((x, y, z), yaw_rate if abs(yaw_rate) < MAX_SPEED else math.nan),
            NOISE.variances(stated, journal, self.name, t),
            measured,
            pose if isinstance(pose, PlanarPose) else None,
            mounting,
        )
