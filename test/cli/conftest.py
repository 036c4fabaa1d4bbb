from collections import defaultdict

import pytest

pytest.importorskip("rosbags", reason="the offline tools need rosbags")

from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer

from tsf_ros.cli.main import main
from tsf_ros.pipeline.messages import set_xyz
from tsf_ros.recordings import bags


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def make_bag(tmp_path):
    """Writes a level, still IMU that faces north, at 50 Hz."""

    def make(imus=("/imu/data_raw",), storage="MCAP", times=None, gyro=(0.0, 0.0, 0.0)):
        imu, mag = bags.blank("sensor_msgs/msg/Imu"), bags.blank("sensor_msgs/msg/MagneticField")
        set_xyz(imu.angular_velocity, gyro)
        set_xyz(imu.linear_acceleration, (0.0, 0.0, 9.81))
        set_xyz(mag.magnetic_field, (20e-6, 0.0, -45e-6))
        imu.header.frame_id, mag.header = "imu", imu.header
        with Writer(tmp_path / "in", version=8, storage_plugin=StoragePlugin[storage]) as writer:
            bag = bags.BagWriter(writer)
            for t in times or [k / 50 for k in range(175)]:
                ns = 10**18 + round(t * 1e9)
                imu.header.stamp.sec, imu.header.stamp.nanosec = divmod(ns, 10**9)
                bag.write("/imu/mag", ns, mag)
                for topic in imus:
                    bag.write(topic, ns, imu)
        return tmp_path / "in"

    return make


@pytest.fixture
def replay(tmp_path, capsys):
    """Runs the command, by default into tmp_path/out, and gives (status, stdout, stderr)."""

    def run(source, *options, output=tmp_path / "out"):
        command = ["replay", source, "--model", "attitude", "--output", output, *options]
        return main([str(word) for word in command]), *capsys.readouterr()

    return run


@pytest.fixture
def published(tmp_path):
    """Reads some topics of tmp_path/out."""

    def read(*topics):
        found = defaultdict(list)
        with AnyReader([tmp_path / "out"]) as bag:
            for connection, _, raw in bag.messages():
                if connection.topic in topics:
                    found[connection.topic].append(bag.deserialize(raw, connection.msgtype))
        return [found[topic] for topic in topics]

    return read
