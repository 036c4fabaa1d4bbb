"""A consumer IMU and a magnetometer on a machine that travels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array
from tsf_ros.sim.machines import GRAVITY, MACHINES, RATE_HZ, Path, derivative

FIELD_T = np.array([0.0, 22e-6, -42e-6])
GYRO_VIBRATION = 0.04  # rad/s for each m/s²
ALIASED_SHARE = 0.25


class Trip(NamedTuple):
    """A row for each sample. The IMU is on the body's axes, and north is magnetic."""

    t: Array
    gyro: Array
    accel: Array
    field: Array
    orientation_xyzw: Array


def simulate(machine: str, seconds: float, seed: int, hard_iron: float = 0.0) -> Trip:
    """`machine` is one of `MACHINES`, and `hard_iron` its own field, as a share of the Earth's."""
    rng = np.random.default_rng(seed)
    return sense(rng, MACHINES[machine](rng, round(seconds * RATE_HZ)), hard_iron)


def sense(rng: np.random.Generator, path: Path, hard_iron: float = 0.0) -> Trip:
    """With errors that the filter lacks: aliasing, the accelerometer's scale, and soft iron."""
    R, count = path.R_world_body, len(path.vibration)
    t = np.arange(count) / RATE_HZ
    turn = (R[np.r_[0, : count - 1]].inv() * R).as_rotvec()
    middle = R * Rotation.from_rotvec(-turn / 2)
    force = middle.inv().apply(derivative(path.velocity_world) + GRAVITY)

    def read(truth: Array, gain: float, bias: float, noise: float) -> Array:
        scaled = truth @ (np.eye(3) + rng.normal(0, gain, (3, 3)))
        return scaled + rng.normal(0, bias, 3) + rng.normal(0, noise, truth.shape)

    def shaking() -> Array:
        white = rng.normal(size=(count + 1, 3))
        return path.vibration[:, None] * (white[1:] - (1 - ALIASED_SHARE) * white[:-1]) / 1.25

    drift = rng.normal(0, 3e-5 / RATE_HZ**0.5, (count, 3)).cumsum(axis=0)
    gyro = read(turn * RATE_HZ, 0.004, 0.01, 0.002) + drift + GYRO_VIBRATION * shaking()
    accel = read(force, 0.003, 0.07, 0.02) + shaking()
    iron = Rotation.from_quat(rng.normal(size=4)).apply(hard_iron * FIELD_T)
    field = read(R.inv().apply(FIELD_T), 0.01, 3e-7, 4e-7) + iron
    return Trip(t, gyro, accel, field, R.as_quat())
