"""A stretch of the indoor robot's run as ROS messages, with no covariances, as drivers have it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import TransformStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu

from tsf_ros.nodes.simulators.messages import Stamped, header, in_order, truth, vector
from tsf_ros.pipeline import topics
from tsf_ros.sim.robot import RobotParameters, Run

# In the order of publication at one stamp.
TOPICS = {
    topics.WHEELS: Odometry,
    topics.IMU: Imu,
    topics.TRUE_GYRO_BIAS: Vector3Stamped,
    topics.TRUE_ODOMETRY: Odometry,
}
_WORLD, _BODY, _IMU = "odom", "base_link", "imu_link"


def messages(run: Run) -> list[Stamped]:
    return in_order(TOPICS, _imu(run), _wheels(run), truth(run, _WORLD, _BODY, _IMU))


def mountings(p: RobotParameters) -> list[TransformStamped]:
    imu = TransformStamped(header=header(0, _BODY), child_frame_id=_IMU)
    imu.transform.translation = vector(np.array(p.imu_position))
    return [imu]


def _imu(run: Run) -> Iterator[Stamped]:
    for t, rate, force in zip(run.imu_t, run.gyro, run.accel, strict=True):
        imu = Imu(header=header(t, _IMU))
        imu.angular_velocity, imu.linear_acceleration = vector(rate), vector(force)
        imu.orientation_covariance[0] = -1.0
        yield t, topics.IMU, imu


def _wheels(run: Run) -> Iterator[Stamped]:
    for t, velocity, rate in zip(run.wheel_t, run.wheel_velocity, run.wheel_yaw_rate, strict=True):
        odometry = Odometry(header=header(t, _WORLD), child_frame_id=_BODY)
        odometry.twist.twist.linear, odometry.twist.twist.angular.z = vector(velocity), float(rate)
        yield t, topics.WHEELS, odometry
