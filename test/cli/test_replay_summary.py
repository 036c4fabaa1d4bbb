"""What the summary of `tsf replay` singles out."""

import pytest
from rosbags.rosbag2 import Writer

from tsf_ros.recordings import bags


def test_a_runaway_stands_under_errors_in_the_summary(tmp_path, replay):
    imu, wheels = bags.blank("sensor_msgs/msg/Imu"), bags.blank("nav_msgs/msg/Odometry")
    imu.linear_acceleration.z, wheels.twist.twist.linear.x, wheels.header = 9.81, 0.3, imu.header
    with Writer(tmp_path / "in", version=8) as writer:
        bag = bags.BagWriter(writer)
        for k in range(400):
            ns = 10**18 + k * 20_000_000
            imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(ns, 10**9)
            imu.linear_acceleration.x = 1.5 * (k > 150)
            bag.write("/imu/data_raw", ns, imu)
            if k < 150:
                bag.write("/wheel/odometry", ns, wheels)
    _, summary, _ = replay(tmp_path / "in", "--model", "navigation")
    assert "/odometry/filtered: the estimate runs away" in summary.partition("\nErrors\n")[2]


def test_advice_that_comes_only_once_a_fault_has_lasted_is_in_the_summary(tmp_path, replay):
    imu = bags.blank("sensor_msgs/msg/Imu")
    imu.linear_acceleration.z = 9.81
    with Writer(tmp_path / "in", version=8) as writer:
        bag = bags.BagWriter(writer)
        for k in range(100):
            bag.write("/imu/data_raw", 10**18 + k * 20_000_000, imu)
    assert "set constant_dt" in replay(tmp_path / "in")[1]


def test_an_unused_input_may_be_remapped_but_not_to_an_absent_topic(make_bag, replay):
    bag, unused = make_bag(), ("-p", "use_mag:=false", "--remap")
    status, _, errors = replay(bag, *unused, "imu/mag:=/absent")
    assert status == 1
    assert "cannot remap imu/mag: the bag has no /absent" in errors
    status, summary, _ = replay(bag, *unused, "imu/mag:=/imu/mag")
    assert status == 0
    assert "leave imu/mag unused (see use_mag)" in summary


@pytest.mark.parametrize(
    "topics", [("/tf_static", "/rover/tf_static"), ("/rover/tf_static", "/tf_static")]
)
def test_mountings_come_from_both_tf_static_topics(tmp_path, replay, topics):
    imu = bags.blank("sensor_msgs/msg/Imu")
    imu.header.frame_id, imu.linear_acceleration.z = "imu", 9.81
    with Writer(tmp_path / "in", version=8) as writer:
        bag = bags.BagWriter(writer)
        for topic, frames in zip(topics, [("base_link", "mast"), ("mast", "imu")], strict=True):
            link = bags.blank("geometry_msgs/msg/TransformStamped")
            (link.header.frame_id, link.child_frame_id), link.transform.rotation.w = frames, 1.0
            message = bags.blank("tf2_msgs/msg/TFMessage")
            message.transforms = [link]
            bag.write(topic, 10**18, message)
        for k in range(1, 10):
            imu.header.stamp.nanosec = k * 20_000_000
            bag.write("/rover/imu/data_raw", 10**18 + k * 20_000_000, imu)
    assert "base_link in odom" in replay(tmp_path / "in", "-p", "use_mag:=false")[1]
