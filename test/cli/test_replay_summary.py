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
