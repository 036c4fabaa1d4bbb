"""examples/own_sensor.py through `tsf replay`, with examples/own_sensor.yaml."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import Writer

from tsf_ros.pipeline.messages import set_xyz
from tsf_ros.recordings import bags
from tsf_ros.sim import Vehicle, VehicleParameters


@pytest.mark.usefixtures("examples")
def test_ranges_in_a_bag_locate_a_vehicle(tmp_path, replay, published):
    example, rng = import_module("own_sensor"), np.random.default_rng(0)
    route = VehicleParameters(route_radius=15, speed=2, imu_rate=50, truth_rate=5)
    drive = Vehicle(route).drive_until(30)
    imu, ranged = bags.blank("sensor_msgs/msg/Imu"), bags.blank("sensor_msgs/msg/Range")
    imu.header.frame_id, ranged.header = "base_link", imu.header
    with Writer(tmp_path / "in", version=8) as writer:
        bag = bags.BagWriter(writer)
        for i, t in enumerate(drive.imu_t):
            ns = 10**18 + round(t * 1e9)
            imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(ns, 10**9)
            for name, anchor in example.ANCHORS.items() if i % 10 == 0 else ():
                ranged.range = np.linalg.norm(drive.position[i // 10] - anchor) + rng.normal(0, 0.1)
                bag.write(f"/uwb/{name}", ns, ranged)
            set_xyz(imu.angular_velocity, drive.gyro[i])
            set_xyz(imu.linear_acceleration, drive.accel[i])
            bag.write("/imu/data_raw", ns, imu)

    parameters = Path(example.__file__).with_suffix(".yaml")
    status, _, errors = replay(tmp_path / "in", "--model", "navigation", "--params", parameters)
    assert status == 0, errors
    odometry, *chi2 = published("/odometry/filtered", *(f"/chi2/{name}" for name in "abcd"))
    place = odometry[-1].pose.pose.position
    assert (place.x, place.y, place.z) == pytest.approx(drive.position[-1], abs=0.4)
    assert 0.8 < np.mean([message.data for topic in chi2 for message in topic[-60:]]) < 1.2
