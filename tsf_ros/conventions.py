"""Between the paper's coordinates and ROS's.

The paper's R maps the world to the IMU's frame, its vectors are in that frame, and its error is
g = exp(ξ) μ. ROS has Hamilton quaternions from body to world, and errors about the world's axes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from transforms3d.quaternions import quat2mat

from tsf_ros.arrays import Array, Triple
from tsf_ros.lie import so3

UP = np.array([0.0, 0.0, 1.0])


def matrix_from_xyzw(quaternion_xyzw: ArrayLike) -> Array:
    return quat2mat(np.asarray(quaternion_xyzw, float)[[3, 0, 1, 2]])


def triple(vector: Array) -> Triple:
    x, y, z = vector.tolist()
    return x, y, z


@dataclass(frozen=True, eq=False)
class Mounting:
    """A sensor's pose in the body frame."""

    translation_m: Array = field(default_factory=lambda: np.zeros(3))
    R_body_sensor: Array = field(default_factory=lambda: np.eye(3))

    @cached_property
    def body_from_sensor(self) -> tuple[tuple[Triple, ...], Triple]:
        """The rows of the rotation, and the body's origin in the sensor's frame."""
        origin = -self.R_body_sensor.T @ self.translation_m
        return tuple(map(triple, self.R_body_sensor)), triple(origin)

    @cached_property
    def lever_m(self) -> Triple:
        return triple(self.translation_m)

    @cached_property
    def turns(self) -> bool:
        """Whether its axes differ from the body's."""
        return not np.allclose(self.R_body_sensor, np.eye(3), rtol=0, atol=1e-15)

    def turn(self, vector: Triple) -> Triple:
        """From the sensor's axes onto the body's. It runs for every sample, so on plain floats."""
        ((a, b, c), (d, e, f), (g, h, i)), (x, y, z) = self.body_from_sensor[0], vector
        return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z

    def seen_from(self, other: Mounting) -> Mounting:
        """The same pose in the other sensor's frame."""
        back = other.R_body_sensor.T
        return Mounting(
            back @ (self.translation_m - other.translation_m), back @ self.R_body_sensor
        )

    def is_close(self, other: Mounting) -> bool:
        return bool(
            np.allclose(self.translation_m, other.translation_m)
            and np.allclose(self.R_body_sensor, other.R_body_sensor)
        )


def shortest_turn(start: ArrayLike, end: ArrayLike) -> Array:
    """The smallest rotation that takes one direction to the other."""
    start, end = np.asarray(start, float), np.asarray(end, float)
    normal = np.cross(start, end)
    angle = np.arctan2(np.linalg.norm(normal), start @ end)
    if np.linalg.norm(normal) <= 1e-12 * np.linalg.norm(start) * np.linalg.norm(end):
        normal = np.cross(start, np.eye(3)[np.argmin(np.abs(start))])
    return so3.exp(angle * normal / np.linalg.norm(normal))


def level(accel: Triple, imu: Mounting, yaw: float = 0.0) -> Array:
    """The R that takes the specific force for the vertical and gives the body this yaw."""
    R_world_imu = shortest_turn(accel, UP)
    forward = R_world_imu @ imu.R_body_sensor[0]
    return (so3.exp((yaw - np.arctan2(forward[1], forward[0])) * UP) @ R_world_imu).T


def yaw_from_xyzw(xyzw: ArrayLike) -> float:
    """Where the x axis points, about z."""
    R = matrix_from_xyzw(xyzw)
    return math.atan2(R[1, 0], R[0, 0])
