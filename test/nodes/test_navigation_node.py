"""navigation_node, live: fixes in; odometry, fixes and TF out."""

import itertools

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")
pytest.importorskip("tf2_msgs", reason="tf2_msgs is not installed")

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from tsf_ros.pipeline.messages import seconds


def test_it_navigates_and_leaves_odom_to_a_late_wheel_driver(start_node, probe):
    node = start_node("navigation", datum=[48.0, 6.0, 90.0], imu_mounting=[0, 0, 0, 0, 0, 0])
    tf, fixes = probe.listen(TFMessage, "tf"), probe.listen(NavSatFix, "gps/filtered")
    odometry = probe.listen(Odometry, "odometry/filtered")
    imu_out, fix_out = probe.publisher(Imu, "imu/data_raw"), probe.publisher(NavSatFix, "gps/fix")
    imu, fix = Imu(), NavSatFix(latitude=48.0, longitude=6.0, altitude=100.0)
    imu.header.frame_id, imu.linear_acceleration.z, fix.header = "imu", 9.81, imu.header
    theirs = TransformStamped(child_frame_id="base_link")
    theirs.header.frame_id, theirs.header.stamp = "odom", imu.header.stamp
    theirs.transform.translation.z = 3.0
    ticks = itertools.count(50)

    def step(driver=None):
        k = next(ticks)
        imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(k * 20_000_000, 10**9)
        imu_out.publish(imu)
        if k % 5 == 0:
            fix_out.publish(fix)
            if driver:
                driver.publish(TFMessage(transforms=[theirs]))
        probe.spin(0.005)

    def frames(message):
        return [(link.header.frame_id, link.child_frame_id) for link in message.transforms]

    probe.wait_for(lambda: step() or (len(tf) > 30 and fixes and odometry), "the outputs")
    assert all(frames(message) == [("map", "odom"), ("odom", "base_link")] for message in tf)
    probe.wait_for(
        lambda: step() or seconds(odometry[-1].header.stamp) >= seconds(fixes[0].header.stamp),
        "odometry since the first fix",
    )
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("map", "base_link")
    assert odometry[-1].pose.pose.position.z == pytest.approx(10, abs=0.2)
    assert fixes[-1].altitude == pytest.approx(100, abs=0.2)
    assert "another node" not in node.stderr

    def alone():
        return [message.transforms[0] for message in tf if frames(message) == [("map", "odom")]]

    driver = probe.publisher(TFMessage, "tf")
    probe.wait_for(lambda: step(driver) or len(alone()) > 3, "map → odom alone")
    assert alone()[-1].transform.translation.z == pytest.approx(7, abs=0.2)
    assert probe.call(Trigger, "navigation_node/reset").success
    assert node.stop() == 0
