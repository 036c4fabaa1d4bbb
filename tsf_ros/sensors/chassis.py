"""How the IMU sits on a wheeled chassis, which wheels and the no-sideslip constraint both show."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from tsf_ros.arrays import Array, Triple
from tsf_ros.conventions import Mounting
from tsf_ros.fusion.belief import Belief
from tsf_ros.kernel.core import Pose, VectorSum, turn_each
from tsf_ros.sensors.gated import SharedState
from tsf_ros.sensors.reading import SensorState

# The IMU's pitch and yaw against the direction of travel, and its distance ahead of the fixed axle.
STDDEVS = (math.radians(5), math.radians(5), 1.0)
STATES = {"chassis": SharedState(STDDEVS)}
# Dead reckoning takes its axes from the wheels, so there the IMU's own mounting does not count.
RECKONING_STDDEVS = (math.radians(0.5), math.radians(0.5), 0.05)
# Nor does it without an accelerometer, while fixes still show where the axle is.
UNFELT_STDDEVS = (*RECKONING_STDDEVS[:2], STDDEVS[2])
_TO_ROTATION_VECTOR = np.eye(3, k=1)


def yaw_rate(belief: Belief, mounting: Mounting) -> float:
    ((_, _, a), (_, _, b), (_, _, c)), (x, y, z) = mounting.body_from_sensor[0], belief.kernel.rate
    return a * x + b * y + c * z


def velocity(belief: Belief, mounting: Mounting) -> Triple:
    """The estimated velocity of a frame, on its axes."""
    (u, v, w), (a, b, c) = belief.kernel.vector("velocity"), belief.kernel.rate
    x, y, z = mounting.lever_m
    return on_own_axes(mounting, (u + b * z - c * y, v + c * x - a * z, w + a * y - b * x))


def on_own_axes(mounting: Mounting, vector_imu: Triple) -> Triple:
    ((a, b, c), (d, e, f), (g, h, i)), (x, y, z) = mounting.body_from_sensor[0], vector_imu
    return a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z


def rolling(belief: Belief, mounting: Mounting, axle_velocity: Triple, yaw_rate: float) -> Triple:
    """The inverse of `axle_velocity`, for small errors, on the IMU's axes."""
    pitch, yaw, ahead_m = belief.kernel.vector("chassis")
    u, v, w = axle_velocity
    v += ahead_m * yaw_rate
    u, v, w = u - pitch * w + yaw * v, v - yaw * u, w + pitch * u
    x, y, z = (a * u + b * v + c * w for a, b, c in mounting.body_from_sensor[0])
    return x, y, z


def calibrate_if_able(belief: Belief) -> None:
    """Keep the errors small until the first fix, as nothing before it could tell them."""
    motion = belief.motion
    stddevs = RECKONING_STDDEVS
    if motion.fixed_s > -math.inf:
        stddevs = UNFELT_STDDEVS if "accel" in motion.imu_lacks else STDDEVS
    if stddevs > belief.chassis_stddevs:
        belief.chassis_stddevs = stddevs
        belief.forget("chassis", 0, stddevs)


def wheel_measurement(
    belief: Belief,
    mounting: Mounting,
    keys: Mapping[str, str],
    yaw_rate: float,
    acceleration: complex,
    z: Sequence[float],
) -> tuple[VectorSum, list[float]]:
    """`axle_velocity` with a scale error and a delay, linearised; and z less that form's constant.

    The acceleration is forward + i · left. Wheels update so often that sigma points in NumPy would
    cost more than the rest of the filter.
    """
    kernel, (rows, _) = belief.kernel, mounting.body_from_sensor
    offset, (pitch, yaw, ahead_m) = kernel.layout.offset, kernel.vector("chassis")
    half = math.sqrt(max(1 - (pitch**2 + yaw**2) / 4, 0))
    turn, scale = (
        Pose((0, 0, 0), (0, pitch / 2, yaw / 2, half)).turn,
        1 + kernel.scalar(keys["gain"])[0],
    )
    (u, v, w), columns = turn(velocity(belief, mounting)), map(turn, rows)
    by_velocity = [(scale * a, b, c) for a, b, c in columns]
    by_chassis = (scale * w, 0, -u), (-scale * v, u, 0), (0, -yaw_rate, 0)
    terms = (
        (offset("velocity"), by_velocity),
        (offset("chassis"), by_chassis),
        (offset(keys["gain"]), ((u, 0, 0),)),
        (offset(keys["delay"]), ((-acceleration.real, -acceleration.imag, 0),)),
    )
    form = VectorSum(0, terms)
    behind = kernel.scalar(keys["delay"])[0] * acceleration
    predicted = scale * u - behind.real, v - ahead_m * yaw_rate - behind.imag, w
    return form, [a - b + c for a, b, c in zip(z, predicted, kernel.predicted(form), strict=True)]


def axle_velocity(state: SensorState, yaw_rate: float) -> Array:
    """The velocity of the point that does not slip, on the chassis's true axes."""
    errors = state["chassis"]
    velocity = turn_each(errors.dot(_TO_ROTATION_VECTOR), state.velocity)
    velocity[:, 1] -= errors[:, 2] * yaw_rate
    return velocity
