"""Wheel odometry: the linear velocity of a frame on the body."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tsf_ros.arrays import Array
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.gate import Verdict
from tsf_ros.kernel.core import scaled
from tsf_ros.models.layout import State
from tsf_ros.parameters import parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors import chassis
from tsf_ros.sensors.base import Sensor, gate_parameter
from tsf_ros.sensors.gated import GatedAid
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE, Noise, as_variances
from tsf_ros.sensors.reading import Reading, Sample, SensorState, Unchecked

NOISE = Noise(defaults=(0.05, 0.1, 0.1), floors=(0.01,) * 3)
MAX_SPEED = 200.0


@dataclass(frozen=True, kw_only=True)
class Wheels(Sensor):
    """Its value is a velocity on its own axes. A variance of 1e5 or more leaves an axis out."""

    gate: float = gate_parameter("wheel velocities")
    noise_stddev: float | None = parameter(
        None,
        "m/s",
        f"Error of the wheels' velocity, per axis. Unset: from the message, or else "
        f"{NOISE.defaults[0]:g} forward and {NOISE.defaults[1]:g} across.",
        low=1e-3,
        high=100,
    )
    gain_stddev: float = parameter(
        0.02, "", "Size of the wheels' scale error. 0: do not estimate it.", low=0, high=0.5
    )

    message_type = "nav_msgs/msg/Odometry"
    _needs_navigation = _is_at_body = True

    @property
    def states(self) -> Mapping[str, State]:
        return {**chassis.STATES, "gain": State(self.gain_stddev)}

    def predict(self, state: SensorState, reading: Reading) -> Array:
        """The context is the yaw rate."""
        velocity = chassis.axle_velocity(state, reading.context)
        velocity[:, 0] *= 1 + state["gain"]
        return velocity

    def read(self, message: Any) -> Reading:
        linear = message.twist.twist.linear
        return Reading((linear.x, linear.y, linear.z), message.twist.covariance[:15:7])

    def _new_aid(self, setup: Setup) -> WheelAid:
        return WheelAid(self, setup)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> Sample | None:
        value, stated, _ = reading
        velocity, journal = scaled("velocity", value), intake.journal
        if not math.hypot(*velocity) < MAX_SPEED:
            journal.drop(self.name, t, "non-finite or absurd velocity")
            return None
        stated = as_variances(stated, 3)
        measured = [
            math.nan if variance < 0 or variance >= NOT_MEASURED_VARIANCE else speed
            for speed, variance in zip(velocity, stated, strict=True)
        ]
        if all(map(math.isnan, measured)) or stated[0] == -1:
            journal.drop(self.name, t, "no axis is measured", "see the twist's covariance")
            return None
        if self.noise_stddev:
            stated = [self.noise_stddev**2] * 3
        variances = NOISE.variances(stated, journal, self.name, t)
        return Sample(Reading(measured, variances), mounting, not all(v > 0 for v in stated))


class WheelAid(GatedAid[Wheels]):
    def fuse(self, belief: Belief, t: float, sample: Sample) -> Verdict:
        if not belief.located:
            belief.locate_at_origin()
        (velocity, variances, _), mounting, is_guess = sample
        belief.motion.odometry_speed = math.hypot(*(v for v in velocity if not math.isnan(v)))
        belief.motion.odometry_s = belief.elapsed_s
        reading = Reading(velocity, variances, chassis.yaw_rate(belief, mounting))
        measurement = self.measurement(belief, t, reading, mounting, absolute=False)
        verdict = self.update(belief, t, measurement, noise_is_bound=is_guess)
        return self.escalate(belief, verdict)

    def recover(self, belief: Belief, t: float, sample: Sample) -> None:
        belief.forget_velocity()

    def describe_miss(self, residual: Array) -> str:
        return f"{super().describe_miss(residual)} m/s"
