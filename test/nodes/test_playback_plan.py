"""The player's command line: which recorded topics move aside, and what is refused."""

import pytest
import yaml

from tsf_ros.nodes.playback import plan_playback
from tsf_ros.pipeline import AttitudePipeline


@pytest.fixture
def plan(tmp_path):
    def plan(topics, names=None, **options):
        types = {t: "sensor_msgs/msg/Imu" if "imu/data" in t else "other" for t in topics.split()}
        rows = [{"topic_metadata": {"name": name, "type": kind}} for name, kind in types.items()]
        tree = {"rosbag2_bagfile_information": {"topics_with_message_count": rows}}
        (tmp_path / "metadata.yaml").write_text(yaml.safe_dump(tree))
        return plan_playback(tmp_path, AttitudePipeline, names or {}, **options)

    return plan


def moved(command):
    return {word.partition(":=")[0] for word in command if ":=/recorded/" in word}


def test_recorded_outputs_and_tf_move_aside(plan):
    recorded = "/imu/data_raw /imu/data /tf /tf_static /scan"
    assert moved(plan(recorded)[0]) == {"/imu/data", "/tf"}
    assert moved(plan(recorded, recorded_tf=True)[0]) == {"/imu/data"}


def test_outputs_are_known_under_a_namespace_and_a_remapping(plan):
    recorded = "/a/imu/data_raw /a/odom /a/odometry/filtered /imu/data"
    assert moved(plan(recorded, {"odometry/filtered": "odom"}, namespace="a")[0]) == {"/a/odom"}


def test_an_input_on_an_outputs_name_follows_the_recording(plan):
    _, inputs = plan("/imu/data /tf", {"imu/data_raw": "/imu/data"})
    assert inputs == {"imu/data_raw": "/recorded/imu/data"}


def test_there_is_exactly_one_clock(plan):
    assert "--clock" in plan("/imu/data_raw")[0]
    assert "--clock" not in plan("/imu/data_raw /clock")[0]
    assert "--clock" in plan("/imu/data_raw /clock", only=["imu/data_raw"])[0]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({}, "give imu/data_raw:=/imu/data"),
        ({"rate": 0.0}, "rate must be above 0"),
        ({"only": ["/fix"]}, "the bag has no /fix"),
    ],
)
def test_a_hopeless_playback_is_refused(plan, options, complaint):
    with pytest.raises(ValueError, match=complaint):
        plan("/imu/data", **options)
