"""The player's command line: which recorded topics move aside, and what is refused."""

import pytest
import yaml

from tsf_ros.nodes.playback import lacks_fixes, plan_playback
from tsf_ros.pipeline import AttitudePipeline, NavigationPipeline

TYPES = {
    "imu/data": "sensor_msgs/msg/Imu",
    "fix": "sensor_msgs/msg/NavSatFix",
    "odom": "nav_msgs/msg/Odometry",
    "": "other",
}


@pytest.fixture
def plan(tmp_path):
    def plan(topics, names=None, model=AttitudePipeline, **options):
        types = {t: next(TYPES[word] for word in TYPES if word in t) for t in topics.split()}
        rows = [{"topic_metadata": {"name": name, "type": kind}} for name, kind in types.items()]
        tree = {"rosbag2_bagfile_information": {"topics_with_message_count": rows}}
        (tmp_path / "metadata.yaml").write_text(yaml.safe_dump(tree))
        return plan_playback(tmp_path, model, names or {}, **options)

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


def test_a_private_name_is_below_the_node(plan):
    recorded = "/a/imu/data_raw /a/attitude_node/markers"
    command, _ = plan(recorded, {"markers": "~/markers"}, namespace="a")
    assert moved(command) == {"/a/attitude_node/markers"}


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


def test_the_refusal_gives_the_arguments_for_all_sensors(plan):
    arguments = (
        r"imu/data_raw:=/imu/data \(gps/fix:=/a/fix or gps/fix:=/b/fix\) wheel/odometry:=/odom$"
    )
    with pytest.raises(ValueError, match=arguments):
        plan("/odom /odometry/filtered /a/fix /b/fix /imu/data", model=NavigationPipeline)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({}, ["gps/fix:=/fix wheel/odometry:=/odom"]),
        ({"names": {"gps/fix": "/fix", "wheel/odometry": "/typo"}}, ["wheel/odometry:=/odom"]),
        ({"values": {"use_wheels": False}}, ["gps/fix:=/fix"]),
        ({"names": {"gps/fix": "/fix", "wheel/odometry": "odom"}}, []),
        ({"only": ["/imu/data_raw"]}, []),
    ],
)
def test_sensors_on_other_topics_get_a_hint(plan, options, advice):
    hints = []
    plan("/imu/data_raw /fix /odom", model=NavigationPipeline, warn=hints.append, **options)
    assert [hint.partition("give ")[2] for hint in hints] == advice


def test_a_robot_without_an_imu_needs_none_in_its_bag(plan, tmp_path):
    values = {"use_gyro": False, "use_accel": False}
    assert plan("/wheel/odometry", model=NavigationPipeline, values=values)[0][0] == "ros2"
    assert lacks_fixes(tmp_path)
    plan("/imu/data_raw /fix")
    assert not lacks_fixes(tmp_path)
