"""The motion of a ground vehicle on a hilly figure of eight, in closed form at any time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BPoly, PPoly
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array

# From one stop to the next: (share of the time, share of the usual speed).
_LEG = ((0, 0), (0.12, 1), (0.3, 1), (0.42, 0.5), (0.58, 1.25), (0.72, 1), (0.88, 1), (1, 0))
_HILLS_PER_LAP = 3
_BANKS_PER_LAP = 5


@dataclass(frozen=True)
class Motion:
    """The body's state at n times. Its velocity is along its x axis."""

    position_world: Array
    orientation_xyzw: Array
    R_world_body: Array
    velocity_body: Array
    angular_velocity_body: Array
    acceleration_world: Array

    def point_world(self, point_body: Array) -> Array:
        return self.position_world + self.R_world_body @ point_body


class Timetable:
    """Distance against time: a wait, then legs and stops in turn, with continuous jerk."""

    def __init__(self, speed: float, wait: float, leg_time: float, stop_time: float) -> None:
        times = [share * leg_time for share, _ in _LEG]
        speeds = BPoly.from_derivatives(times, [[share * speed, 0, 0] for _, share in _LEG])
        self._leg = PPoly.from_bernstein_basis(speeds).antiderivative()
        self._leg_time, self._cycle_time = leg_time, leg_time + stop_time
        self._departure_t = wait if wait > 0 else -times[1]
        self._head_start = 0.0 if wait > 0 else float(self._leg(times[1]))

    def at(self, t: Array) -> tuple[Array, Array, Array]:
        """The distance since t = 0, and its first two derivatives."""
        legs, into_cycle = np.divmod(np.maximum(t - self._departure_t, 0), self._cycle_time)
        into_leg = np.minimum(into_cycle, self._leg_time)
        moving = into_cycle < self._leg_time
        distance = legs * self._leg(self._leg_time) + self._leg(into_leg) - self._head_start
        return distance, moving * self._leg(into_leg, 1), moving * self._leg(into_leg, 2)


@dataclass(frozen=True)
class Route:
    """A closed curve, begun at its crossing, which is the origin, level and along `heading`.

    Its parameter is u = distance / radius. The curve is not traced at unit speed, so the true
    speed is 0.66 times the timetable's in the bends and 1.41 times at the crossing.
    """

    timetable: Timetable
    radius: float
    slope: float
    heading: float

    def motion(self, t: Array) -> Motion:
        u, du, ddu = (each[:, None] / self.radius for each in self.timetable.at(t))
        point, tangent, bend = self._curve(u[:, 0])

        # Euler angles, and their derivatives by u.
        (dx, dy, dz), (ddx, ddy, ddz) = tangent.T, bend.T
        run = np.hypot(dx, dy)
        length = np.hypot(run, dz)
        yaw, d_yaw = np.arctan2(dy, dx), (dx * ddy - dy * ddx) / run**2
        pitch = -np.arctan2(dz, run)
        d_pitch = (dz * (dx * ddx + dy * ddy) / run - ddz * run) / length**2
        bank, phase = self.slope / 2, _BANKS_PER_LAP * u[:, 0]
        roll, d_roll = bank * np.sin(phase), bank * _BANKS_PER_LAP * np.cos(phase)
        turn = [
            d_roll - d_yaw * np.sin(pitch),
            d_yaw * np.cos(pitch) * np.sin(roll) + d_pitch * np.cos(roll),
            d_yaw * np.cos(pitch) * np.cos(roll) - d_pitch * np.sin(roll),
        ]
        # One row too many, because older scipy refuses an empty array.
        angles = np.vstack([np.column_stack([yaw, pitch, roll]), np.zeros(3)])
        rotation = Rotation.from_euler("ZYX", angles)
        return Motion(
            position_world=point,
            orientation_xyzw=rotation.as_quat()[: len(t)],
            R_world_body=rotation.as_matrix()[: len(t)],
            velocity_body=np.outer(length, [1, 0, 0]) * du,
            angular_velocity_body=np.column_stack(turn) * du,
            acceleration_world=bend * du**2 + tangent * ddu,
        )

    def _curve(self, u: Array) -> list[Array]:
        """The point at u, and its first two derivatives by u."""
        # Each coordinate is the real part of amplitude · exp(i · frequency · u).
        frequencies = np.array([1, 2, _HILLS_PER_LAP])
        height = self.slope * self.radius / _HILLS_PER_LAP
        amplitudes = np.array([-1j * self.radius, -0.5j * self.radius, -height])
        waves = amplitudes * np.exp(1j * np.outer(u, frequencies))
        R_world_curve = Rotation.from_euler("z", self.heading - math.pi / 4).as_matrix()
        point, *rates = ((waves * (1j * frequencies) ** k).real @ R_world_curve.T for k in range(3))
        return [point + np.array([0, 0, height]), *rates]
