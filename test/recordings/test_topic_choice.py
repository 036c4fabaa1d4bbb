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
