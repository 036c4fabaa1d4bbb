"""A simulated drive as the serialised messages that each filter takes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.pipeline import topics
from tsf_ros.pipeline.messages import set_xyz
from tsf_ros.recordings.bags import blank, typestore
from tsf_ros.sim import Drive, Vehicle, VehicleParameters

MODELS = ("attitude", "navigation")

_EPOCH_NS = 1_700_000_000 * 10**9
_FIELD_ENU_T = (0.0, 20e-6, -45e-6)
_FIELD_NOISE_T = 2e-7
_FIELD_HZ = 50.0


class Record(NamedTuple):
    stamp_ns: int
    topic: str
    type: str
    data: bytes


def records(model: str, imu_hz: float, seconds: float) -> list[Record]:
    """The IMU, with a magnetometer for `attitude` and with fixes and wheels for `navigation`."""
    p = VehicleParameters(imu_rate=float(imu_hz), truth_rate=_FIELD_HZ, standing_time=1.0)
    drive = Vehicle(p).drive_until(seconds)
    aiding = _fields(drive) if model == "attitude" else _fixes_and_wheels(p, drive)
    return sorted([*aiding, *_imu(drive)], key=lambda record: record.stamp_ns)


def _record(t: float, topic: str, message: Any) -> Record:
    stamp_ns, kind = _EPOCH_NS + round(t * 1e9), message.__msgtype__
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, 10**9)
    message.header.frame_id = "base_link"
    return Record(stamp_ns, topic, kind, bytes(typestore().serialize_cdr(message, kind)))


def _imu(drive: Drive) -> Iterator[Record]:
    imu = blank("sensor_msgs/msg/Imu")
    for t, rate, force in zip(drive.imu_t, drive.gyro, drive.accel, strict=True):
        set_xyz(imu.angular_velocity, rate)
        set_xyz(imu.linear_acceleration, force)
        yield _record(t, topics.IMU, imu)


def _fields(drive: Drive) -> Iterator[Record]:
    R_world_imu = Rotation.from_quat(drive.orientation_xyzw)
    fields = np.random.default_rng(0).normal(R_world_imu.inv().apply(_FIELD_ENU_T), _FIELD_NOISE_T)
    mag = blank("sensor_msgs/msg/MagneticField")
    for t, field in zip(drive.truth_t, fields, strict=True):
        set_xyz(mag.magnetic_field, field)
        yield _record(t, topics.MAG, mag)


def _fixes_and_wheels(p: VehicleParameters, drive: Drive) -> Iterator[Record]:
    fix, wheels = blank("sensor_msgs/msg/NavSatFix"), blank("nav_msgs/msg/Odometry")
    fix.position_covariance_type = fix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    fix.position_covariance[::4] = np.square([p.gps_noise_stddev] * 2 + [p.gps_vertical_stddev])
    for t, lla in zip(drive.fix_t, drive.fix_lla, strict=True):
        fix.latitude, fix.longitude, fix.altitude = lla
        yield _record(t, topics.FIX, fix)
    wheels.twist.covariance[::7] = p.wheel_noise_stddev**2
    for t, velocity in zip(drive.wheel_t, drive.wheel_velocity, strict=True):
        set_xyz(wheels.twist.twist.linear, velocity)
        yield _record(t, topics.WHEELS, wheels)
