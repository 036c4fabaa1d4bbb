"""What the summary of `tsf replay` singles out."""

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


def test_a_remapping_of_an_unused_input_is_an_error(make_bag, replay):
    status, _, errors = replay(make_bag(), "-p", "use_mag:=false", "--remap", "imu/mag:=/imu/mag")
    assert status == 1
    assert "cannot remap imu/mag" in errors
    assert "use_mag" in errors
