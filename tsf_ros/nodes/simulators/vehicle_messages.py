"""A stretch of simulated driving as ROS messages."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import TransformStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus

from tsf_ros.nodes.simulators.messages import Stamped, header, in_order, quaternion, truth, vector
from tsf_ros.pipeline import topics
from tsf_ros.sim import Drive, VehicleParameters

# In the order of publication at one stamp.
TOPICS = {
    topics.IMU: Imu,
    topics.FIX: NavSatFix,
    topics.WHEELS: Odometry,
    topics.TRUE_GYRO_BIAS: Vector3Stamped,
    topics.TRUE_ODOMETRY: Odometry,
}

_UNMEASURED_VARIANCE = 1e6


def messages(p: VehicleParameters, drive: Drive) -> list[Stamped]:
    true = truth(drive, p.world_frame, p.body_frame, p.imu_frame)
    return in_order(TOPICS, _imu(p, drive), _fixes(p, drive), _wheels(p, drive), true)


def mountings(p: VehicleParameters) -> list[TransformStamped]:
    """The IMU and the antenna in the body frame."""
    imu = TransformStamped(header=header(0, p.body_frame), child_frame_id=p.imu_frame)
    imu.transform.translation = vector(np.array(p.imu_position))
    imu.transform.rotation = quaternion(Rotation.from_euler("xyz", p.imu_rpy).as_quat())
    antenna = TransformStamped(header=header(0, p.body_frame), child_frame_id=p.gps_frame)
    antenna.transform.translation = vector(np.array(p.gps_position))
    return [imu, antenna]


def _imu(p: VehicleParameters, drive: Drive) -> Iterator[Stamped]:
    for t, rate, force in zip(drive.imu_t, drive.gyro, drive.accel, strict=True):
        imu = Imu(
            header=header(t, p.imu_frame),
            angular_velocity=vector(rate),
            linear_acceleration=vector(force),
        )
        imu.orientation_covariance[0] = -1.0
        imu.angular_velocity_covariance[::4] = p.gyro_noise_density**2 * p.imu_rate
        imu.linear_acceleration_covariance[::4] = p.accel_noise_density**2 * p.imu_rate
        yield t, topics.IMU, imu


def _fixes(p: VehicleParameters, drive: Drive) -> Iterator[Stamped]:
    kinds = NavSatFix.COVARIANCE_TYPE_UNKNOWN, NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    for t, lla, stddevs in zip(drive.fix_t, drive.fix_lla.tolist(), drive.fix_stddev, strict=True):
        fix = NavSatFix(
            header=header(t, p.gps_frame),
            status=NavSatStatus(status=NavSatStatus.STATUS_FIX, service=NavSatStatus.SERVICE_GPS),
            position_covariance_type=kinds[p.gps_reports_covariance],
        )
        fix.latitude, fix.longitude, fix.altitude = lla
        fix.position_covariance[::4] = stddevs**2
        yield t, topics.FIX, fix


def _wheels(p: VehicleParameters, drive: Drive) -> Iterator[Stamped]:
    for t, velocity in zip(drive.wheel_t, drive.wheel_velocity, strict=True):
        odometry = Odometry(header=header(t, "odom"), child_frame_id=p.body_frame)
        odometry.twist.twist.linear = vector(velocity)
        odometry.twist.covariance[::7] = np.repeat(
            [p.wheel_noise_stddev**2, _UNMEASURED_VARIANCE], 3
        )
        odometry.pose.covariance[::7] = _UNMEASURED_VARIANCE
        yield t, topics.WHEELS, odometry
