"""Numbers to and from the fields of messages."""

from __future__ import annotations

import math
from collections.abc import Sequence

from tsf_ros.pipeline.port import Message

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


def seconds(stamp: Message) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def xyz(vector: Message) -> Vector:
    return vector.x, vector.y, vector.z


def unit_xyzw(quaternion: Message) -> Quaternion | None:
    """The quaternion normalised, or None when it is too far from unit length to be a rotation."""
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    norm = math.hypot(x, y, z, w)
    return (x / norm, y / norm, z / norm, w / norm) if 0.9 < norm < 1.1 else None


def is_absent(covariance: Message) -> bool:
    """REP 145: a covariance that starts with -1 marks a quantity that was not measured."""
    return bool(covariance[0] == -1.0)


def variance(covariance: Sequence[float]) -> float | None:
    """The mean variance of a 3x3 covariance, or None when the driver does not state one."""
    if not covariance[0] > 0.0:
        return None
    x, y, z = covariance[::4]
    mean = (x + y + z) / 3.0
    return mean if y > 0.0 and z > 0.0 and mean < math.inf else None


def set_xyz(vector: Message, values: Sequence[float]) -> None:
    vector.x, vector.y, vector.z = values


def set_xyzw(quaternion: Message, values: Sequence[float]) -> None:
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = values
