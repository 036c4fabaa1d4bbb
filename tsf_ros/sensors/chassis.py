"""How the IMU sits on a wheeled chassis, which wheels and the no-sideslip constraint both show."""

from __future__ import annotations

import math

import numpy as np

from tsf_ros.arrays import Array
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Belief
from tsf_ros.kernel.core import turn_each
from tsf_ros.sensors.gated import SharedState
from tsf_ros.sensors.reading import SensorState

# The IMU's pitch and yaw against the direction of travel, and its distance ahead of the fixed axle.
STATES = {"chassis": SharedState((math.radians(5), math.radians(5), 1.0))}
_TO_ROTATION_VECTOR = np.eye(3, k=1)


def yaw_rate(belief: Belief, mounting: Mounting) -> float:
    ((_, _, a), (_, _, b), (_, _, c)), (x, y, z) = mounting.body_from_sensor[0], belief.kernel.rate
    return a * x + b * y + c * z


def axle_velocity(state: SensorState, yaw_rate: float) -> Array:
    """The velocity of the point that does not slip, on the chassis's true axes."""
    errors = state["chassis"]
    velocity = turn_each(errors.dot(_TO_ROTATION_VECTOR), state.velocity)
    velocity[:, 1] -= errors[:, 2] * yaw_rate
    return velocity
