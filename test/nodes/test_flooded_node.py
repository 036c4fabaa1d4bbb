"""A node that is sent more than it can filter."""

import signal
import struct
import threading
import time
from contextlib import contextmanager
from itertools import count

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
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


def test_a_flooded_node_ends_when_told(start_node, probe):
    node = start_node("navigation")
    with Source(probe).flooding():
        time.sleep(1.0)
        node.process.send_signal(signal.SIGTERM)
        assert node.wait(5.0) == 0
