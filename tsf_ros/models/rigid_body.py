"""The paper's three group-affine examples, each while one sample of its sensors holds.

`gyro` has the sensor's own sign. A noise density, in the sensor's unit per √Hz, is one number or
one for each axis.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array
from tsf_ros.filter import Dynamics
from tsf_ros.lie import SE3, SU2, MatrixGroup
from tsf_ros.models._checks import density, vector
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout

_EXTENDED_POSE = Layout(["velocity", "position"])


def quaternion_with_gyro(gyro: ArrayLike, *, gyro_density: ArrayLike) -> Dynamics:
    """q̇ = ½ hat(gyro − η) q on `SU2`. A world vector reads `SU2.rotation(g) @ vector`."""
    return _constant(SU2, vector("gyro", gyro) / 2, density("gyro_density", gyro_density) / 2)


def pose_with_twist(
    gyro: ArrayLike,
    velocity_body: ArrayLike,
    *,
    gyro_density: ArrayLike,
    velocity_density: ArrayLike,
) -> Dynamics:
    """Ṙ = −ω × R and ṙ = −ω × r + v on `SE3`, with ω and v measured. r = R position_world."""
    twist = np.concatenate([-vector("gyro", gyro), vector("velocity_body", velocity_body)])
    noise = density("gyro_density", gyro_density), density("velocity_density", velocity_density)
    return _constant(SE3, twist, np.concatenate(noise))


def extended_pose_with_imu(
    gyro: ArrayLike,
    accel: ArrayLike,
    *,
    gyro_density: ArrayLike,
    accel_density: ArrayLike,
    gravity_world: ArrayLike = (0, 0, -9.80665),
) -> Dynamics:
    """Ṙ = −ω × R, v̇ = −ω × v + accel + R gravity and ṙ = −ω × r + v on `SE23`.

    The element is `SE23.element(R, [*v, *r])`, with both vectors in the body's axes.
    """
    noise = _EXTENDED_POSE.fill(
        attitude=density("gyro_density", gyro_density),
        velocity=density("accel_density", accel_density),
    )
    model = InertialModel(_EXTENDED_POSE, noise, vector("gravity_world", gravity_world))
    return model.dynamics(vector("gyro", gyro), vector("accel", accel))


def _constant(group: MatrixGroup, velocity: Array, densities: Array) -> Dynamics:
    diffusion = np.diag(densities)
    return Dynamics(
        group, lambda _: velocity, lambda _: diffusion, lambda g, dt: group.exp(dt * velocity) @ g
    )
