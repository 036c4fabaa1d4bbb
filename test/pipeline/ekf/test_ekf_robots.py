"""What robots that robot_localization's files describe do to the node."""

import numpy as np
import pytest

from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline import NavigationPipeline
from tsf_ros.pipeline.imu.pacemaker import Pacemaker
from tsf_ros.pipeline.messages import seconds
from tsf_ros.pipeline.wire import Stamp

ODOMETRY = "odometry/filtered"


@pytest.fixture
def usual(source):
    return source("odom0", "odom", "vx vy vyaw") | source("imu0", "imu", "vyaw ax")


def stamps(result, topic=ODOMETRY):
    times = np.array([seconds(message.header.stamp) for message in result.bench.out[topic]])
    return times - times[0]


@pytest.mark.parametrize("fields", ["vx vy vyaw", "x y yaw vx vy vyaw", "x y yaw"])
def test_the_yaw_of_skidding_wheels_yields_to_the_gyro(robot, source, drive, usual, fields):
    r = robot(drive="skid")
    result = drive(r, r.wheels() + r.imu(), usual | source("odom0", "odom", fields))
    assert np.abs(r.wheel_sum()[1] - r.yaw[::2]).max() > 0.5
    assert np.degrees(np.abs(result.yaw_error)).max() < 1.5
    assert result.error.max() < 0.4


def test_unequal_wheels_do_not_pass_for_a_gyros_bias(robot, source, drive, usual):
    r = robot(3, standing_time=0)
    result = drive(r, r.wheels() + r.imu(), usual | source("odom0", "odom", "x y yaw vx vy"))
    assert abs(r.wheel_sum()[1][-1] - r.yaw[-1]) > 0.3
    assert np.degrees(np.abs(result.yaw_error)).max() < 3


def test_a_lidars_yaw_corrects_a_gyro_that_drifts(robot, source, drive):
    r = robot(duration=120, standing_time=0)
    gyro = r.run.gyro + np.outer(r.t > 60, (0, 0, 0.002))
    parameters = source("odom0", "lidar", "x y yaw") | source("imu0", "imu", "vyaw")
    result = drive(r, r.scans() + r.imu(gyro=gyro), parameters)
    assert abs(np.degrees(result.yaw_error[-1] - result.yaw_error[result.t > 60][0])) < 3  # of 7


def test_a_compass_that_iron_bends_is_left_out(robot, source, drive, usual):
    r = robot()
    rows = r.wheels() + r.imu(yaw_error=0.3 * np.sin(r.yaw))
    result = drive(r, rows, usual | source("imu0", "imu", "yaw vyaw"))
    assert "its yaw disagrees with the gyro in turns" in result.log
    late = result.t > 25
    assert np.ptp(0.3 * np.sin(r.yaw[r.t > 25])) > 0.3
    assert np.ptp(result.yaw_error[late]) < 0.05
    assert result.yaw_chi2[late].max() < 9


def test_a_lidar_that_jitters_holds_the_heading_from_the_start(robot, source, drive):
    parameters = source("odom0", "lidar", "x y yaw") | source("imu0", "imu", "vyaw")
    for seed in range(3):
        r = robot(seed, 40, gyro_bias_stddev=0.01)
        result = drive(r, r.scans(jitter=0.03) + r.imu(), parameters)
        assert np.degrees(np.abs(result.yaw_error)).max() < 2.5


@pytest.mark.parametrize("gap_s", [0.8, 3])
def test_the_way_of_a_dropout_is_made_up(robot, source, drive, gap_s):
    r = robot(1, 45)
    rows = [row for row in r.scans() if not 31 < row[0] < 31 + gap_s]
    result = drive(r, rows, source("odom0", "lidar", "x y yaw"))
    assert result.error[-10:].max() < 0.3
    assert np.degrees(np.abs(result.yaw_error[-10:])).max() < 3


@pytest.mark.parametrize("seed", range(3))
def test_a_frozen_pose_yields_to_the_wheels(robot, source, drive, usual, seed):
    r = robot(seed, 40)
    scans = r.scans()
    for _, _, message in scans[200:300]:
        message.pose = scans[199][2].pose
    result = drive(r, scans + r.wheels() + r.imu(), usual | source("odom1", "lidar", "x y yaw"))
    assert result.error.max() < 0.3


def test_an_odometrys_height_is_followed(robot, source, drive):
    r = robot(duration=20)
    scans = r.scans()
    for t, _, message in scans:
        message.pose.pose.position.z = 0.05 * t
    result = drive(r, scans, source("odom0", "lidar", "x y z yaw"))
    assert result.bench.pipeline.estimator.estimate.position[2] == pytest.approx(1, abs=0.05)


def test_a_position_alone_says_nothing_of_the_heading(robot, source, drive, usual):
    r = robot(3, 40, heading=3.0)
    fixes = r.poses()
    for _, _, message in fixes:
        message.pose.pose.orientation.z, message.pose.pose.orientation.w = 0.0, 1.0
    parameters = usual | source("pose0", "pose", "x y") | {"world_frame": "map"}
    result = drive(r, fixes + r.wheels() + r.imu(), parameters)
    assert "other way" not in result.log
    assert np.degrees(np.abs(result.yaw_error[-20:])).max() < 5


def test_a_jump_of_a_relative_yaw_is_no_turn(robot, source, drive, usual):
    r = robot(duration=30)
    rows = r.wheels() + r.imu(yaw_error=1.2 * (r.t > 15))
    result = drive(r, rows, usual | source("imu0", "imu", "yaw", relative=True))
    assert np.degrees(np.abs(result.yaw_error)).max() < 2


@pytest.mark.parametrize(
    ("fields", "fault", "cause"),
    [
        ("vyaw ax", lambda r: {"accel": -r.run.accel}, "does not point up"),
        ("vyaw ax", lambda r: {"accel": np.nan * r.run.accel}, "it has no acceleration"),
        ("vyaw", lambda r: {"gyro": np.nan * r.run.gyro}, "it has no angular velocity"),
        ("yaw vyaw", lambda r: {"gyro": 0 * r.run.gyro}, "its gyro reads only zeros"),
        ("yaw", lambda r: {"yaw_error": -r.yaw}, "its orientation has never changed"),
    ],
)
def test_a_useless_part_of_the_imu_is_named(robot, source, drive, usual, fields, fault, cause):
    r = robot(duration=20)
    result = drive(r, r.wheels() + r.imu(**fault(r)), usual | source("imu0", "imu", fields))
    assert cause in result.log
    assert result.error.max() < 0.4


def test_an_orientation_that_rests_exactly_breaks_nothing(robot, source, drive, usual):
    r = robot(5, 120, heading=1.0)
    result = drive(r, r.imu(stddev=0) + r.wheels(), usual | source("imu0", "imu", "yaw vyaw"))
    assert result.log == ""


def test_simulated_time_may_start_at_zero():
    pacemaker = Pacemaker(0.0)
    beats = [pacemaker.beats("odom", Stamp(0, step * 10**8)) for step in range(3)]
    assert beats == [[], [Stamp(0, 10**8)], [Stamp(0, 2 * 10**8)]]


def test_without_an_imu_it_is_the_wheels_own_sum(robot, source, drive):
    r = robot()
    result = drive(r, r.wheels(), source("odom0", "odom", "vx vy vyaw"))
    summed = np.interp(result.t, r.run.wheel_t, r.wheel_sum()[0])
    assert np.abs(result.place - summed).max() < 0.1
    assert result.log == ""


def test_an_absolute_pose_starts_where_it_says_and_a_relative_one_at_zero(robot, source, drive):
    r = robot(duration=15, start=5 + 3j, heading=1.0)
    rows, mapped = r.poses() + r.imu(), source("imu0", "imu", "vyaw") | {"world_frame": "map"}
    assert drive(r, rows, mapped | source("pose0", "pose", "x y yaw")).error.max() < 0.3
    relative = drive(r, rows, mapped | source("pose0", "pose", "x y yaw", relative=True))
    from_start = (np.interp(relative.t, r.t, r.place) - r.place[0]) * np.exp(-1j)
    assert np.abs(relative.place - from_start).max() < 0.4


def test_a_pose_is_carried_into_the_world_by_a_static_link(robot, source, drive, bench):
    r = robot(duration=15)
    link = (-1, "/tf_static", bench.tf("map", "mocap", (2.0, 0.0, 0.0), (0.0, 0.0, 1.0, 0.0)))
    parameters = source("pose0", "pose", "x y yaw") | {"world_frame": "map"}
    result = drive(r, [link, *r.poses(frame="mocap")], parameters)
    assert np.abs(result.place - (2 - np.interp(result.t, r.t, r.place))).max() < 0.25


@pytest.mark.parametrize("world", ["odom", "map"])
def test_initial_state(robot, drive, usual, world):
    r = robot(duration=20, start=5 + 3j, heading=1.0)
    parameters = usual | {"world_frame": world, "initial_state": [5, 3, 0, 0, 0, 1] + [0] * 9}
    assert drive(r, r.wheels() + r.imu(), parameters).error.max() < 0.15


def test_initial_state_leaves_the_yaw_to_a_compass(robot, source, drive, usual):
    r = robot(duration=20, start=5 + 3j, heading=1.0)
    parameters = usual | source("imu0", "imu", "yaw vyaw") | {"initial_state": [5, 3, 0, 0, 0, 0]}
    assert drive(r, r.wheels() + r.imu(), parameters).error.max() < 0.15


def test_gravity_is_put_back_where_the_driver_took_it_out(robot, drive, usual):
    r = robot(slip=1.0)
    raw, free = (
        drive(r, r.wheels() + r.imu(accel=r.run.accel - (0, 0, gravity)), usual)
        for gravity in (0, 9.80665)
    )
    assert "slip" in free.log
    assert free.place == pytest.approx(raw.place, abs=0.01)


def test_an_accelerometer_of_zeros_is_named_and_left_out(robot, drive, usual):
    r = robot(duration=20)
    result = drive(r, r.wheels() + r.imu(accel=0 * r.run.accel), usual)
    assert "it has no acceleration; the filter assumes level ground" in result.log
    assert result.error.max() < 0.15


@pytest.mark.parametrize("is_theirs", [False, True])
def test_odometry_goes_on_while_the_imu_is_silent(robot, drive, usual, is_theirs):
    r = robot(drive="skid")
    topics = ("imu", "odom") if is_theirs else ("imu/data_raw", "wheel/odometry")
    rows = [row for row in r.imu(topics[0]) if not 30 < row[0] < 40] + r.wheels(topics[1])
    result = drive(r, rows, usual if is_theirs else {}, wanted=[ODOMETRY])
    assert f"the IMU is silent; odometry continues from /ns/{topics[1]}" in result.log
    assert 0 < np.diff(stamps(result)).min() <= np.diff(stamps(result)).max() < 0.13
    assert result.error.max() < 0.7  # the gyro has shown how these wheels skid
    assert np.degrees(np.abs(result.yaw_error)).max() < 6


def test_an_imu_that_comes_late_is_taken_up_without_a_jump(robot, drive, usual):
    r = robot(standing_time=5)
    result = drive(r, [row for row in r.imu() if row[0] > 20] + r.wheels(), usual)
    assert np.abs(np.diff(result.place)).max() < 0.4
    assert np.ptp(result.yaw_error[result.t > 30]) < 0.03


@pytest.mark.parametrize("arrival", [lambda t: t + 0.7, lambda t: np.ceil(t / 0.6) * 0.6])
def test_an_imu_that_is_only_held_up_is_not_replaced_for_long(robot, drive, usual, arrival):
    r = robot(duration=30)
    result = drive(r, [(arrival(t), *rest) for t, *rest in r.imu()] + r.wheels(), usual)
    assert sum(result.bench.pipeline.dropped.values()) < 40
    assert result.error.max() < 0.15


@pytest.mark.parametrize("frequency", [10.0, 30.0, 100.0])
def test_frequency_holds_for_odometry_and_tf(robot, drive, usual, frequency):
    r = robot(duration=20)
    parameters = usual | {"frequency": frequency, "transform_time_offset": 0.25}
    result = drive(r, r.wheels() + r.imu(), parameters, wanted=[ODOMETRY, "/tf"])
    assert len(stamps(result)) / 20 == pytest.approx(min(frequency, 50), rel=0.02)
    out = result.bench.out
    lead_s = seconds(out["/tf"][-1].transforms[0].header.stamp)
    assert lead_s - seconds(out[ODOMETRY][-1].header.stamp) == pytest.approx(0.25, abs=1e-5)


def test_the_acceleration_is_that_of_the_twist(robot, drive, usual):
    r, topic = robot(duration=30), "accel/filtered"
    result = drive(r, r.wheels() + r.imu(), usual | {"publish_acceleration": True}, wanted=[topic])
    t = np.array([seconds(message.header.stamp) % 1000 for message in result.bench.out[topic]])
    measured = [(m.accel.accel.linear.x, m.accel.accel.angular.z) for m in result.bench.out[topic]]
    twists = r.run.velocity[:, 0], r.run.angular_velocity[:, 2]
    for given, true in zip(np.transpose(measured), twists, strict=True):
        rate = np.interp(t - 0.06, r.t, np.gradient(true, r.t))
        assert np.std(given - rate) < 0.6 * np.std(rate)


def test_an_imu_without_a_link_still_gives_base_link(make_bench, usual):
    bench = make_bench(model=NavigationPipeline, base_link_frame_output="ekf_link", **usual)
    bench.run(2, field=None)
    assert bench.out[ODOMETRY][-1].child_frame_id == "ekf_link"
    assert bench.out["/tf"][-1].transforms[0].child_frame_id == "ekf_link"
    assert "does not link imu to base_link" in " ".join(bench.log)
    assert not bench.out["imu/data"]


def test_silence_is_an_error_where_there_is_no_imu(make_bench, source):
    bench = make_bench(model=NavigationPipeline, **source("odom0", "odom", "vx vyaw"))
    for _ in range(4):
        bench.pipeline.report(0)
    status = bench.status("/ns/odom")
    assert (status.level, status.message[:22]) == (status.ERROR, "no message has arrived")


def test_nothing_to_read_is_refused(make_bench, source):
    with pytest.raises(ParameterError, match="the filter has no input"):
        make_bench(model=NavigationPipeline, **source("odom0", "odom", "ax"))
