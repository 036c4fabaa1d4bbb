"""The navigation node with robot_localization's file, node name, remapping and services."""

import math

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")
pytest.importorskip("robot_localization.srv", reason="its interfaces are not installed")

from geographic_msgs.msg import GeoPoint
from geometry_msgs.msg import Point
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from robot_localization import srv
from sensor_msgs.msg import NavSatFix
from tf2_msgs.msg import TFMessage

from tsf_ros.pipeline.messages import xyz

WHEELS = """
    two_d_mode: true
    process_noise_covariance: [1, 0.05, 1e-3]
    odom0: drive/odom
    odom0_config: [false, false, false, false, false, false,
                   true, true, false, false, false, true, false, false, false]
"""
FILE = f"""
/**/ekf_odom:
  ros__parameters:{WHEELS}
/**/ekf_map:
  ros__parameters:{WHEELS}
    world_frame: map
    odom1: odometry/gps
    odom1_config: [true, true, false, false, false, false,
                   false, false, false, false, false, false, false, false, false]
/**/navsat_transform:
  ros__parameters: {{zero_altitude: true}}
"""
HOME = GeoPoint(latitude=48.0, longitude=6.0, altitude=100.0)
NORTH = GeoPoint(latitude=48.001, longitude=6.0, altitude=0.0)
NORTH_M = 111.19


@pytest.fixture
def start(start_node, tmp_path):
    (tmp_path / "ekf.yaml").write_text(FILE)
    file = "--params-file", tmp_path / "ekf.yaml"
    return lambda name, *more: start_node("navigation", *file, "-r", f"__node:={name}", *more)


@pytest.fixture
def stand(probe):
    """Feeds standing wheels, and perhaps fixes, until the condition holds."""
    wheels, fix = Odometry(child_frame_id="base_link"), NavSatFix(latitude=48.0, longitude=6.0)
    fix.status.status, fix.header, wheels.header.stamp.sec = 0, wheels.header, 10**9
    odometry = probe.node.create_publisher(Odometry, "drive/odom", 100)
    fixes = probe.node.create_publisher(NavSatFix, "gps/fix", 100)

    def run(condition, with_fixes=False):
        def step():
            stamp = wheels.header.stamp
            stamp.sec, stamp.nanosec = divmod(stamp.sec * 10**9 + stamp.nanosec + 10**8, 10**9)
            odometry.publish(wheels)
            if with_fixes:
                fixes.publish(fix)
            probe.spin(0.01)
            return condition()

        probe.wait_for(step)

    return run


def test_one_node_does_the_work_of_three(start, probe, stand):
    node = start("ekf_map", "-r", "odometry/filtered:=odometry/global")
    local, mapped = (probe.listen(Odometry, f"odometry/{name}") for name in ("local", "global"))
    links = probe.listen(TFMessage, "tf")
    before = probe.call(srv.FromLL, "fromLL", srv.FromLL.Request(ll_point=NORTH))
    assert math.isnan(before.map_point.x)
    fixes = probe.listen(NavSatFix, "gps/filtered")
    stand(lambda: local and len(mapped) > 5 and links and fixes, with_fixes=True)
    assert (local[-1].header.frame_id, mapped[-1].header.frame_id) == ("odom", "map")
    assert mapped[-1].header.stamp != mapped[-2].header.stamp
    assert [link.child_frame_id for link in links[-1].transforms] == ["odom", "base_link"]

    point = probe.call(srv.FromLL, "fromLL", srv.FromLL.Request(ll_point=NORTH)).map_point
    assert xyz(point) == pytest.approx((0, NORTH_M, 0), abs=0.01)
    back = probe.call(srv.ToLL, "toLL", srv.ToLL.Request(map_point=point)).ll_point
    assert (back.latitude, back.longitude) == pytest.approx((48.001, 6), abs=1e-8)
    assert "odom1 (odometry/gps): the fixes on gps/fix in its place" in node.stderr
    assert node.stderr.count("no effect here") == 1
    assert "fromLL: there is no datum yet" in node.stderr
    assert "unknown" not in node.stderr.replace("position is unknown", "")

    request = GetParameters.Request(names=["odom0", "sensors.odom0.fields"])
    values = probe.call(GetParameters, "ekf_map/get_parameters", request).values
    assert [value.string_value for value in values] == ["drive/odom", "vx vy vyaw"]


def test_the_datum_moves_and_turns_the_map(start, probe, stand):
    start("any_name")
    poses, request = probe.listen(Odometry, "odometry/global"), srv.SetDatum.Request()
    request.geo_pose.position = NORTH
    request.geo_pose.orientation.z = request.geo_pose.orientation.w = 0.5**0.5  # x points north
    probe.call(srv.SetDatum, "datum", request)
    stand(lambda: poses and abs(poses[-1].pose.pose.position.x + NORTH_M) < 0.1, with_fixes=True)
    if hasattr(srv, "FromLLArray"):
        request = srv.FromLLArray.Request(ll_points=[HOME, NORTH])
        home, north = map(xyz, probe.call(srv.FromLLArray, "fromLLArray", request).map_points)
        assert (*home, *north) == pytest.approx((-NORTH_M, 0, 0, 0, 0, 0), abs=0.01)


def test_set_pose_is_a_service_too(start, probe, stand):
    start("ekf_odom")
    poses, request = probe.listen(Odometry, "odometry/filtered"), srv.SetPose.Request()
    stand(lambda: poses)
    request.pose.header.frame_id, request.pose.pose.pose.position = "odom", Point(x=7.0)
    probe.call(srv.SetPose, "set_pose", request)
    stand(lambda: poses[-1].pose.pose.position.x == pytest.approx(7))
    assert poses[-1].header.frame_id == "odom"
