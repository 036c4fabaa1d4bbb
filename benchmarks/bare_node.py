"""The yardstick for a node: the same executor, QoS and messages, and no filter.

It imports nothing of tsf_ros, so that its start is rclpy's alone.
"""

from __future__ import annotations

import sys
from itertools import pairwise

import rclpy
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy import executors
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.task import Future
from sensor_msgs.msg import Imu, MagneticField, NavSatFix
from tf2_msgs.msg import TFMessage

try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    Executor = executors.SingleThreadedExecutor  # type: ignore[misc, assignment, unused-ignore]

_DEPTH = 4000
_AIDING = {
    "attitude": {"imu/mag": MagneticField},
    "navigation": {"gps/fix": NavSatFix, "wheel/odometry": Odometry},
}
_FRAMES = {"attitude": ("odom", "base_link"), "navigation": ("map", "odom", "base_link")}


def main(model: str) -> None:
    rclpy.init()
    node = rclpy.create_node("bare_node")
    publisher, odometry = node.create_publisher(Odometry, "odometry/filtered", _DEPTH), Odometry()
    broadcaster, tf = node.create_publisher(TFMessage, "/tf", _DEPTH), TFMessage()
    for parent, child in pairwise(_FRAMES[model]):
        tf.transforms.append(TransformStamped(child_frame_id=child))
        tf.transforms[-1].header.frame_id = parent

    def relay(imu: Imu) -> None:
        odometry.header.stamp = imu.header.stamp
        odometry.pose.pose.orientation = imu.orientation
        odometry.twist.twist.angular = imu.angular_velocity
        publisher.publish(odometry)
        for link in tf.transforms:
            link.header.stamp, link.transform.rotation = imu.header.stamp, imu.orientation
        broadcaster.publish(tf)

    qos = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
    for topic, kind in _AIDING[model].items():
        node.create_subscription(kind, topic, lambda _: None, qos)
    node.create_subscription(Imu, "imu/data_raw", relay, qos)
    executor = Executor()
    executor.add_node(node)
    while rclpy.ok():
        executor.spin_until_future_complete(Future(), timeout_sec=0.1)


if __name__ == "__main__":
    main(sys.argv[1])
