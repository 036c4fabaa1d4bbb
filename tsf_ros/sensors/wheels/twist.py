"""An Odometry's twist, checked against its own pose, as some drivers fill it in wrongly."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from tsf_ros.arrays import Triple
from tsf_ros.rewindable import Rewindable

EVIDENCE_M = 0.02
MEMORY_M = 2.0
MAX_POSE_SPEED = 30.0  # beyond it, the driver has reset its pose


class Twist(NamedTuple):
    velocity: Triple
    yaw_rate: float


class PlanarPose(NamedTuple):
    place: complex
    heading: complex
    """Of unit length."""

    @classmethod
    def of(cls, x: float, y: float, xyzw: tuple[float, float, float, float]) -> PlanarPose | None:
        """None if the numbers are no pose."""
        a, b, c, w = xyzw
        heading = complex(w * w + a * a - b * b - c * c, 2 * (a * b + c * w))
        is_sound = 0.1 < math.hypot(heading.real, heading.imag) < 2 and math.hypot(x, y) < 1e9
        return cls(complex(x, y), heading / abs(heading)) if is_sound else None


class Fault(enum.Enum):
    NONE = ""
    EMPTY = "the twist is zero while the pose moves, so the velocity is taken from the pose"
    IN_WORLD = (
        "the twist is in the header's frame, and is turned into child_frame_id, "
        "where nav_msgs/Odometry wants it"
    )


class TwistCheck(Rewindable):
    def __init__(self) -> None:
        self.fault = Fault.NONE
        self._pose: PlanarPose | None = None
        self._has_twist = False
        self._untold_m = self._off_body_m = self._off_world_m = 0.0
        self._derived = Twist((0.0, 0.0, 0.0), 0.0)

    def mended(self, dt: float, twist: Twist, pose: PlanarPose | None) -> Twist:
        last, self._pose = self._pose, pose
        if pose is None or last is None:
            return twist
        (x, y, z), step = twist.velocity, pose.place - last.place
        turn = pose.heading / last.heading
        angle = math.atan2(turn.imag, turn.real)
        in_body = step / (last.heading * complex(math.cos(angle / 2), math.sin(angle / 2)))
        self._has_twist |= bool(x or y)
        if abs(step) < MAX_POSE_SPEED * dt:
            self._weigh(complex(x, y), step, in_body)
            velocity = in_body.real / dt, in_body.imag / dt, 0.0
            self._derived = Twist(velocity, twist.yaw_rate or angle / dt)
        if self.fault is Fault.EMPTY:
            return self._derived
        if self.fault is Fault.IN_WORLD:
            turned = complex(x, y) / pose.heading
            return Twist((turned.real, turned.imag, z), twist.yaw_rate)
        return twist._replace(yaw_rate=twist.yaw_rate or self._derived.yaw_rate)

    def _weigh(self, velocity: complex, step: complex, in_body: complex) -> None:
        """Only directions are compared, as a twist may lag behind its pose."""
        if not self._has_twist:
            self._untold_m += abs(step)
            self.fault = Fault.EMPTY if self._untold_m > EVIDENCE_M else Fault.NONE
        elif velocity:
            kept, direction = math.exp(-abs(step) / MEMORY_M), velocity / abs(velocity)
            self._off_body_m = kept * self._off_body_m + abs((in_body / direction).imag)
            self._off_world_m = kept * self._off_world_m + abs((step / direction).imag)
            if velocity.imag and self._off_body_m > EVIDENCE_M + 3 * self._off_world_m:
                self.fault = Fault.IN_WORLD
            elif self.fault is Fault.EMPTY or self._off_world_m > EVIDENCE_M + self._off_body_m:
                self.fault = Fault.NONE
