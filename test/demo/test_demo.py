"""The demo, on a short flight."""

import re
import subprocess
import sys

import numpy as np
import pytest

from tsf_ros.sim import Spacecraft

pytest.importorskip("rclpy", reason="rclpy is not installed")
pytest.importorskip("tqdm", reason="tqdm is not installed")
pytest.importorskip("rosbags", reason="rosbags is not installed")
image = pytest.importorskip("matplotlib.image", reason="matplotlib is not installed")


def demo(*arguments):
    command = [sys.executable, "-m", "tsf_ros.nodes.demo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_a_short_flight_loses_nothing_and_draws_its_picture(tmp_path):
    result = demo("--minutes", 2, "--output", tmp_path / "demo")
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search(r"imu/data_raw +1201 +1201\n", result.stdout)
    assert re.search(r"chi2/state +121 +121\n", result.stdout)
    assert float(re.search(r"within 3σ +([\d.]+)%", result.stdout)[1]) > 90
    assert np.std(image.imread(tmp_path / "demo" / "demo.png")) > 0.05
    page = tmp_path / "demo" / "report.html"
    assert result.stdout.endswith(page.as_uri() + "\n")
    assert "1201 estimates" in page.read_text()
    assert "Error in attitude" in page.read_text()


def test_an_output_that_is_a_file_gives_one_line(tmp_path):
    (tmp_path / "taken").write_text("mine")
    result = demo("--output", tmp_path / "taken")
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert "taken" in line


def test_one_missing_estimate_leaves_the_record_incomplete(probe, namespace, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

    from tsf_ros.demo.recorder import RECORDED, Recorder
    from tsf_ros.recordings import outputs

    def missing():
        return [count.topic for count in recorder.counts() if count.arrived != count.due]

    def publish(topic):
        probe.publisher(RECORDED[topic], topic).publish(RECORDED[topic]())

    with outputs.writing(tmp_path / "bag", "bag", tmp_path / "none", {}, force=False) as bag:
        recorder = Recorder(
            Spacecraft().fly_until(0.0),
            bag,
            context=probe.node.context,
            namespace=namespace,
            cli_args=["--ros-args", "-r", "/diagnostics:=diagnostics"],
        )
        probe.executor.add_node(recorder)
        values = [KeyValue(key="received", value="1")]
        inputs = [DiagnosticStatus(name=f"filter: /{topic}", values=values) for topic in missing()]
        probe.publisher(DiagnosticArray, "diagnostics").publish(DiagnosticArray(status=inputs))
        for topic in RECORDED.keys() - {"odometry/filtered", "/diagnostics"}:
            publish(topic)
        probe.wait_for(lambda: missing() == ["odometry/filtered"])
        assert not recorder.complete

        publish("odometry/filtered")
        probe.wait_for(lambda: recorder.complete)
        recorder.destroy_node()
