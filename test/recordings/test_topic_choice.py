"""Which topics of a bag aid the navigation filter."""

from tsf_ros.pipeline import NavigationPipeline
from tsf_ros.recordings.topic_choice import choose_topics

FIX, ODOMETRY = "sensor_msgs/msg/NavSatFix", "nav_msgs/msg/Odometry"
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
