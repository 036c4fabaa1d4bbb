"""The launch files, run by the real `ros2 launch` on the installed package."""

import pytest

pytest.importorskip("launch_ros", reason="launch_ros comes only with a ROS installation")

from ament_index_python.packages import get_packages_with_prefixes
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

pytestmark = pytest.mark.skipif(
    "tsf_ros" not in get_packages_with_prefixes(), reason="no workspace with tsf_ros is sourced"
)


def parameters(probe, node, *names):
    request = GetParameters.Request(names=names)
    response = probe.call(GetParameters, f"{node}/get_parameters", request)
    return [parameter_value_to_python(value) for value in response.values]


def test_the_spacecraft_is_estimated_on_remapped_topics(launch, probe):
    estimates = probe.listen(Odometry, "estimate")
    launch("spacecraft", "imu/data_raw:=gyro", "odometry/filtered:=estimate", "time_scale:=10")
    probe.wait_for(lambda: len(estimates) >= 10, "estimates")
    assert probe.wait_for(lambda: probe.node.count_publishers("gyro"), "the simulator") == 1
    assert probe.node.count_subscribers("imu/data_raw") == 0
    assert parameters(probe, "attitude_node", "use_sim_time") == [True]


def test_the_launch_ends_with_the_flight(launch):
    process = launch("spacecraft", "duration:=2", "time_scale:=10")
    assert process.wait() == 0
    assert process.stdout.count("process has finished cleanly") == 2


@pytest.mark.parametrize("first_section", ["/**", "/**/attitude_node"])
def test_an_argument_overrides_the_file_only_when_given(launch, probe, tmp_path, first_section):
    file = tmp_path / "parameters.yaml"
    file.write_text(
        f"{first_section}: {{ros__parameters: {{use_sim_time: false}}}}\n"
        "/**/spacecraft_node: {ros__parameters: {seed: 7, time_scale: 2.0}}\n"
    )
    launch("spacecraft", f"params_file:={file}", "time_scale:=3")
    assert parameters(probe, "spacecraft_node", "seed", "time_scale") == [7, 3.0]
    assert parameters(probe, "attitude_node", "use_sim_time") == [True]


@pytest.mark.parametrize(
    ("name", "topic"), [("attitude", "imu/data_raw"), ("navigation", "gps/fix")]
)
def test_a_filter_listens_where_told_and_stops_cleanly(launch, probe, name, topic):
    process = launch(name, f"{topic}:=sensor/out")
    probe.wait_for(lambda: probe.node.count_subscribers("sensor/out"), "the subscription")
    assert parameters(probe, f"{name}_node", "use_sim_time") == [False]
    assert process.stop() == 0
    assert "process has finished cleanly" in process.stdout


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [
        ("params_file:=absent.yaml", "params_file absent.yaml is not a file"),
        ("seed:=1.5", "seed must be a whole number, not '1.5'"),
        ("use_sim_time:=maybe", "use_sim_time must be true or false, not 'maybe'"),
    ],
)
def test_a_bad_argument_starts_nothing(launch, argument, complaint):
    process = launch("spacecraft", argument)
    assert process.wait() != 0
    assert complaint in process.stdout
    assert "process started" not in process.stdout


def test_a_file_of_imu_filter_madgwick_is_read_as_it_is(launch, probe, tmp_path):
    file = tmp_path / "imu_filter.yaml"
    file.write_text("imu_filter: {ros__parameters: {world_frame: ned, use_sim_time: false}}")
    launch("attitude", f"params_file:={file}", "use_sim_time:=true")
    assert parameters(probe, "attitude_node", "world_frame", "use_sim_time") == ["ned", True]


def test_included_files_keep_their_own_defaults(launch, probe, tmp_path):
    file = tmp_path / "robot.launch.yaml"
    include = "- include: {{file: $(find-pkg-share tsf_ros)/launch/{}.launch.py}}\n".format
    file.write_text("launch:\n" + include("spacecraft") + include("navigation"))
    launch(file)
    assert parameters(probe, "attitude_node", "use_sim_time") == [True]
    assert parameters(probe, "navigation_node", "use_sim_time") == [False]
