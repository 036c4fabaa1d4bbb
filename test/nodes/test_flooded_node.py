"""A node that is sent more than it can filter, or that sends more than is read."""

import signal
import struct
import threading
from contextlib import contextmanager
from importlib.metadata import version
from itertools import count

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import serialize_message
from rclpy.utilities import get_rmw_implementation_identifier
from sensor_msgs.msg import Imu

from tsf_ros.nodes.runner import Executor


class Source:
    """A still IMU at 1 kHz by its stamps, serialised once so that it can outrun any node."""

    def __init__(self, probe):
        imu = Imu()
        imu.linear_acceleration.z = 9.81
        self._data = bytearray(serialize_message(imu))
        self._publisher = probe.publisher(Imu, "imu/data_raw")
        self._numbers = count(1000)

    def send(self):
        sec, millisec = divmod(next(self._numbers), 1000)
        struct.pack_into("<iI", self._data, 4, sec, millisec * 10**6)
        self._publisher.publish(bytes(self._data))
        return sec, millisec * 10**6

    @contextmanager
    def flooding(self):
        def flood():
            while not over.is_set():
                self.send()

        over, thread = threading.Event(), threading.Thread(target=flood)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()


def imu_statuses(reports):
    return [s for report in reports for s in report.status if s.name.endswith("imu/data_raw")]


@pytest.mark.skipif(Executor.__name__ != "EventsExecutor", reason="needs the events executor")
def test_a_flooded_node_sheds_load_says_so_and_recovers(start_node, probe):
    node = start_node("navigation")
    reports, source = probe.listen(DiagnosticArray, "diagnostics"), Source(probe)
    with source.flooding():
        probe.wait_for(
            lambda: any("come faster" in s.message for s in imu_statuses(reports)), "the warning"
        )
    status = imu_statuses(reports)[-1]
    assert status.level == DiagnosticStatus.WARN
    assert "come faster than they are filtered" in node.stderr

    answers, sent = probe.listen(Odometry, "odometry/filtered"), []

    def answers_every_sample():
        sent.append(source.send())
        probe.spin(0.005)
        stamps = {(a.header.stamp.sec, a.header.stamp.nanosec) for a in answers[-200:]}
        return len(sent) > 100 and stamps.issuperset(sent[-100:-50])

    probe.wait_for(answers_every_sample, "an estimate for every sample")
    assert node.running


@pytest.mark.skipif(
    "fastrtps" not in get_rmw_implementation_identifier()
    or int(version("rclpy").partition(".")[0]) < 9,
    reason="only Fast DDS 3, from Kilted on, refuses messages",
)
def test_a_node_outlives_a_subscriber_that_stops_reading(start_node, probe, namespace):
    node = start_node("attitude", use_mag=False)
    reports, source = probe.listen(DiagnosticArray, "diagnostics"), Source(probe)
    never_spun = Node("stalled", namespace=namespace, context=probe.node.context)
    never_spun.create_subscription(Odometry, "odometry/filtered", print, 100_000)
    progress = probe.listen(Vector3Stamped, "imu/gyro_bias", 1)

    def refusals():
        sec, _ = source.send()
        if sec > 40:
            pytest.skip("the middleware refused nothing, as happens on a busy machine")
        if progress and sec - progress[-1].header.stamp.sec <= 1:  # a flood would thin the output
            for _ in range(100):
                source.send()
        assert node.running
        pairs = [pair for report in reports for status in report.status for pair in status.values]
        return [pair for pair in pairs if pair.key == "dropped: refused"]

    try:
        probe.wait_for(refusals, "a count of refused messages", timeout=120)
    finally:
        never_spun.destroy_node()
    assert "odometry/filtered: the middleware refuses" in node.stderr

    answers = probe.listen(Odometry, "odometry/filtered")
    probe.wait_for(lambda: source.send() and answers, "estimates for a new subscriber")


def test_a_flooded_node_ends_when_told(start_node, probe):
    node = start_node("navigation")
    reports = probe.listen(DiagnosticArray, "diagnostics")
    with Source(probe).flooding():
        if Executor.__name__ == "EventsExecutor":
            probe.wait_for(lambda: "come faster" in node.stderr, "the flood")
        else:
            probe.wait_for(lambda: any(s.message == "receiving" for s in imu_statuses(reports)))
        node.process.send_signal(signal.SIGTERM)
        assert node.wait(5.0) == 0
