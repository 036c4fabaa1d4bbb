"""A stretch of simulated flight as ROS messages."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, MagneticField

from tsf_ros.nodes.simulator_messages import Stamped, header, in_order, pose, vector
from tsf_ros.sim import Flight, Spacecraft

# In the order of publication at one stamp: the field's model is there before its measurement.
TOPICS = {
    "imu/mag_reference": MagneticField,
    "imu/data_raw": Imu,
    "imu/mag": MagneticField,
    "ground_truth/gyro_bias": Vector3Stamped,
    "ground_truth/odometry": Odometry,
}


def messages(craft: Spacecraft, flight: Flight) -> list[Stamped]:
    return in_order(TOPICS, _gyro(craft, flight), _mag(craft, flight), _truth(craft, flight))


def _gyro(craft: Spacecraft, flight: Flight) -> Iterator[Stamped]:
    p = craft.parameters
    covariance = p.gyro_noise_density**2 * p.gyro_rate * np.eye(3).ravel()
    for t, rate in zip(flight.gyro_t, flight.gyro, strict=True):
        imu = Imu(
            header=header(t, p.sensor_frame),
            angular_velocity=vector(rate),
            angular_velocity_covariance=covariance,
        )
        # Absent: an accelerometer in free fall would say nothing about the attitude.
        imu.orientation_covariance[0] = imu.linear_acceleration_covariance[0] = -1.0
        yield t, "imu/data_raw", imu


def _mag(craft: Spacecraft, flight: Flight) -> Iterator[Stamped]:
    p = craft.parameters
    for t, body, world in zip(flight.mag_t, flight.mag, flight.mag_reference, strict=True):
        reference = MagneticField(header=header(t, p.world_frame), magnetic_field=vector(world))
        measured = MagneticField(header=header(t, p.sensor_frame), magnetic_field=vector(body))
        measured.magnetic_field_covariance[::4] = p.mag_noise**2
        yield t, "imu/mag_reference", reference
        yield t, "imu/mag", measured


def _truth(craft: Spacecraft, flight: Flight) -> Iterator[Stamped]:
    p = craft.parameters
    for i, t in enumerate(flight.truth_t):
        bias = Vector3Stamped(header=header(t, p.sensor_frame), vector=vector(flight.gyro_bias[i]))
        odometry = Odometry(header=header(t, p.world_frame), child_frame_id=p.sensor_frame)
        odometry.pose.pose = pose(flight.position[i], flight.orientation_xyzw[i])
        odometry.twist.twist.linear = vector(craft.orbit.velocity_body)
        odometry.twist.twist.angular = vector(craft.orbit.angular_velocity_body)
        yield t, "ground_truth/gyro_bias", bias
        yield t, "ground_truth/odometry", odometry
