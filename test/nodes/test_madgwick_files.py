"""A parameter file written for imu_filter_madgwick, and a node that leaves /clock alone."""

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Vector3Stamped
from nodes.test_attitude_node import feed, listen
from sensor_msgs.msg import Imu

from tsf_ros.nodes.drop_in.files import adopt_files
from tsf_ros.parameters import ParameterError

FILE = """
imu_filter:
  ros__parameters: {use_sim_time: true, use_mag: false, gain: 0.1, zeta: 0.0, stateless: false,
    world_frame: "nwu", yaw_offset: 1.0, publish_debug_topics: true, mag_bias_x: 1e-6,
    publish_ft: true}
ekf_node:
  ros__parameters: {world_frame: odom, frequency: 30.0, two_d_mode: true}
"""


def test_their_file_is_read_and_the_command_line_still_wins(start_node, probe, tmp_path):
    (tmp_path / "theirs.yaml").write_text(FILE)
    node = start_node("attitude", "--params-file", tmp_path / "theirs.yaml", yaw_offset=0.5)
    rpy = listen(probe, Vector3Stamped, "imu/rpy/filtered")
    reports = probe.listen(DiagnosticArray, "diagnostics")
    imu = probe.publisher(Imu, "imu/data_raw")
    feed(probe, imu, lambda: rpy and reports and reports[-1].header.stamp.sec)
    assert rpy[-1].vector.z == pytest.approx(0.5 - 1.5708, abs=1e-3)
    assert node.stderr.count("no effect here: gain, zeta, stateless") == 1
    assert "publish_ft; did you mean publish_tf?" in node.stderr
    assert "reading that of /imu_filter" in node.stderr

    assert 0 <= reports[-1].header.stamp.sec - 10**9 <= 30
    clock = probe.node.resolve_topic_name("clock")
    probe.wait_for(lambda: not probe.node.count_subscribers(clock), "the node to leave /clock")


def test_only_a_section_that_must_be_meant_is_adopted(tmp_path):
    def adopt(*more, known=("gain",)):
        argv = ["node", "--ros-args", "--params-file", str(tmp_path / "p.yaml"), *more]
        return adopt_files(argv, "attitude_node", known, tmp_path)[1]

    sections = [f"{name}: {{ros__parameters: {{gain: 1}}}}\n" for name in ("left", "right")]
    (tmp_path / "p.yaml").write_text(sections[0])
    assert "reading that of /left" in adopt()[0]
    assert "nothing for attitude_node, only for /left" in adopt(known=["zeta"])[0]
    (tmp_path / "p.yaml").write_text("".join(sections))
    assert not adopt("-r", "__node:=left")
    with pytest.raises(ParameterError, match="could mean /left or /right"):
        adopt()
