"""A circular orbit flown nadir pointing, and Earth's field as a tilted dipole.

The world frame is inertial, with z along Earth's axis and the ascending node on -y. The body has
x along the velocity, z towards Earth and y against the orbit's normal. Times are arrays (n,).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array


@dataclass(frozen=True)
class CircularOrbit:
    """Crosses the ascending node at t = 0. Metres, seconds and radians."""

    radius: float
    period: float
    inclination: float

    @property
    def rate(self) -> float:
        return 2 * math.pi / self.period

    @property
    def angular_velocity_body(self) -> Array:
        return np.array([0.0, -self.rate, 0.0])

    @property
    def velocity_body(self) -> Array:
        return np.array([self.radius * self.rate, 0.0, 0.0])

    def position_world(self, t: Array) -> Array:
        return -self.radius * self.R_world_body(t)[:, :, 2]

    def R_world_body(self, t: Array) -> Array:
        """(n, 3, 3); the columns are the body's axes."""
        node = np.array([0.0, -1.0, 0.0])
        apex = np.array([math.cos(self.inclination), 0.0, math.sin(self.inclination)])
        cos, sin = np.cos(self.rate * t)[:, None], np.sin(self.rate * t)[:, None]
        forward, nadir = cos * apex - sin * node, -cos * node - sin * apex
        return np.stack([forward, np.cross(nadir, forward), nadir], axis=-1)

    def orientation_xyzw(self, t: Array) -> Array:
        """(n, 4), body to world. In closed form, so that the sign never flips along the orbit."""
        start = Rotation.from_matrix(self.R_world_body(np.zeros(1))[0]).as_quat()
        x, y, z, w = math.copysign(1.0, start[3]) * start
        half_angle = self.rate * t[:, None] / 2
        return np.cos(half_angle) * [x, y, z, w] + np.sin(half_angle) * [z, -w, -x, y]


@dataclass(frozen=True)
class TiltedDipole:
    """`strength` is the field on the magnetic equator at the orbit's radius, in tesla."""

    strength: float
    colatitude: float
    spin_rate: float

    def field_world(self, t: Array, position_world: Array) -> Array:
        """B = strength (3 (m·r) r - m), with m and r unit vectors."""
        spin, lean = self.spin_rate * t, math.sin(self.colatitude)
        polar = np.full(len(t), math.cos(self.colatitude))
        m = np.stack([lean * np.sin(spin), lean * np.cos(spin), polar], axis=-1)
        r = position_world / np.linalg.norm(position_world, axis=-1, keepdims=True)
        return self.strength * (3 * np.sum(m * r, axis=-1, keepdims=True) * r - m)
