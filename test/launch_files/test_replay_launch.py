"""replay.launch.py, run by the real `ros2 launch` and the real player."""

import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS installation")
pytest.importorskip("rosbag2_py", reason="rosbag2 comes only with a ROS installation")

from ament_index_python.packages import get_packages_with_prefixes
from diagnostic_msgs.msg import DiagnosticArray
from nodes.test_bag_playback import LENGTH_S, synthetic  # noqa: F401

pytestmark = pytest.mark.skipif(
    "tsf_ros" not in get_packages_with_prefixes(), reason="no workspace with tsf_ros is sourced"
)


@pytest.fixture
def play(launch, synthetic, tmp_path):  # noqa: F811
    (file := tmp_path / "p.yaml").write_text("/**: {ros__parameters: {use_mag: false}}")
    common = f"bag:={synthetic}", f"params_file:={file}", "imu/data_raw:=/imu/data_raw", "rate:=4"
    return lambda *arguments: launch("replay", *common, *arguments)


def test_a_healthy_bag_is_played_whole_with_no_warning(play, probe):
    reports, process = probe.listen(DiagnosticArray, "/diagnostics"), play()
    probe.wait_for(lambda: not process.running, "the end of the bag", timeout=60)
    assert process.wait() == 0
    assert "WARN" not in process.stdout
    (imu,) = [each for each in reports[-1].status if each.name.endswith("/imu/data_raw")]
    assert imu.values[0].value == str(50 * LENGTH_S)


def test_a_loop_is_the_only_warning(play, probe):
    process = play("loop:=true")
    probe.wait_for(lambda: "as when a bag loops" in process.stdout, "the second pass", timeout=60)
    assert process.stdout.count("WARN") == 1
    assert process.stop() == 0


def test_the_launch_fails_when_the_player_does(play, synthetic):  # noqa: F811
    next(synthetic.glob("*.db3")).write_bytes(b"no database")
    process = play()
    assert process.wait() != 0
    assert "ros2 bag play failed" in process.stdout


def test_the_launch_fails_when_the_filter_does(play):
    process = play("marker_size:=-1")
    assert process.wait() != 0
    assert "parameter marker_size must" in process.stdout


def test_an_rviz_that_cannot_start_does_not_keep_the_launch_alive(play, monkeypatch):
    if "rviz2" not in get_packages_with_prefixes():
        pytest.skip("rviz2 is not installed")
    monkeypatch.setenv("QT_QPA_PLATFORM", "none")
    process = play("rviz:=true")
    assert process.wait(60) == 0
    assert "the bag has ended" in process.stdout
