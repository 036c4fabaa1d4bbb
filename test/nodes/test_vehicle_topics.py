"""What the running vehicle_node publishes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsf_ros.sim import Vehicle, VehicleParameters

pytest.importorskip("rclpy", reason="rclpy is not installed")

from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from nodes.test_spacecraft_topics import rows, seconds
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu, NavSatFix


def test_the_messages_hold_the_drive_and_its_covariances(start_node, probe):
    fixes = probe.listen(NavSatFix, "gps/fix")
    wheels = probe.listen(Odometry, "wheel/odometry")
    truth = probe.listen(Odometry, "ground_truth/odometry")
    bias = probe.listen(Vector3Stamped, "ground_truth/gyro_bias")
    imu = probe.listen(Imu, "imu/data_raw")
    assert start_node("vehicle", seed=4, standing_time=0, duration=2, time_scale=20).wait() == 0
    streams = (imu, fixes, wheels, truth, bias)
    probe.wait_for(lambda: [len(each) for each in streams] == [201, 11, 41, 21, 21])

    drive = Vehicle(VehicleParameters(seed=4, standing_time=0)).drive_until(2.0)
    assert_allclose([seconds(m.header.stamp) for m in imu], drive.imu_t)
    for published, simulated in [
        (rows(m.angular_velocity for m in imu), drive.gyro),
        (rows(m.linear_acceleration for m in imu), drive.accel),
        (rows(fixes, ["latitude", "longitude", "altitude"]), drive.fix_lla),
        (rows(m.twist.twist.linear for m in wheels), drive.wheel_velocity),
        (rows(m.pose.pose.position for m in truth), drive.position),
        (rows((m.pose.pose.orientation for m in truth), "xyzw"), drive.orientation_xyzw),
        (rows(m.twist.twist.linear for m in truth), drive.velocity),
        (rows(m.vector for m in bias), drive.gyro_bias),
    ]:
        assert_allclose(published, simulated, rtol=0, atol=1e-8)
    assert_allclose(imu[0].angular_velocity_covariance, 1e-4 * np.eye(3).ravel())
    assert_allclose(imu[0].linear_acceleration_covariance, 1e-2 * np.eye(3).ravel())
    assert_allclose(fixes[0].position_covariance, np.diag([0.25, 0.25, 1]).ravel())
    assert_allclose(wheels[0].twist.covariance[::7], [0.0025] * 3 + [1e6] * 3)
    assert fixes[0].status.status == 0
    frames = [each[0].header.frame_id for each in streams]
    assert frames == ["imu_link", "gps_link", "odom", "map", "imu_link"]


def test_a_late_subscriber_gets_the_mountings(start_node, probe):
    tf2 = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    tf = probe.listen(tf2.TFMessage, "tf")
    mounting = {"imu_position": [1, 2, 3], "imu_rpy": [np.pi / 2, 0.0, np.pi / 2]}
    start_node("vehicle", **mounting, gps_position=[4, 5, 6], wait_for_subscribers=0)
    probe.wait_for(lambda: tf)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    static = probe.listen(tf2.TFMessage, "tf_static", latched)
    probe.wait_for(lambda: static)

    links = [*static[0].transforms, *tf[0].transforms]
    assert [(link.header.frame_id, link.child_frame_id) for link in links] == [
        ("base_link", "imu_link"),
        ("base_link", "gps_link"),
        ("map", "base_link_truth"),
    ]
    assert_allclose(rows(link.transform.translation for link in links[:2]), [[1, 2, 3], [4, 5, 6]])
    rotations = rows((link.transform.rotation for link in links[:2]), "xyzw")
    assert_allclose(rotations, [[0.5, 0.5, 0.5, 0.5], [0, 0, 0, 1]])


def test_frames_that_share_a_name_are_refused(start_node):
    node = start_node("vehicle", imu_frame="base_link")
    assert node.wait() == 2
    assert "imu_frame" in node.stderr
