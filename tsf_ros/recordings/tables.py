"""The estimates as text, one to a line. Programs read these by position: only ever append."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TextIO

import numpy as np
from transforms3d.euler import quat2euler

from tsf_ros.pipeline import topics
from tsf_ros.pipeline.messages import xyz
from tsf_ros.pipeline.port import Message
from tsf_ros.recordings.bags import typestore

TUM_HEADER = "# tsf replay: timestamp tx ty tz qx qy qz qw"
CSV_HEADER = (
    "time_s,x_m,y_m,z_m,qx,qy,qz,qw,roll_rad,pitch_rad,yaw_rad,"
    "vx_m_s,vy_m_s,vz_m_s,wx_rad_s,wy_rad_s,wz_rad_s,"
    "gyro_bias_x_rad_s,gyro_bias_y_rad_s,gyro_bias_z_rad_s,"
    "sigma_x_m,sigma_y_m,sigma_z_m,sigma_rx_rad,sigma_ry_rad,sigma_rz_rad,"
    "latitude_deg,longitude_deg,altitude_m"
)


class TumWriter:
    def __init__(self, file: TextIO, destinations: Mapping[str, str], *, smoothed: bool) -> None:
        self._file, self._odometry = file, destinations[topics.ODOMETRY]
        print(TUM_HEADER + " (smoothed)" * smoothed, file=file)

    def write_cdr(self, topic: str, kind: str, _time_ns: int, data: bytes) -> None:
        if topic == self._odometry:
            message = _decode(data, kind)
            print(_stamp(message), *_pose(message), file=self._file)

    def flush(self) -> None:
        """Nothing is held back."""


class CsvWriter:
    """An estimate comes as several messages, odometry first, so a row waits for the next."""

    def __init__(self, file: TextIO, destinations: Mapping[str, str], *, smoothed: bool) -> None:
        self._file, self._end = file, ",1\n" if smoothed else "\n"
        self._topics = {destination: topic for topic, destination in destinations.items()}
        self._start: list[object] = []
        self._bias: tuple[object, ...] = ("",) * 3
        self._sigmas: list[float] = []
        self._place: tuple[object, ...] = ("",) * 3
        print(CSV_HEADER + ",smoothed" * smoothed, file=file)

    def write_cdr(self, topic: str, kind: str, _time_ns: int, data: bytes) -> None:
        topic = self._topics[topic]
        if topic == topics.ODOMETRY:
            self.flush()
            message = _decode(data, kind)
            q, twist = message.pose.pose.orientation, message.twist.twist
            self._start = [_stamp(message), *_pose(message), *quat2euler((q.w, q.x, q.y, q.z))]
            self._start += [*xyz(twist.linear), *xyz(twist.angular)]
            self._sigmas = np.sqrt(message.pose.covariance[::7]).tolist()
        elif topic == topics.GYRO_BIAS:
            self._bias = xyz(_decode(data, kind).vector)
        elif topic == topics.FIX_FILTERED:
            fix = _decode(data, kind)
            self._place = fix.latitude, fix.longitude, fix.altitude

    def flush(self) -> None:
        if self._start:
            row = *self._start, *self._bias, *self._sigmas, *self._place
            self._file.write(",".join(map(str, row)) + self._end)
        self._start, self._place = [], ("",) * 3


def _decode(data: bytes, kind: str) -> Message:
    return typestore().deserialize_cdr(data, kind)


def _stamp(message: Message) -> str:
    return f"{message.header.stamp.sec}.{message.header.stamp.nanosec:09d}"


def _pose(odometry: Message) -> tuple[float, ...]:
    pose = odometry.pose.pose
    return *xyz(pose.position), *xyz(pose.orientation), pose.orientation.w
