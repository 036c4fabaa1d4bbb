"""Each rviz config against the running nodes: topics, types, frames, QoS and what is drawn."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="rclpy is not installed")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from nodes.test_attitude_node import feed
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu
from visualization_msgs.msg import Marker, MarkerArray

from tsf_ros.pipeline.messages import seconds

CONFIG = Path(__file__).resolve().parents[2] / "config"


def subscribe_as_rviz(probe, name):
    """The fixed frame, the camera's frame, and the messages of each display's topic."""
    manager = yaml.safe_load((CONFIG / f"{name}.rviz").read_text())["Visualization Manager"]
    streams = {}
    for display in manager["Displays"]:
        kind = display["Class"].removeprefix("rviz_default_plugins/")
        if kind in ("Grid", "TF"):
            continue
        assert kind == "MarkerArray"
        topic = {key: str(value) for key, value in display["Topic"].items()}
        policy = {key.split()[0]: value.upper().replace(" ", "_") for key, value in topic.items()}
        qos = QoSProfile(
            depth=int(topic["Depth"]),
            history=HistoryPolicy[policy["History"]],
            reliability=ReliabilityPolicy[policy["Reliability"]],
            durability=DurabilityPolicy[policy["Durability"]],
        )
        streams[topic["Value"]] = probe.listen(MarkerArray, topic["Value"], qos)
    target = manager["Views"]["Current"]["Target Frame"]
    return manager["Global Options"]["Fixed Frame"], target, streams


def watch(probe, names, drawn):
    """Check these configs, and return the newest markers once all of `drawn` are among them."""
    tf = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    markers, links = {}, probe.listen(tf.TFMessage, "tf")
    for fixed, target, streams in [subscribe_as_rviz(probe, name) for name in names]:
        probe.wait_for(lambda streams=streams: all(streams.values()), f"all of {list(streams)}")

        def complete(streams=streams):
            newest = [m for stream in streams.values() for m in stream[-1].markers]
            markers.update({m.ns: m for m in newest if m.action == Marker.ADD})
            return drawn <= set(markers)

        probe.wait_for(complete, f"the markers {drawn}")
        frames = {marker.header.frame_id for marker in markers.values()}
        if target != "<Fixed Frame>":
            frames.add(f"{probe.node.get_namespace()[1:]}/{target}")
        probe.wait_for(
            lambda frames=frames, fixed=fixed: all(hangs(links, each, fixed) for each in frames),
            f"TF from {fixed} to {frames}",
        )
    return markers


def hangs(messages, frame, root):
    parents = {t.child_frame_id: t.header.frame_id for m in messages for t in m.transforms}
    while frame in parents:
        frame = parents.pop(frame)
    return frame == root


def look_away(probe):
    for subscription in list(probe.node.subscriptions):
        probe.node.destroy_subscription(subscription)


def points(marker):
    return np.array([(p.x, p.y, p.z) for p in marker.points])


def directions(marker):
    spans = points(marker)[1::2] - points(marker)[::2]
    return spans / np.linalg.norm(spans, axis=1, keepdims=True)


def test_the_spacecraft_and_attitude_configs_show_what_is_published(start_node, probe):
    from tsf_ros.sim import Spacecraft

    file = ("--params-file", CONFIG / "spacecraft.yaml")
    start = Spacecraft().fly_until(0.0).orientation_xyzw[0].tolist()
    start_node("attitude", *file, "-p", f"initial_orientation:={json.dumps(start)}")
    start_node("spacecraft", *file, time_scale=5.0, wait_for_subscribers=1)
    probe.wait_for(lambda: probe.node.count_publishers("ground_truth/markers"), "the simulator")
    assert probe.node.count_subscribers("odometry/filtered") == 0  # nobody watches yet
    # While the filter converges, its error depends on the moment at which it is drawn.
    progress = probe.listen(Vector3Stamped, "imu/gyro_bias")
    probe.wait_for(lambda: progress and seconds(progress[-1].header.stamp) > 15, "convergence")

    drawn = {"Earth", "orbit", "true axes", "estimated axes", "measured field", "expected field"}
    drawn |= {"labels", "body", "truth", "uncertainty", "chart", "status", "legend"}
    markers = watch(probe, ["spacecraft", "attitude"], drawn)
    assert markers["Earth"].scale.x == pytest.approx(2 * 6.378, abs=1e-3)
    np.testing.assert_allclose(np.linalg.norm(points(markers["orbit"]), axis=1), 6.77519)
    true, place = directions(markers["true axes"]), points(markers["true axes"])[0]
    np.testing.assert_allclose(-6.77519 * true[2], place, atol=1e-9)  # z looks at the Earth
    np.testing.assert_allclose(directions(markers["estimated axes"]), true, atol=0.1)
    fields = [directions(markers[f"{which} field"]) for which in ("measured", "expected")]
    np.testing.assert_allclose(*fields, atol=0.03)

    look_away(probe)
    probe.wait_for(lambda: not probe.node.count_subscribers("odometry/filtered"), "the view's end")


def test_the_vehicle_and_navigation_configs_show_what_is_published(start_node, probe):
    file = ("--params-file", CONFIG / "vehicle.yaml")
    start_node("navigation", *file, use_sim_time=True)
    start_node("vehicle", *file, time_scale=5.0, wait_for_subscribers=1)
    watch(probe, ["vehicle", "navigation"], {"track", "truth", "fixes", "wheels", "status"})

    look_away(probe)

    # Markers have no stamps, so they are taken between a first pose and a later report.
    poses = probe.listen(Odometry, "odometry/filtered")
    probe.wait_for(lambda: poses, "a pose")
    stream = probe.listen(MarkerArray, "markers")
    probe.wait_for(lambda: len(stream) > 4 and stream[-1].markers[0].ns == "track", "the track")
    arrays, reports = stream.copy(), probe.listen(DiagnosticArray, "diagnostics")
    end_s = seconds(probe.wait_for(lambda: reports, "a report")[0].header.stamp)
    probe.wait_for(lambda: seconds(poses[-1].header.stamp) >= end_s, "the poses until then")
    assert 0 < len(arrays) < len(poses) / 3
    driven = np.array([(m.pose.pose.position.x, m.pose.pose.position.y) for m in poses])
    head = points(arrays[-1].markers[0])[-1, :2]
    assert np.linalg.norm(driven - head, axis=1).min() < 2


def test_a_node_without_data_says_so_and_erases_what_is_gone(start_node, probe):
    start_node("attitude", topic_timeout=1, use_mag=False)
    arrays = probe.listen(MarkerArray, "markers")

    def shown(action):
        return [m for m in arrays[-1].markers if m.action == action] if arrays else []

    probe.wait_for(lambda: any("no message has" in m.text for m in shown(Marker.ADD)), "the fault")
    assert {(m.ns, m.header.frame_id) for m in shown(Marker.ADD)} == {("status", "odom")}
    assert [m.id for m in shown(Marker.ADD)] == [0, 1, 2]

    imu = probe.publisher(Imu, "imu/data_raw")
    feed(probe, imu, lambda: ("status", 2) in [(m.ns, m.id) for m in shown(Marker.DELETE)])
    assert "body" in [m.ns for m in shown(Marker.ADD)]
