"""The paper's attitude problem: a biased gyro, and a known vector seen from the body."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tsf_ros.arrays import Array
from tsf_ros.filter import Dynamics
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout

_LAYOUTS = {law: Layout(["gyro_bias"], law) for law in ("semidirect", "direct")}


def attitude_with_gyro_bias(
    gyro: ArrayLike, *, gyro_density: float, gyro_bias_walk: float, group_law: str = "semidirect"
) -> Dynamics:
    """Ṙ = −[gyro − b − η]× R and ḃ = ζ, on SE(3) ("semidirect") or SO(3) × R³ ("direct").

    `gyro` and b have the sensor's own sign: they are minus the paper's ω and β.
    """
    layout = _LAYOUTS.get(group_law) or Layout(["gyro_bias"], group_law)
    density = layout.fill(attitude=gyro_density, gyro_bias=gyro_bias_walk)
    return InertialModel(layout, density, np.zeros(3)).dynamics(gyro)


def body_vector(vector_world: ArrayLike) -> Callable[[Array], Array]:
    """The measurement R @ vector_world: a magnetometer, a sun sensor or a star's direction."""
    vector = np.asarray(vector_world, float)

    def measure(g: Array) -> Array:
        if np.any(g[..., 3:, :3]):
            raise ValueError("body_vector needs R in the corner of g; on SU2 use SU2.rotation(g)")
        return g[..., :3, :3] @ vector

    return measure
