"""Which topics of a bag aid the navigation filter."""

import pytest

from tsf_ros.errors import CommandError
from tsf_ros.pipeline import NavigationPipeline
from tsf_ros.recordings.topic_choice import choose_topics

FIX, ODOMETRY = "sensor_msgs/msg/NavSatFix", "nav_msgs/msg/Odometry"
IMU = "sensor_msgs/msg/Imu"
NO_SENSORS = {
    "/imu/data": "sensor_msgs/msg/Imu",
    "/gps/filtered": FIX,
    "/odometry/filtered": ODOMETRY,
    "/odometry/gps": ODOMETRY,
    "/sim/ground_truth/odometry": ODOMETRY,
}


def choose(types, remaps=()):
    return choose_topics(NavigationPipeline.INPUTS, types, dict(remaps))


def test_fixes_and_wheels_are_found_by_type():
    chosen = choose(NO_SENSORS | {"/fix": FIX, "/base/odom": ODOMETRY})
    assert (chosen["gps/fix"], chosen["wheel/odometry"]) == ("/fix", "/base/odom")


def test_outputs_and_truth_aid_only_when_remapped():
    assert choose(NO_SENSORS).keys() == {"imu/data_raw", "ground_truth/odometry"}
    chosen = choose(NO_SENSORS, {"/wheel/odometry": "/odometry/filtered"})
    assert chosen["wheel/odometry"] == "/odometry/filtered"


def test_a_velocity_or_a_pressure_is_taken_only_if_its_name_leaves_no_doubt():
    twist, pressure = (
        "geometry_msgs/msg/TwistWithCovarianceStamped",
        "sensor_msgs/msg/FluidPressure",
    )
    others = NO_SENSORS | {"/dvl/twist": twist, "/depth": pressure, "/air/diff_pressure": pressure}
    assert choose(others).keys() == choose(NO_SENSORS).keys()
    chosen = choose(others | {"/ublox/fix_velocity": twist, "/imu/static_pressure": pressure})
    assert chosen["gps/velocity"] == "/ublox/fix_velocity"
    assert chosen["baro/pressure"] == "/imu/static_pressure"
    assert "gps/velocity" not in choose(others | {"/gps1/vel": twist, "/gps2/vel": twist})


def test_a_gyro_and_an_accelerometer_on_two_topics_are_paired():
    def pair(*topics, imu=None):
        chosen = choose(dict.fromkeys(topics, IMU), {"/imu/data_raw": imu} if imu else {})
        return chosen["imu/data_raw"], chosen.get("imu/accel_raw")

    first, second = (("/a/gyro/sample", "/a/accel/sample"), ("/b/gyro/sample", "/b/accel/sample"))
    assert pair(*first) == first
    assert pair(*first, *second, imu=second[0]) == second
    assert pair(*first, "/a/imu", imu="/a/imu") == ("/a/imu", None)
    with pytest.raises(CommandError, match="choose with --remap"):
        pair(*first, *second)


@pytest.mark.parametrize(
    ("recorded", "expected"),
    [
        ("/tf_static /other/tf_static", "/tf_static"),
        ("/tf_static /rover/tf_static /rov/tf_static", "/rover/tf_static"),
        ("/other/tf_static", "/other/tf_static"),
        ("/other/tf_static /third/tf_static", None),
    ],
)
def test_tf_static_is_that_of_the_robots_namespace(recorded, expected):
    types = {"/rover/imu/data": IMU} | dict.fromkeys(recorded.split(), "tf2_msgs/msg/TFMessage")
    assert choose(types).get("/tf_static") == expected


@pytest.mark.parametrize("topic", ["/tf_static", "/imu/accel_raw", "/gps/fix"])
def test_a_remapping_to_an_absent_topic_is_an_error(topic):
    with pytest.raises(CommandError, match="on /absent; it holds"):
        choose(NO_SENSORS, {topic: "/absent"})
