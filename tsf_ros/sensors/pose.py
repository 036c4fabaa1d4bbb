"""A pose in the map, from a localiser or from motion capture."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import UP, Mounting, matrix_from_xyzw
from tsf_ros.fusion.belief import HEADINGS, Belief, Setup
from tsf_ros.fusion.gate import Verdict
from tsf_ros.kernel.core import log_each, scaled
from tsf_ros.lie import so3
from tsf_ros.screening.intake import Intake
from tsf_ros.sensors.base import Sensor, gate_parameter
from tsf_ros.sensors.gated import GatedAid
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE, Noise, as_matrix
from tsf_ros.sensors.orientation.heading import yaw_miss
from tsf_ros.sensors.reading import Reading, SensorState, Unchecked

NOISE = Noise(defaults=(0.1,) * 3 + (0.05,) * 3, floors=(0.002,) * 3 + (0.001,) * 3)
MAX_DISTANCE_M = 2e7
# On an axis that is not measured, the position stays, and is taken as known to within these.
UNMEASURED_VARIANCES = (1.0, 1.0, 1.0), (1e4, 1e4, 1.0)
REVERSED_YAW = math.radians(150)
UNFELT_TURN_DENSITY = 0.15  # rad/√s, as whatever stands in for a gyro is late in each turn


class PoseFix(NamedTuple):
    position: Triple
    R_world_sensor: Array
    covariance: Array
    measured: tuple[bool, ...]
    mounting: Mounting


@dataclass(frozen=True, kw_only=True)
class PoseSource(Sensor):
    """Its value is x y z and a quaternion x y z w, with a covariance as in a ROS message."""

    gate: float = gate_parameter("poses")

    message_type = "geometry_msgs/msg/PoseWithCovarianceStamped"
    _needs_navigation = _is_at_body = _is_in_map = True

    def predict(self, state: SensorState, reading: Reading) -> Array:
        """The position, and the turn about the world's axes from the context's rotation."""
        return np.hstack([state.position, log_each(state.R_world_sensor @ reading.context.T)])

    def read(self, message: Any) -> Reading:
        p, q = message.pose.pose.position, message.pose.pose.orientation
        return Reading((p.x, p.y, p.z, q.x, q.y, q.z, q.w), message.pose.covariance)

    def _new_aid(self, setup: Setup) -> PoseAid:
        return PoseAid(self, setup)

    def _admit(
        self, intake: Intake, t: float, reading: Unchecked, mounting: Mounting
    ) -> PoseFix | None:
        value, stated, _ = reading
        if np.shape(value) != (7,):
            raise ValueError(f"a pose is x y z and a quaternion x y z w, not {value!r}")
        position, xyzw = scaled("position", value[:3]), value[3:]
        journal, matrix = intake.journal, as_matrix(stated, 6)
        if not (math.hypot(*position) < MAX_DISTANCE_M and 0.9 < math.hypot(*xyzw) < 1.1):
            journal.drop(self.name, t, "no valid pose", "is the quaternion of unit length?")
            return None
        if self.noise_stddev:
            matrix = self.noise_stddev**2 * np.eye(6)
        stated, covariance = matrix.diagonal(), NOISE.covariance(matrix, journal, self.name, t)
        measured = covariance.diagonal() < NOT_MEASURED_VARIANCE
        if stated[5] > 0:  # a planar localiser leaves roll and pitch at zero
            measured[3:5] &= stated[3:5] > 0
        if stated[0] == -1 or not measured.any():
            journal.drop(self.name, t, "no axis is measured", "check the pose's covariance")
            return None
        R = matrix_from_xyzw(xyzw)
        return PoseFix(position, R, covariance, tuple(measured.tolist()), mounting)


class PoseAid(GatedAid[PoseSource]):
    gives_fixes = True

    def fuse(self, belief: Belief, t: float, pose: PoseFix) -> Verdict:
        if pose.measured[5] and "gyro" in belief.motion.imu_lacks:
            dt = min(belief.elapsed_s - belief.motion.fixed_s, 1.0)
            belief.add_noise("attitude", UNFELT_TURN_DENSITY**2 * dt)
        belief.motion.fixed_s = belief.elapsed_s
        belief.is_posed = True
        belief.height_is_measured |= pose.measured[2]
        if pose.measured[3] and pose.measured[4]:
            belief.motion.tilt_s = belief.elapsed_s
        if not belief.placed or (pose.measured[5] and not belief.has_heading):
            self.recover(belief, t, pose)
            return Verdict.ACCEPTED
        # Half a turn off, the sigma points' errors wrap round and cancel, and so pass the gate.
        is_sharp = pose.measured[5] and pose.covariance[5, 5] < (REVERSED_YAW / 5) ** 2
        turn = yaw_miss(belief.kernel, pose.R_world_sensor, pose.mounting) if is_sharp else 0.0
        if abs(turn) > REVERSED_YAW:
            return self.escalate(belief, self.reject(belief, t, "facing the other way"))
        z = np.where(pose.measured, [*pose.position, 0, 0, 0], math.nan).tolist()
        reading = Reading(z, pose.covariance.ravel().tolist(), pose.R_world_sensor)
        measurement = self.measurement(belief, t, reading, pose.mounting, absolute=True)
        return self.escalate(belief, self.update(belief, t, measurement))

    def recover(self, belief: Belief, t: float, pose: PoseFix) -> None:
        """Take its position and yaw. Roll and pitch stay with gravity."""
        if pose.measured[5]:
            stddev = min(math.sqrt(pose.covariance[5, 5]), math.pi / HEADINGS)
            turn = yaw_miss(belief.kernel, pose.R_world_sensor, pose.mounting)
            belief.align_heading(so3.exp(turn * UP), stddev)
            belief.orient(self.name, measured=True)
        belief.is_posed = True
        given = np.array(pose.measured[:3])
        position = np.where(given, pose.position, belief.kernel.world_vector("position"))
        covariance = np.where(np.outer(given, given), pose.covariance[:3, :3], 0.0)
        covariance += np.diag(
            ~given * np.clip(pose.covariance.diagonal()[:3], *UNMEASURED_VARIANCES)
        )
        belief.place(position, covariance, pose.mounting.translation_m)

    def describe_miss(self, residual: Array) -> str:
        return f"{super().describe_miss(residual[:3])} m"
