"""A wheeled robot's bag as a recording, with its GPS fixes as the truth."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.earth import to_enu
from benchmarks.accuracy.recordings import RecordingError, WheelRecording
from benchmarks.accuracy.tables import skip
from tsf_ros.arrays import Array

TYPES = "sensor_msgs/msg/Imu", "nav_msgs/msg/Odometry", "sensor_msgs/msg/NavSatFix"
GRAVITY = 9.81


def read_bag(path: Path) -> WheelRecording | None:
    imus, odometries, fixes = _messages(path)
    fixes = [fix for fix in fixes if fix.status.status >= 0 and np.isfinite(fix.latitude)]
    if min(map(len, (imus, odometries, fixes))) < 2:
        skip(path.name, "a bag needs one topic each of Imu, Odometry and NavSatFix")
        return None
    twists = [odometry.twist.twist for odometry in odometries]
    level_lla = np.array([(fix.latitude, fix.longitude, 0.0) for fix in fixes])
    raw = WheelRecording(
        name=path.stem,
        t=_stamps(imus),
        gyro=_vectors([imu.angular_velocity for imu in imus]),
        accel=_vectors([imu.linear_acceleration for imu in imus]),
        wheel_t=_stamps(odometries),
        wheel_velocity=_vectors([twist.linear for twist in twists]),
        wheel_yaw_rate=np.array([twist.angular.z for twist in twists]),
        truth_t=_stamps(fixes),
        truth_pos=to_enu(level_lla, level_lla[0]),
        truth_yaw=None,
    )
    raw.check()
    R_body_imu = _right_angle_mounting(raw)
    return replace(raw, gyro=R_body_imu.apply(raw.gyro), accel=R_body_imu.apply(raw.accel))


def _right_angle_mounting(raw: WheelRecording) -> Rotation:
    """Of the 24 mountings at right angles, the best fit to gravity and the changes of speed."""
    speed = np.interp(raw.t, raw.wheel_t, raw.wheel_velocity[:, 0])
    forward = np.gradient(uniform_filter1d(speed, round(1 / raw.period_s) + 1), raw.period_s)
    expected = np.outer(forward, (1, 0, 0)) + np.array([0, 0, GRAVITY])
    candidates = Rotation.create_group("O")
    agreement = np.sum(candidates.as_matrix() * (expected.T @ raw.accel), axis=(1, 2))
    return candidates[int(np.argmax(agreement))]


def _messages(path: Path) -> list[list[Any]]:
    """For each of `TYPES`, the messages of its only topic; none if it has several topics."""
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    found: dict[str, dict[str, list[Any]]] = {kind: {} for kind in TYPES}
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as bag:
            for connection, _, raw in bag.messages():
                if (kind := connection.msgtype) in found:
                    found[kind].setdefault(connection.topic, []).append(bag.deserialize(raw, kind))
    except Exception as error:  # rosbags raises many kinds on a damaged file
        raise RecordingError(f"it is not a readable bag ({error})") from error
    return [topics.popitem()[1] if len(topics) == 1 else [] for topics in found.values()]


def _stamps(messages: list[Any]) -> Array:
    return np.array([m.header.stamp.sec + 1e-9 * m.header.stamp.nanosec for m in messages])


def _vectors(vectors: list[Any]) -> Array:
    return np.array([(vector.x, vector.y, vector.z) for vector in vectors])
