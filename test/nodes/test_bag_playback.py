"""A bag published over DDS with /clock, as a player does: paused, looped and ten times as fast."""

import math
import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")
pytest.importorskip("rosbags", reason="rosbags is not installed")

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

from tsf_ros.nodes.simulators.messages import header, stamp, vector
from tsf_ros.pipeline.messages import seconds, unit_xyzw

RATE = 10
LENGTH_S = 8
STORE = get_typestore(Stores.ROS2_HUMBLE)
IMU = "sensor_msgs/msg/Imu"


@pytest.fixture
def synthetic(tmp_path):
    """A level IMU that rests, and then turns about z."""
    with Writer(tmp_path / "bag", version=8) as writer:
        connection = writer.add_connection("/imu/data_raw", IMU, typestore=STORE)
        for t in np.arange(0, LENGTH_S, 0.02).tolist():
            imu = Imu(
                header=header(1000 + t, "imu"),
                angular_velocity=vector(np.array([0, 0, 0.3 * (t > 3)])),
                linear_acceleration=vector(np.array([0, 0, 9.81])),
            )
            writer.write(connection, round((1000 + t) * 1e9), serialize_message(imu))
    return tmp_path / "bag"


@pytest.fixture
def husky(shared_data):
    return shared_data / "bags" / "robot_localization_test1.bag"


def read_imu(bag):
    """The first seconds, each sample with the time at which it was recorded."""
    with AnyReader([bag], default_typestore=STORE) as reader:
        imus = [connection for connection in reader.connections if connection.msgtype == IMU]
        for _, t_ns, raw in reader.messages(imus, stop=reader.start_time + LENGTH_S * 10**9):
            cdr = STORE.serialize_cdr(reader.deserialize(raw, IMU), IMU)
            yield t_ns / 1e9, deserialize_message(bytes(cdr), Imu)


@pytest.mark.parametrize(
    ("model", "bag"),
    [("attitude", "husky"), ("attitude", "synthetic"), ("navigation", "synthetic")],
)
def test_a_pause_changes_nothing_and_a_loop_starts_anew(start_node, probe, request, model, bag):
    samples = list(read_imu(request.getfixturevalue(bag)))
    node = start_node(model, use_sim_time=True, use_mag=False, **probe.reliably("imu/data_raw"))
    estimates, reports = probe.listen(Imu, "imu/data"), probe.listen(DiagnosticArray, "diagnostics")
    imu, clock = (
        probe.publisher(Imu, "imu/data_raw"),
        probe.node.create_publisher(Clock, "clock", 1),
    )
    probe.wait_for(lambda: reports, "the first report")

    def play(part):
        start = time.monotonic() - part[0][0] / RATE
        for t, message in part:
            probe.spin(start + t / RATE - time.monotonic())
            clock.publish(Clock(clock=stamp(t)))
            imu.publish(message)
        last = part[-1][1].header.stamp
        probe.wait_for(
            lambda: estimates and estimates[-1].header.stamp == last, "the last estimate"
        )

    half = len(samples) // 2
    play(samples[:half])
    before, paused_at = len(estimates), pytest.approx(seconds(estimates[-1].header.stamp), abs=1e-3)
    probe.wait_for(
        lambda: [seconds(report.header.stamp) for report in reports[-2:]] == [paused_at] * 2,
        "two reports stamped at the pause",
    )
    assert len(estimates) == before
    play(samples[half:])
    first = estimates.copy()
    estimates.clear()
    play(samples)

    stamps = [message.header.stamp for _, message in samples]
    for lap in (first, estimates):
        assert [m.header.stamp for m in lap[-half:]] == stamps[-half:]
    ends = [unit_xyzw(lap[-1].orientation) for lap in (first, estimates)]
    assert 2 * math.acos(min(abs(np.dot(*ends)), 1)) < math.radians(0.1)
    assert node.stop() == 0
    assert node.stderr.count("as when a bag loops") == 1
    assert "stamp" not in node.stderr
