"""A stretch of simulated flight as ROS messages."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion, TransformStamped, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, MagneticField
from std_msgs.msg import Header

from tsf_ros.sim import Flight, Spacecraft
from tsf_ros.sim.orbit import Array

# In the order of publication at one stamp: the field's model is there before its measurement.
TOPICS = {
    "imu/mag_reference": MagneticField,
    "imu/data_raw": Imu,
    "imu/mag": MagneticField,
    "ground_truth/gyro_bias": Vector3Stamped,
    "ground_truth/odometry": Odometry,
}

_Stamped = tuple[float, str, Any]


def messages(craft: Spacecraft, flight: Flight) -> list[_Stamped]:
    """(t, topic, message) in the order of publication."""
    topics = list(TOPICS)
    return sorted(
        [*_gyro(craft, flight), *_mag(craft, flight), *_truth(craft, flight)],
        key=lambda item: (round(item[0], 9), topics.index(item[1])),
    )


def stamp(t: float) -> Time:
    sec, nanosec = divmod(round(t * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def transform(truth: Odometry, child_frame: str) -> TransformStamped:
    message = TransformStamped(header=truth.header, child_frame_id=child_frame)
    position = truth.pose.pose.position
    message.transform.translation = Vector3(x=position.x, y=position.y, z=position.z)
    message.transform.rotation = truth.pose.pose.orientation
    return message


def _gyro(craft: Spacecraft, flight: Flight) -> Iterator[_Stamped]:
    p = craft.parameters
    covariance = p.gyro_noise_density**2 * p.gyro_rate * np.eye(3).ravel()
    for t, rate in zip(flight.gyro_t, flight.gyro, strict=True):
        imu = Imu(
            header=_header(t, p.sensor_frame),
            angular_velocity=_vector(rate),
            angular_velocity_covariance=covariance,
        )
        # Absent: an accelerometer in free fall would say nothing about the attitude.
        imu.orientation_covariance[0] = imu.linear_acceleration_covariance[0] = -1.0
        yield t, "imu/data_raw", imu


def _mag(craft: Spacecraft, flight: Flight) -> Iterator[_Stamped]:
    p = craft.parameters
    for t, body, world in zip(flight.mag_t, flight.mag, flight.mag_reference, strict=True):
        reference = MagneticField(header=_header(t, p.world_frame), magnetic_field=_vector(world))
        measured = MagneticField(header=_header(t, p.sensor_frame), magnetic_field=_vector(body))
        measured.magnetic_field_covariance[::4] = p.mag_noise**2
        yield t, "imu/mag_reference", reference
        yield t, "imu/mag", measured


def _truth(craft: Spacecraft, flight: Flight) -> Iterator[_Stamped]:
    p = craft.parameters
    for i, t in enumerate(flight.truth_t):
        bias = Vector3Stamped(
            header=_header(t, p.sensor_frame), vector=_vector(flight.gyro_bias[i])
        )
        odometry = Odometry(header=_header(t, p.world_frame), child_frame_id=p.sensor_frame)
        odometry.pose.pose.position = Point(**_named(flight.position[i]))
        odometry.pose.pose.orientation = Quaternion(**_named(flight.orientation_xyzw[i]))
        odometry.twist.twist.linear = _vector(craft.orbit.velocity_body)
        odometry.twist.twist.angular = _vector(craft.orbit.angular_velocity_body)
        yield t, "ground_truth/gyro_bias", bias
        yield t, "ground_truth/odometry", odometry


def _header(t: float, frame: str) -> Header:
    return Header(stamp=stamp(t), frame_id=frame)


def _vector(xyz: Array) -> Vector3:
    return Vector3(**_named(xyz))


def _named(values: Array) -> dict[str, float]:
    return dict(zip("xyzw", values.tolist(), strict=False))
