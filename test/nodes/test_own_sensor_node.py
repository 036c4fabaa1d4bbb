"""examples/own_sensor.py in the live node, with examples/own_sensor.yaml."""

import itertools
import math
from importlib import import_module
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")

from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, Range
from std_msgs.msg import Float64

PLACE = (4.0, -7.0, 1.0)


@pytest.mark.usefixtures("examples")
def test_ranges_on_four_topics_locate_the_robot(start_node, probe):
    example = import_module("own_sensor")
    node = start_node("navigation", "--params-file", Path(example.__file__).with_suffix(".yaml"))
    odometry, chi2 = probe.listen(Odometry, "odometry/filtered"), probe.listen(Float64, "chi2/d")
    imu_out = probe.publisher(Imu, "imu/data_raw")
    anchors = {probe.publisher(Range, f"uwb/{name}"): at for name, at in example.ANCHORS.items()}
    imu, ticks = Imu(), itertools.count(50)
    imu.header.frame_id, imu.linear_acceleration.z = "base_link", 9.81

    def is_located():
        k = next(ticks)
        imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(k * 20_000_000, 10**9)
        imu_out.publish(imu)
        for publisher, anchor in anchors.items() if k % 5 == 0 else ():
            publisher.publish(Range(header=imu.header, range=math.dist(anchor, PLACE)))
        probe.spin(0.005)
        if odometry and len(chi2) > 10:
            place = odometry[-1].pose.pose.position
            return math.dist((place.x, place.y, place.z), PLACE) < 0.2
        return False

    probe.wait_for(is_located, "the true position")
    assert node.stop() == 0
    assert "faulty" not in node.stderr
