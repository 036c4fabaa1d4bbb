"""The navigation pipeline: aiding in, fixes and the frames of REP 105 out."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline import NavigationPipeline, messages
from tsf_ros.pipeline.frames.tree import checked_pose

METRES_A_DEGREE = 111_200
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
ODOMETRY = "nav_msgs/msg/Odometry"


@pytest.fixture
def robot(make_bench):
    return lambda **values: make_bench(model=NavigationPipeline, **values)


def fix(bench, t, north=0.0, status=0, frame="base_link"):
    message = bench.stamped("sensor_msgs/msg/NavSatFix", t, frame)
    message.status.status, message.position_covariance_type = status, 2
    message.latitude, message.longitude, message.altitude = 48 + north / METRES_A_DEGREE, 6.0, 100.0
    message.position_covariance[::4] = 0.25
    bench.send("gps/fix", message)


def wheels(bench, t, speed):
    message = bench.stamped(ODOMETRY, t, "odom")
    message.child_frame_id, message.twist.twist.linear.x = "base_link", speed
    bench.send("wheel/odometry", message)


def pose(bench, t, xyz, yaw=0.0, frame="map", kind=POSE):
    message = bench.stamped(kind, t, frame)
    messages.set_xyz(message.pose.pose.position, xyz)
    messages.set_xyzw(message.pose.pose.orientation, Rotation.from_euler("z", yaw).as_quat())
    return message


def run(bench, seconds, aid=lambda t: None, frame="base_link", **imu):
    """The IMU at 50 Hz and `aid` at 10 Hz. What goes out on /tf comes back, as it does live."""
    for _ in range(round(50 * seconds)):
        echoed = len(bench.out["/tf"])
        bench.run(0.02, field=None, frame=frame, **imu)
        if bench.samples % 5 == 0:
            aid(bench.samples / 50)
        for message in bench.out["/tf"][echoed:]:
            bench.send("/tf", message)


def links(bench, child):
    return [t for m in bench.out["/tf"] for t in m.transforms if t.child_frame_id == child]


def matrix(position, xyzw):
    return np.vstack([np.c_[Rotation.from_quat(xyzw).as_matrix(), position], [0, 0, 0, 1]])


def link_matrix(link):
    translation, rotation = link.transform.translation, link.transform.rotation
    pose = checked_pose("", "", messages.xyz(translation), messages.unit_xyzw(rotation))
    return matrix(pose.translation_m, pose.quaternion_xyzw)


def estimated(bench, stamp):
    (found,) = [m.pose.pose for m in bench.out["odometry/filtered"] if m.header.stamp == stamp]
    return matrix(messages.xyz(found.position), messages.unit_xyzw(found.orientation))


def test_filtered_fixes_go_on_through_an_outage(robot):
    bench = robot()
    run(bench, 1, lambda t: fix(bench, t, north=5000, status=-1))
    assert not bench.out["gps/filtered"]
    run(bench, 2, lambda t: fix(bench, t))
    run(bench, 4)
    fixes = bench.out["gps/filtered"]
    assert np.diff([messages.seconds(m.header.stamp) for m in fixes]).max() < 0.1
    assert fixes[-1].latitude == pytest.approx(48, abs=1 / METRES_A_DEGREE)
    assert fixes[-1].position_covariance[0] > fixes[-60].position_covariance[0] > 0
    assert bench.pipeline.dropped == {("gps/fix", "no fix"): 10}
    silent = [topic for topic, kind in bench.pipeline.health.complaints if kind == "silent"]
    assert silent == ["gps/fix"]


def test_no_aiding_at_all_is_one_warning(robot):
    bench = robot()
    run(bench, 4)
    assert len([line for line in bench.log if "position is unknown" in line]) == 1
    assert not any("no message" in line for line in bench.log)


def test_parameters_mount_the_imu_and_the_antenna(robot):
    bench = robot(
        imu_mounting=[0, -0.3, 0.5, math.pi / 2, 0, -math.pi / 2], gps_mounting=[0, 0, 2, 0, 0, 0]
    )
    run(bench, 2, lambda t: fix(bench, t, frame="gps"), frame="imu", accel=(0, 9.81, 0))
    last = bench.out["odometry/filtered"][-1]
    assert (last.header.frame_id, last.child_frame_id) == ("map", "base_link")
    assert estimated(bench, last.header.stamp)[2] == pytest.approx([0, 0, 1, -2], abs=0.05)
    assert not any("link" in line for line in bench.log)


def test_only_moving_the_imu_restarts(robot):
    bench = robot()
    bench.pipeline.on_tf_static(bench.tf("base_link", "imu"))
    run(bench, 1, lambda t: fix(bench, t, frame="gps"), frame="imu")
    assert any("does not link gps to base_link" in line for line in bench.log)
    bench.pipeline.on_tf_static(bench.tf("base_link", "gps", (0, 0, 1)))
    assert bench.pipeline.estimator.restarts == 0
    bench.pipeline.on_tf_static(bench.tf("base_link", "imu", (0, 0, 1)))
    assert bench.pipeline.estimator.restarts == 1


def test_a_pose_counts_only_in_the_map(robot):
    bench = robot()
    run(bench, 1, lambda t: bench.send("pose", pose(bench, t, (9, 9, 0), frame="odom")))
    assert bench.pipeline.dropped == {("pose", "wrong frame"): 10}
    run(bench, 1, lambda t: bench.send("pose", pose(bench, t, (3, 4, 0), frame="/map")))
    assert bench.pipeline.estimator.estimate.position == pytest.approx([3, 4, 0], abs=0.1)


def test_odom_stays_continuous_while_the_map_jumps(robot):
    bench = robot()
    bench.pipeline.on_tf_static(bench.tf("base_footprint", "base_link", (0, 0, 0.2)))
    run(bench, 2, lambda t: wheels(bench, t, 1.0))
    bench.pipeline.on_set_pose(pose(bench, 2, (100, 50, 0), yaw=2.0))
    run(bench, 1, lambda t: wheels(bench, t, 1.0))
    upper, lower = links(bench, "odom"), links(bench, "base_footprint")
    chain = link_matrix(upper[-1]) @ link_matrix(lower[-1])
    in_map = estimated(bench, lower[-1].header.stamp)
    assert chain @ matrix((0, 0, 0.2), (0, 0, 0, 1)) == pytest.approx(in_map, abs=1e-9)
    assert in_map[:2, 3] == pytest.approx([100 + math.cos(2), 50 + math.sin(2)], abs=0.1)

    bench.pipeline.reset()
    run(bench, 0.5, lambda t: wheels(bench, t, 1.0))
    lower = links(bench, "base_footprint")
    track = np.array([link_matrix(link) for link in lower])
    periods = np.diff([messages.seconds(link.header.stamp) for link in lower])
    assert np.all(np.abs(np.diff(track, axis=0)).max(axis=(1, 2)) < 1.1 * periods)
    assert track[-1, :2, 3] == pytest.approx([3.4, 0], abs=0.2)
    assert not links(bench, "base_link")


@pytest.mark.parametrize("lag", [0.2, -0.04])
def test_another_odom_is_completed_at_its_own_stamps(robot, lag):
    bench = robot()

    def aid(t):
        wheels(bench, t, 1.0)
        bench.send("/tf", bench.tf("odom", "base_link", (7, t - lag, 0), (0, 0, 1, 0), t - lag))

    run(bench, 2, aid)
    link = links(bench, "odom")[-1]
    t = messages.seconds(link.header.stamp) % 1000
    chain = link_matrix(link) @ matrix((7, t, 0), (0, 0, 1, 0))
    assert chain == pytest.approx(estimated(bench, link.header.stamp), abs=1e-5)
    assert not links(bench, "base_link")
    run(bench, 3.5)
    assert any("map → odom has stopped" in line for line in bench.log)


@pytest.mark.parametrize(
    ("parent", "child", "left"),
    [("odom", "base_link", set()), ("map", "odom", {"base_link"}), ("world", "base_link", set())],
)
def test_a_link_is_left_to_an_owner_that_starts_late(robot, parent, child, left):
    bench = robot()
    run(bench, 1)
    assert links(bench, child)
    bench.out["/tf"].clear()
    bench.send("/tf", bench.tf(parent, child))
    run(bench, 0.2)
    assert {t.child_frame_id for m in bench.out["/tf"] for t in m.transforms} == left


@pytest.mark.parametrize(("error", "low", "high"), [(0, 0, 1), (5, 100, math.inf)])
def test_the_true_position_is_scored(robot, error, low, high):
    bench = robot()

    def aid(t):
        bench.send("pose", pose(bench, t, (3, 4, 0)))
        bench.pipeline.on_true_odometry(pose(bench, t, (3 + error, 4, 0), kind=ODOMETRY))

    run(bench, 1, aid)
    assert low <= bench.out["chi2/state"][-1].data < high


def test_the_three_frames_must_differ(robot):
    with pytest.raises(ParameterError, match="odom_frame must differ from map_frame"):
        robot(map_frame="/odom")


@pytest.mark.parametrize("is_on", [True, False])
def test_gps_velocity_and_pressure_are_fused_and_scored(robot, is_on):
    bench = robot(use_gps_velocity=is_on, use_baro=is_on, use_mag=False)
    for tick in range(1, 300):
        t = tick / 50
        if tick % 10 == 0:
            fix(bench, t, north=2 * t)
            twist = bench.stamped("geometry_msgs/msg/TwistWithCovarianceStamped", t, "gps")
            twist.twist.twist.linear.y = 2.0
            bench.send("gps/velocity", twist)
            pressure = bench.stamped("sensor_msgs/msg/FluidPressure", t, "base_link")
            pressure.fluid_pressure = 99_000.0
            bench.send("baro/pressure", pressure)
        bench.send_imu(bench.imu(t, frame="base_link"))
    bench.pipeline.finish(0)
    for topic in ("chi2/gps_velocity", "chi2/baro"):
        assert (len(bench.out[topic]) > 20) == is_on
        assert all(message.data < 1 for message in bench.out[topic])
    assert all("too cautious" in text for text in bench.log)  # the readings have no noise


def test_a_loop_blames_no_sensor(robot):
    bench = robot()

    def aid(t):
        fix(bench, t)
        wheels(bench, t, 0.0)
        bench.send("/tf", bench.tf("odom", "base_link", t=t + 0.15))

    for _ in range(2):
        bench.samples = 0
        aid(0.0)
        run(bench, 6, aid)
    assert [line for line in bench.log if "as when a bag loops" not in line] == []
    assert (bench.pipeline.estimator.restarts, bench.pipeline.dropped) == (1, {})
