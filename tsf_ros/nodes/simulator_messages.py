"""The parts from which the simulators build their ROS messages."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from tsf_ros.sim.orbit import Array

Stamped = tuple[float, str, Any]
"""(t, topic, message)"""


def in_order(topics: Iterable[str], *streams: Iterable[Stamped]) -> list[Stamped]:
    """Merge the streams by stamp, and within a stamp in the order of the topics."""
    order = list(topics)
    return sorted(chain(*streams), key=lambda item: (round(item[0], 9), order.index(item[1])))


def stamp(t: float) -> Time:
    sec, nanosec = divmod(round(t * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def header(t: float, frame: str) -> Header:
    return Header(stamp=stamp(t), frame_id=frame)


def vector(xyz: Array) -> Vector3:
    return Vector3(**_named(xyz))


def quaternion(xyzw: Array) -> Quaternion:
    return Quaternion(**_named(xyzw))


def pose(position: Array, orientation_xyzw: Array) -> Pose:
    return Pose(position=Point(**_named(position)), orientation=quaternion(orientation_xyzw))


def transform(truth: Odometry, child_frame: str) -> TransformStamped:
    message = TransformStamped(header=truth.header, child_frame_id=child_frame)
    position = truth.pose.pose.position
    message.transform.translation = Vector3(x=position.x, y=position.y, z=position.z)
    message.transform.rotation = truth.pose.pose.orientation
    return message


def _named(values: Array) -> dict[str, float]:
    return dict(zip("xyzw", values.tolist(), strict=False))
