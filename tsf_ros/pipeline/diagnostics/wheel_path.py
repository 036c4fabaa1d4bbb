"""Where the wheels alone would have led, for rviz and the report to draw beside the estimate."""

from __future__ import annotations

import cmath
import math

from tsf_ros.pipeline.messages import xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.sensors.noise import NOT_MEASURED_VARIANCE
from tsf_ros.sensors.wheels.sensor import MAX_SPEED
from tsf_ros.sensors.wheels.twist import MAX_POSE_SPEED, PlanarPose

_LONGEST_STEP_S = 1.0


class WheelPath:
    """Dead reckoning from an Odometry: by its pose if that moves, or else by its twist."""

    def __init__(self) -> None:
        self.pose = PlanarPose(0, 1)
        """The owner may set it, to go on from there."""
        self.uses_gyro = True
        """The wheels have shown no turn of their own."""
        self._stated: PlanarPose | None = None
        self._t = math.nan

    def add(self, t: float, odometry: Message, gyro_yaw_rate: float) -> None:
        step, turn = self._motion(t, odometry, gyro_yaw_rate)
        place, heading = self.pose
        self.pose = PlanarPose(place + heading * step, heading * turn)

    def label(self, name: str, gyro: str) -> str:
        name = "wheels" if name == "wheel" else name
        return f"{name} + {gyro}" if self.uses_gyro else f"{name} alone"

    def _motion(self, t: float, odometry: Message, gyro_yaw_rate: float) -> tuple[complex, complex]:
        """The step on the wheels' axes, and the turn."""
        p, q, twist = odometry.pose.pose.position, odometry.pose.pose.orientation, odometry.twist
        last, now, dt = self._stated, PlanarPose.of(p.x, p.y, (*xyz(q), q.w)), t - self._t
        self._stated, self._t = now, t
        if not 0 < dt < _LONGEST_STEP_S:
            return 0, 1
        if last and now and now != last and abs(now.place - last.place) < MAX_POSE_SPEED * dt:
            self.uses_gyro = False
            return (now.place - last.place) / last.heading, now.heading / last.heading
        (x, y, _), rate = xyz(twist.twist.linear), twist.twist.angular.z
        if not math.hypot(x, y) < MAX_SPEED:
            return 0, 1
        is_stated = abs(rate) < MAX_SPEED and 0 <= twist.covariance[35] < NOT_MEASURED_VARIANCE
        self.uses_gyro &= not (is_stated and rate)
        angle = dt * (gyro_yaw_rate if self.uses_gyro else rate if is_stated else 0.0)
        return dt * complex(x, y) * cmath.exp(0.5j * angle), cmath.exp(1j * angle)
