"""A stretch of simulated flight as ROS messages."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, MagneticField

from tsf_ros.nodes.simulators.messages import Stamped, header, in_order, truth, vector
from tsf_ros.pipeline import topics
from tsf_ros.sim import Flight, SpacecraftParameters

# In the order of publication at one stamp: the field's model is there before its measurement.
TOPICS = {
    topics.MAG_REFERENCE: MagneticField,
    topics.IMU: Imu,
    topics.MAG: MagneticField,
    topics.TRUE_GYRO_BIAS: Vector3Stamped,
    topics.TRUE_ODOMETRY: Odometry,
}


def messages(p: SpacecraftParameters, flight: Flight) -> list[Stamped]:
    true = truth(flight, p.world_frame, p.body_frame, p.body_frame)
    return in_order(TOPICS, _gyro(p, flight), _mag(p, flight), true)


def _gyro(p: SpacecraftParameters, flight: Flight) -> Iterator[Stamped]:
    covariance = p.gyro_noise_density**2 * p.gyro_rate * np.eye(3).ravel()
    for t, rate in zip(flight.gyro_t, flight.gyro, strict=True):
        imu = Imu(
            header=header(t, p.body_frame),
            angular_velocity=vector(rate),
            angular_velocity_covariance=covariance,
        )
        # Absent: an accelerometer in free fall would say nothing about the attitude.
        imu.orientation_covariance[0] = imu.linear_acceleration_covariance[0] = -1.0
        yield t, topics.IMU, imu


def _mag(p: SpacecraftParameters, flight: Flight) -> Iterator[Stamped]:
    for t, body, world in zip(flight.mag_t, flight.mag, flight.mag_reference, strict=True):
        reference = MagneticField(header=header(t, p.world_frame), magnetic_field=vector(world))
        measured = MagneticField(header=header(t, p.body_frame), magnetic_field=vector(body))
        measured.magnetic_field_covariance[::4] = p.mag_noise_stddev**2
        yield t, topics.MAG_REFERENCE, reference
        yield t, topics.MAG, measured
