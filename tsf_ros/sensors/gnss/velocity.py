"""A GNSS receiver's Doppler velocity."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsf_ros.arrays import Array, Triple, apply, outer
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Belief, Setup
from tsf_ros.fusion.gate import Verdict
from tsf_ros.fusion.hypotheses import Measurement
from tsf_ros.fusion.imu import STANDARD_GRAVITY
from tsf_ros.kernel.core import ImuWindow, scaled
from tsf_ros.models.layout import State
from tsf_ros.parameters import parameter
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors.base import Sensor, UnusableMessage, gate_parameter
from tsf_ros.sensors.gated import GatedAid
from tsf_ros.sensors.gnss.way_check import WayCheck
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE, Noise, as_matrix
from tsf_ros.sensors.reading import Reading, Sample, SensorState, Unchecked

NOISE = Noise(defaults=(0.2, 0.2, 0.4), floors=(0.01,) * 3)
MAX_SPEED = 1e4
# The receiver filters its velocity, so that samples closer than this share their error.
CORRELATION_S = 0.2


@dataclass(frozen=True, kw_only=True)
class GpsVelocity(Sensor):
    """Its value is the antenna's velocity east, north and up, in m/s. NaN leaves an axis out."""

    gate: float = gate_parameter("GPS velocities")
    noise_stddev: float | None = parameter(
        None,
        "m/s",
        "Standard deviation of the GPS velocity on each horizontal axis; the vertical one is twice "
        f"that. Unset: from the message, or else {NOISE.defaults[0]:g}.",
        low=1e-3,
        high=100,
    )
    delay_stddev: float = parameter(
        0.15, "s", "Initial standard deviation of its delay. 0: do not estimate it.", low=0, high=1
    )
    receiver: str = parameter("gps", "", "The GPS sensor whose antenna this velocity is of.")

    message_type = "geometry_msgs/msg/TwistWithCovarianceStamped"
    _needs_navigation = True

    @property
    def states(self) -> Mapping[str, State]:
        return {"delay": State(self.delay_stddev)}

    def predict(self, state: SensorState, reading: Reading) -> Array:
        """In the map, `delay` ago. The context is the acceleration on the antenna's axes."""
        return apply(state.R_world_sensor, state.velocity - outer(state["delay"], reading.context))

    def read(self, message: Any) -> Reading:
        v, covariance = message.twist.twist.linear, np.reshape(message.twist.covariance, (6, 6))
        if covariance[0, 0] == -1:
            raise UnusableMessage("no velocity", "the receiver has no velocity")
        return Reading((v.x, v.y, v.z), covariance[:3, :3])

    @property
    def _mounted_as(self) -> str:
        return self.receiver

    def _frame_of(self, message: Any) -> str:
        """Drivers name the antenna or the world there, and mean east, north and up either way."""
        return ""

    def _new_aid(self, setup: Setup) -> GpsVelocityAid:
        return GpsVelocityAid(self, setup)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> Sample | None:
        value, stated, _ = reading
        velocity, matrix = np.array(scaled("a velocity", value)), as_matrix(stated, 3)
        if stddev := self.noise_stddev:
            matrix = np.diag([stddev, stddev, 2 * stddev]) ** 2
        covariance = NOISE.covariance(matrix, intake.journal, self.name, t)
        velocity[covariance.diagonal() >= NOT_MEASURED_VARIANCE] = math.nan
        if not (math.hypot(*velocity[:2]) < MAX_SPEED and not abs(velocity[2]) > MAX_SPEED):
            intake.journal.drop(self.name, t, "non-finite or absurd value")
            return None
        if intake.frame and intake.frame.yaw:
            R = intake.frame.R_enu_map
            velocity[:2], covariance = velocity[:2] @ R[:2, :2], R.T @ covariance @ R
        return Sample(Reading(velocity.tolist(), covariance), mounting)


class GpsVelocityAid(GatedAid[GpsVelocity]):
    def __init__(self, sensor: GpsVelocity, setup: Setup) -> None:
        super().__init__(sensor, setup)
        self._force: Triple | None = None
        self._first_s = math.inf
        self._last_s = -math.inf
        self._check = WayCheck()

    def step(self, belief: Belief, t: float, window: ImuWindow) -> None:
        if self._first_s < math.inf:
            self._force = window.moments()[1]

    def fuse(self, belief: Belief, t: float, sample: Sample) -> Verdict | None:
        motion, now_s = belief.motion, belief.elapsed_s
        self._first_s = min(self._first_s, now_s)
        if self._check.has_failed:
            return None
        if not (belief.placed and belief.frame):
            if now_s - self._first_s > belief.setup.gate_timeout_s:
                text = "the GPS velocity is not used before the first fix"
                belief.journal.notice_once(self.name, t, "no fix", text)
            return None
        dt, self._last_s = now_s - self._last_s, now_s
        velocity, has_fixes = complex(*sample.reading.value[:2]), motion.has_fixes(now_s)
        self._check = self._check.after(dt, velocity, motion.raw_fix if has_fixes else None)
        if self._check.has_failed:
            text = "the GPS velocity disagrees with the fixes, so the filter restarts "
            text += "without it; it must be east, north and up, in m/s"
            belief.journal.notice(self.name, t, "contradicts fixes", text)
            return Verdict.LOST
        if self._force is None:
            return None
        # While there are fixes, they tell whether the filter is wrong.
        timeout_s = math.inf if has_fixes else belief.setup.gate_timeout_s
        self._gate = self._gate._replace(timeout_s=timeout_s)
        sharing = max(CORRELATION_S / max(dt, 0.01), 1)
        measurement = self._measurement(belief, t, sample, self._force, sharing)
        verdict = self.update(belief, t, measurement, noise_is_bound=sharing > 1.1)
        if verdict is Verdict.ACCEPTED:
            motion.velocity_s, motion.top_speed = now_s, max(motion.top_speed, abs(velocity))
        return verdict

    def recover(self, belief: Belief, t: float, sample: Sample) -> None:
        belief.forget_velocity()

    def describe_miss(self, residual: Array) -> str:
        return f"{super().describe_miss(residual)} m/s"

    def _measurement(
        self, belief: Belief, t: float, sample: Sample, force: Triple, sharing: float
    ) -> Measurement:
        kernel, (value, covariance, _), mounting = belief.kernel, sample.reading, sample.mounting
        gravity = kernel.from_world((0.0, 0.0, -STANDARD_GRAVITY))
        acceleration = np.add(force, gravity) - kernel.vector("accel_bias")
        noise = (sharing * covariance).ravel().tolist()
        reading = Reading(value, noise, acceleration @ mounting.R_body_sensor)
        measurement = self.measurement(belief, t, reading, mounting, absolute=True)
        return measurement._replace(spared=belief.spared_by_motion)
