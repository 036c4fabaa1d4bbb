"""The parts from which the simulators build their ROS messages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion, TransformStamped, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from tsf_ros.arrays import Array
from tsf_ros.pipeline import topics
from tsf_ros.sim import Drive, Flight
from tsf_ros.sim.robot import Run

Stamped = tuple[float, str, Any]
"""(t, topic, message)"""


def in_order(names: Iterable[str], *streams: Iterable[Stamped]) -> list[Stamped]:
    """Merge the streams by stamp, and within a stamp in the order of these topics."""
    order = list(names)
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


def truth(
    run: Drive | Flight | Run, world_frame: str, body_frame: str, imu_frame: str
) -> Iterator[Stamped]:
    for i, t in enumerate(run.truth_t):
        bias = Vector3Stamped(header=header(t, imu_frame), vector=vector(run.gyro_bias[i]))
        odometry = Odometry(header=header(t, world_frame), child_frame_id=body_frame)
        odometry.pose.pose.position = Point(**_named(run.position[i]))
        odometry.pose.pose.orientation = quaternion(run.orientation_xyzw[i])
        odometry.twist.twist.linear = vector(run.velocity[i])
        odometry.twist.twist.angular = vector(run.angular_velocity[i])
        yield t, topics.TRUE_GYRO_BIAS, bias
        yield t, topics.TRUE_ODOMETRY, odometry


def transform(odometry: Odometry, child_frame: str) -> TransformStamped:
    message = TransformStamped(header=odometry.header, child_frame_id=child_frame)
    position = odometry.pose.pose.position
    message.transform.translation = Vector3(x=position.x, y=position.y, z=position.z)
    message.transform.rotation = odometry.pose.pose.orientation
    return message


def _named(values: Array) -> dict[str, float]:
    return dict(zip("xyzw", values.tolist(), strict=False))
