"""The real executable, over real DDS."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField
from std_srvs.srv import Trigger

from tsf_ros.cli.main import main as tsf
from tsf_ros.pipeline.messages import seconds, set_xyz, set_xyzw, unit_xyzw, xyz


def stamped(kind, k):
    message = kind()
    message.header.frame_id = "imu"
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(10**18 + k * 10**7, 10**9)
    return message


def imu_sample(k, gyro=(0.0, 0.0, 0.0), accel=(0.0, 0.0, 9.81)):
    message = stamped(Imu, k)
    set_xyz(message.angular_velocity, gyro)
    set_xyz(message.linear_acceleration, accel)
    return message


def listen(probe, kind, topic):
    """The topic's messages, once the node's publisher has been found."""
    messages = probe.listen(kind, topic)
    probe.wait_for(lambda: probe.node.count_publishers(probe.node.resolve_topic_name(topic)), topic)
    return messages


def wait_until_received(probe, reports, topic, count):
    def counts():
        statuses = [s for report in reports for s in report.status if s.name.endswith(topic)]
        return [pair.value for s in statuses for pair in s.values if pair.key == "received"]

    probe.wait_for(lambda: str(count) in counts(), f"the node to have {count} of {topic}")


def feed(probe, publisher, done, first=0, **sample):
    """Publish still samples until `done()`, and return the next sample's number."""
    for k in range(first, first + 3000):
        if done():
            return k
        publisher.publish(imu_sample(k, **sample))
        probe.spin(0.005)
    pytest.fail("the node did not answer")


def numbers(odometry):
    pose, twist = odometry.pose, odometry.twist
    vectors = unit_xyzw(pose.pose.orientation), xyz(twist.twist.angular)
    return np.r_[(seconds(odometry.header.stamp), *vectors, pose.covariance, twist.covariance)]


def test_the_live_node_and_replay_give_the_same_numbers(start_node, probe, tmp_path):
    pytest.importorskip("rosbags", reason="rosbags is not installed")
    from rosbags.highlevel import AnyReader
    from rosbags.rosbag2 import Writer

    from tsf_ros.recordings.bags import typestore

    rng, records = np.random.default_rng(0), []
    for k in range(300):
        if k % 5 == 0:
            mag = stamped(MagneticField, k)
            field = [20e-6 * math.sin(k / 200), 20e-6 * math.cos(k / 200), -45e-6]
            set_xyz(mag.magnetic_field, rng.normal(field, 2e-7).tolist())
            records.append(("imu/mag", mag))
        gyro, accel = rng.normal([0, 0, 0.5], 0.002), rng.normal([0, 0, 9.81], 0.02)
        records.append(("imu/data_raw", imu_sample(k, gyro.tolist(), accel.tolist())))
    kinds = {"imu/mag": MagneticField, "imu/data_raw": Imu}
    # DDS keeps no order between topics, so all the fields go first, and wait for their turn.
    records.sort(key=lambda record: record[0] != "imu/mag")

    with Writer(tmp_path / "in", version=8) as bag:
        connections = {
            topic: bag.add_connection(
                "/" + topic, f"sensor_msgs/msg/{kind.__name__}", typestore=typestore()
            )
            for topic, kind in kinds.items()
        }
        for index, (topic, message) in enumerate(records):
            bag.write(connections[topic], index + 1, serialize_message(message))
    options = ["--model", "attitude", "-p", "declination:=0.2", "--output", str(tmp_path / "out")]
    assert tsf(["replay", str(tmp_path / "in"), *options]) == 0
    with AnyReader([tmp_path / "out"]) as bag:
        rows = bag.messages(bag.topics["/odometry/filtered"].connections)
        replayed = [numbers(bag.deserialize(raw, c.msgtype)) for c, _, raw in rows]

    start_node("attitude", declination=0.2, **probe.reliably(*kinds))
    live, reports = (
        listen(probe, Odometry, "odometry/filtered"),
        probe.listen(DiagnosticArray, "diagnostics"),
    )
    publishers = {topic: probe.publisher(kind, topic) for topic, kind in kinds.items()}
    for topic, publisher in publishers.items():
        messages = [message for name, message in records if name == topic]
        for message in messages:
            publisher.publish(message)
        wait_until_received(probe, reports, topic, len(messages))
    probe.stamped(live, records[-1][1].header.stamp)
    assert len(live) > 250
    np.testing.assert_array_equal([numbers(message) for message in live], replayed)


def latch_an_upside_down_mounting(probe):
    TFMessage = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed").TFMessage
    link = TransformStamped(child_frame_id="imu")
    link.header.frame_id = "base_link"
    set_xyzw(link.transform.rotation, (1.0, 0.0, 0.0, 0.0))
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    static = probe.node.create_publisher(TFMessage, "tf_static", latched)
    static.publish(TFMessage(transforms=[link]))
    return TFMessage


def test_a_namespaced_tf_static_and_an_accelerometers_own_topic_are_read(start_node, probe):
    latch_an_upside_down_mounting(probe)
    start_node("attitude", use_mag=False, global_topics=["/tf_static"])
    odometry = listen(probe, Odometry, "odometry/filtered")
    gyro, accel = probe.publisher(Imu, "imu/data_raw"), probe.publisher(Imu, "imu/accel_raw")

    class SplitDriver:
        def publish(self, message):
            accel.publish(message)
            message.linear_acceleration.z = 0.0
            gyro.publish(message)

    def is_mounted():
        return len(odometry) > 20 and odometry[-20].child_frame_id == "base_link"

    feed(probe, SplitDriver(), is_mounted, accel=(0.0, 0.0, -9.81))
    assert math.hypot(*xyz(odometry[-1].pose.pose.orientation)[:2]) < 0.01


def test_tf_follows_a_latched_mounting(start_node, probe):
    TFMessage = latch_an_upside_down_mounting(probe)
    node = start_node("attitude", use_mag=False, fixed_frame="world")
    tf, odometry = listen(probe, TFMessage, "tf"), listen(probe, Odometry, "odometry/filtered")
    imu = probe.publisher(Imu, "imu/data_raw")
    reports = probe.listen(DiagnosticArray, "diagnostics")
    wait_until_received(probe, reports, "tf_static", 1)
    feed(probe, imu, lambda: len(tf) > 20, accel=(0.0, 0.0, -9.81))
    links = [message.transforms[0] for message in tf]
    assert {(link.header.frame_id, link.child_frame_id) for link in links} == {
        ("world", "base_link")
    }
    same = probe.stamped(odometry, links[10].header.stamp)
    assert links[10].transform.rotation == same.pose.pose.orientation
    assert math.hypot(*xyz(same.pose.pose.orientation)[:2]) < 0.01
    assert node.stop() == 0


def test_it_runs_without_tf2_msgs(start_node, probe, tmp_path, monkeypatch):
    (tmp_path / "tf2_msgs.py").touch()  # hides the package
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    node = start_node("attitude", use_mag=False)
    imu = listen(probe, Imu, "imu/data")
    feed(probe, probe.publisher(Imu, "imu/data_raw"), lambda: len(imu) > 80)
    assert node.stderr.count("tf2_msgs is not installed") == 1


def test_reset_and_a_bad_sample_from_a_best_effort_publisher(start_node, probe):
    node = start_node("attitude", use_mag=False)
    odometry = listen(probe, Odometry, "odometry/filtered")
    imu = probe.publisher(Imu, "imu/data_raw", qos_profile_sensor_data)
    k = feed(probe, imu, lambda: len(odometry) > 10)
    k = feed(probe, imu, lambda: "imu/data_raw: " in node.stderr, k, gyro=(math.nan, 0.0, 0.0))
    assert probe.call(Trigger, "attitude_node/reset").success
    settled_s = seconds(imu_sample(k + 10).header.stamp)
    on_its_side = {"accel": (0.0, 9.81, 0.0)}
    feed(probe, imu, lambda: seconds(odometry[-1].header.stamp) > settled_s, k, **on_its_side)
    x, y, _, _ = unit_xyzw(odometry[-1].pose.pose.orientation)
    assert math.degrees(2 * math.asin(math.hypot(x, y))) == pytest.approx(90, abs=1)


def test_a_silent_imu_is_reported_with_no_clock_and_ctrl_c_is_clean(start_node, probe, namespace):
    node = start_node("attitude", use_sim_time=True, topic_timeout=1)
    reports = probe.listen(DiagnosticArray, "diagnostics")
    probe.wait_for(lambda: reports, "diagnostics")
    (error,) = [status for status in reports[0].status if status.level == DiagnosticStatus.ERROR]
    assert error.name.endswith(f"{namespace}/imu/data_raw")
    assert node.stop() == 0
    assert f"{namespace}/imu/data_raw: no message has arrived" in node.stderr
    assert "Traceback" not in node.stderr


def test_the_imu_is_not_missed_before_a_paused_clock_runs(start_node, probe):
    start_node("attitude", use_sim_time=True, topic_timeout=1)
    clock, now = probe.publisher(Clock, "clock"), Clock()
    reports = probe.listen(DiagnosticArray, "diagnostics")

    def is_missed(step_s):
        now.clock.sec = (now.clock.sec or 100) + step_s
        clock.publish(now)
        return not reports or DiagnosticStatus.ERROR in [each.level for each in reports[-1].status]

    probe.wait_for(lambda: not is_missed(0), "a report without an error")
    probe.wait_for(lambda: is_missed(1), "the error")


@pytest.mark.parametrize("values", [{"declination": "east"}, {"fixed_frame": "/"}])
def test_a_bad_parameter_stops_it_with_one_line(start_node, values):
    node = start_node("attitude", **values)
    assert node.wait() == 2
    (line,) = node.stderr.splitlines()
    assert f"parameter {next(iter(values))} must" in line


def test_an_output_that_would_feed_an_input_is_not_published(start_node, probe):
    node = start_node("attitude", "-r", "imu/data_raw:=imu/data", use_mag=False)
    odometry = listen(probe, Odometry, "odometry/filtered")
    feed(probe, probe.publisher(Imu, "imu/data"), lambda: odometry)
    assert probe.node.count_publishers(probe.node.resolve_topic_name("imu/data")) == 1
    assert "not publishing imu/data" in node.stderr
