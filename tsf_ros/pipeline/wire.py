"""The messages that come and go with every sample, as the bytes that travel.

Turning these into objects and back, in rclpy or in rosbags, costs more than the filter does. Each
is a header and a row of doubles, so its CDR is short to write out: four bytes that name the byte
order, then the fields, each aligned to its own size.
"""

from __future__ import annotations

import struct
import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from tsf_ros.arrays import Array
from tsf_ros.kernel.core import Pose

if TYPE_CHECKING:
    from tsf_ros.estimators import Estimate

Numbers = tuple[float, ...]
Link = tuple[str, str, Pose]
"""A parent frame, its child, and the child's pose in it."""

_ORDERS = {b"\0\0": ">", b"\0\1": "<"}
_START = bytes([0, sys.byteorder == "little", 0, 0])
_STAMP, _COUNT = struct.Struct("=iI"), struct.Struct("=I")
_DOUBLE, _POSE, _READINGS = (struct.Struct(f"={count}d") for count in (1, 7, 24))
_HEADERS = {mark: struct.Struct(f"{order}4xiII") for mark, order in _ORDERS.items()}
_IMU, _FIELD = ({m: struct.Struct(f"{o}{n}d") for m, o in _ORDERS.items()} for n in (37, 12))


class Stamp(NamedTuple):
    sec: int
    nanosec: int


class Imu(NamedTuple):
    stamp: Stamp
    frame_id: str
    xyzw: Numbers
    orientation_covariance: Numbers
    gyro: Numbers
    gyro_covariance: Numbers
    accel: Numbers
    accel_covariance: Numbers


class MagneticField(NamedTuple):
    stamp: Stamp
    frame_id: str
    field: Numbers
    covariance: Numbers


class Transform(NamedTuple):
    stamp: Stamp
    parent: str
    child: str
    translation_m: Numbers
    quaternion_xyzw: Numbers


def read_imu(data: bytes) -> Imu:
    """Raises ValueError if the bytes are damaged."""
    stamp, frame_id, row = _read(data, _IMU)
    return Imu(stamp, frame_id, row[:4], row[4:13], row[13:16], row[16:25], row[25:28], row[28:])


def read_magnetic_field(data: bytes) -> MagneticField:
    """Raises ValueError if the bytes are damaged."""
    stamp, frame_id, row = _read(data, _FIELD)
    return MagneticField(stamp, frame_id, row[:3], row[3:])


def read_tf_message(data: bytes) -> list[Transform]:
    """Raises ValueError if the bytes are damaged."""
    try:
        order, transforms, at = _ORDERS[data[:2]], [], 8
        for _ in range(struct.unpack_from(f"{order}I", data, 4)[0]):
            stamp = Stamp(*struct.unpack_from(f"{order}iI", data, at))
            parent, at = _read_text(data, order, at + 8)
            child, at = _read_text(data, order, at)
            at += (4 - at) % 8  # alignment counts from after the first four bytes
            row, at = struct.unpack_from(f"{order}7d", data, at), at + _POSE.size
            transforms.append(Transform(stamp, parent, child, row[:3], row[3:]))
    except (KeyError, struct.error) as error:
        raise ValueError("the message is cut short, or is not in CDR") from error
    return transforms


def _read_text(data: bytes, order: str, at: int) -> tuple[str, int]:
    """And where the next 32-bit number would be."""
    (length,) = struct.unpack_from(f"{order}I", data, at)
    return data[at + 4 : at + 3 + length].decode(), at + 4 + length + -length % 4


def _read(data: bytes, rows: dict[bytes, struct.Struct]) -> tuple[Stamp, str, Numbers]:
    try:
        sec, nanosec, length = _HEADERS[mark := data[:2]].unpack_from(data)
        row = rows[mark].unpack_from(data, 4 + (12 + length + 7) // 8 * 8)
    except (KeyError, struct.error) as error:
        raise ValueError("the message is cut short, or is not in CDR") from error
    return Stamp(sec, nanosec), data[16 : 15 + length].decode(), row


def odometry(stamp: Stamp, world: str, body: str, estimate: Estimate) -> bytes:
    pose = estimate.position, estimate.orientation_xyzw, estimate.pose_covariance
    twist = estimate.velocity, estimate.angular_velocity, estimate.twist_covariance
    return _message(stamp, _frames(0, world, body), *pose, *twist)


def imu(sample: Imu, frame_id: str, orientation_xyzw: Array, covariance: Array) -> bytes:
    """The sample as it came, with this orientation."""
    stamp, _, _, _, gyro, gyro_covariance, accel, accel_covariance = sample
    readings = _READINGS.pack(*gyro, *gyro_covariance, *accel, *accel_covariance)
    return _message(stamp, _frames(0, frame_id), orientation_xyzw, covariance.tobytes(), readings)


def acceleration(stamp: Stamp, frame_id: str, twist_rate: Array, covariance: Array) -> bytes:
    return _message(stamp, _frames(0, frame_id), twist_rate, covariance)


def vector3_stamped(stamp: Stamp, frame_id: str, vector: Array) -> bytes:
    return _message(stamp, _frames(0, frame_id), vector)


def float64(value: float) -> bytes:
    return _START + _DOUBLE.pack(value)


def tf_message(stamp: Stamp, links: Sequence[Link]) -> bytes:
    time, parts, offset = _STAMP.pack(*stamp), [_START, _COUNT.pack(len(links))], _COUNT.size
    for parent, child, pose in links:
        parts += time, _frames(offset, parent, child), pose.to_bytes()
        offset = 0
    return b"".join(parts)


def _message(stamp: Stamp, *parts: Any) -> bytes:
    """The parts are bytes, or contiguous arrays of doubles."""
    return b"".join((_START, _STAMP.pack(*stamp), *parts))


@lru_cache(maxsize=64)
def _frames(offset: int, *names: str) -> bytes:
    """Strings that begin this far past a multiple of 8, and the padding up to the next double."""
    data = b""
    for name in names:
        text = name.encode() + b"\0"
        data += bytes(-len(data) % 4) + _COUNT.pack(len(text)) + text
    return data + bytes(-(offset + len(data)) % 8)
