"""The parameters and topics that come from imu_filter_madgwick."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.pipeline.messages import unit_xyzw, xyz

FIELD = np.array([0, 20e-6, -45e-6])
POSE = Rotation.from_euler("xyz", [0.3, -0.2, 1.0])
STILL = {"accel": POSE.inv().apply([0, 0, 9.80665]), "field": POSE.inv().apply(FIELD)}
CLOSE_RAD = 0.02  # a wrong sign or axis costs ten times that
FROM_ENU = {
    "enu": Rotation.identity(),
    "nwu": Rotation.from_euler("z", -90, degrees=True),
    "ned": Rotation.from_euler("xz", [180, 90], degrees=True),
}


def angle(quaternion, expected):
    return (Rotation.from_quat(unit_xyzw(quaternion)) * expected.inv()).magnitude()


@pytest.mark.parametrize("offset", [0.0, 0.4])
@pytest.mark.parametrize("world", FROM_ENU)
def test_every_output_is_on_the_same_world_axes(make_bench, world, offset):
    bench = make_bench(world_frame=world, yaw_offset=offset, publish_debug_topics=True)
    bench.run(2, **STILL)
    last = {topic: sent[-1] for topic, sent in bench.out.items()}
    turn = Rotation.from_euler("z", offset) * FROM_ENU[world]
    estimated = Rotation.from_quat(bench.pipeline.estimator.estimate.orientation_xyzw)
    pose, imu = last["odometry/filtered"].pose, last["imu/data"]
    for found in (
        pose.pose.orientation,
        imu.orientation,
        last["/tf"].transforms[0].transform.rotation,
    ):
        assert angle(found, turn * estimated) < 1e-9
        assert angle(found, turn * POSE) < CLOSE_RAD
    for topic, expected in (("filtered", turn * POSE), ("raw", FROM_ENU[world] * POSE)):
        rpy = xyz(last[f"imu/rpy/{topic}"].vector)
        assert rpy == pytest.approx(expected.as_euler("xyz"), abs=CLOSE_RAD)
    R = turn.as_matrix()
    covariance = R @ bench.pipeline.estimator.estimate.orientation_covariance @ R.T
    assert imu.orientation_covariance.reshape(3, 3) == pytest.approx(covariance, abs=1e-14)
    assert pose.covariance.reshape(6, 6)[3:, 3:] == pytest.approx(covariance, abs=1e-14)


@pytest.mark.parametrize(("world", "yaw"), [("enu", np.pi / 2 - 0.2), ("nwu", -0.2), ("ned", 0.2)])
def test_facing_magnetic_north_is_facing_east_of_true_north(make_bench, world, yaw):
    bench = make_bench(world_frame=world, declination=0.2, publish_debug_topics=True)
    bench.run(2, field=(20e-6, 0, -45e-6))
    assert bench.out["imu/rpy/filtered"][-1].vector.z == pytest.approx(yaw, abs=CLOSE_RAD)
    assert any("opposite sign" in line for line in bench.pipeline.notices) == (world == "ned")


@pytest.mark.parametrize(("world", "scale"), [("enu", 1.0), ("ned", 1.0), ("nwu", 9.80665)])
def test_gravity_is_removed_in_the_messages_unit(make_bench, world, scale):
    bench = make_bench(remove_gravity_vector=True, world_frame=world, accel_scale=scale)
    bench.run(2, accel=STILL["accel"] / scale, field=STILL["field"])
    force = (STILL["accel"] + [1, 0, 0]) / scale
    bench.send_imu(sample := bench.imu(2.02, accel=force))
    found = xyz(bench.out["imu/data"][-1].linear_acceleration)
    assert np.multiply(found, scale) == pytest.approx([1, 0, 0], abs=0.05)
    assert xyz(sample.linear_acceleration) == tuple(force)


def test_the_bias_is_taken_from_the_reading_but_not_from_a_dead_sensor(make_bench):
    bench = make_bench(mag_bias_x=0.1, mag_bias_y=-0.2, mag_bias_z=0.3, mag_scale=1e-4)
    bench.run(2, accel=STILL["accel"], field=STILL["field"] * 1e4 + [0.1, -0.2, 0.3])
    assert angle(bench.out["imu/data"][-1].orientation, POSE) < CLOSE_RAD
    bench.run(1, accel=STILL["accel"], field=(0, 0, 0))
    assert bench.pipeline.dropped["imu/mag", "zero field"] == 50


@pytest.mark.parametrize(
    "field", [None, (0, 0, 0), (np.nan, 1e-5, 0), (np.inf, 0, 0), (0, 0, 4e-5)]
)
def test_no_raw_angles_come_from_a_useless_field(make_bench, field):
    bench = make_bench(publish_debug_topics=True, initial_orientation=[0, 0, 0, 1])
    bench.run(1, field=field)
    assert bench.out["imu/rpy/filtered"]
    assert not bench.out["imu/rpy/raw"]


def test_a_given_stddev_replaces_the_covariance_of_imu_data_only(make_bench):
    bench = make_bench(orientation_stddev=0.5)
    bench.run(1)
    assert np.array_equal(bench.out["imu/data"][-1].orientation_covariance, np.eye(3).ravel() / 4)
    own = bench.pipeline.estimator.estimate.pose_covariance.ravel()
    assert np.array_equal(bench.out["odometry/filtered"][-1].pose.covariance, own)


def test_reversed_tf_hangs_the_world_from_a_body_that_has_a_parent(make_bench):
    bench = make_bench(reverse_tf=True, world_frame="ned")
    bench.send("/tf", bench.tf("arm", "imu"))
    bench.run(2, **STILL)
    (link,) = bench.out["/tf"][-1].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("imu", "odom")
    assert angle(link.transform.rotation, (FROM_ENU["ned"] * POSE).inv()) < CLOSE_RAD


@pytest.mark.parametrize(
    ("reverse", "topic", "parent", "child"),
    [
        (True, "/tf", "map", "odom"),
        (True, "/tf_static", "map", "odom"),
        (True, "/tf", "odom", "imu"),
        (False, "/tf", "imu", "odom"),
    ],
)
def test_tf_makes_no_second_parent_and_no_loop(make_bench, reverse, topic, parent, child):
    bench = make_bench(reverse_tf=reverse)
    bench.send(topic, bench.tf(parent, child))
    bench.run(2)
    assert not bench.out["/tf"]
    assert sum("no transform is published" in line for line in bench.log) == 1


def test_the_fixed_frame_may_be_base_link(make_bench):
    bench = make_bench(fixed_frame="base_link")
    bench.pipeline.on_tf_static(bench.tf("base_link", "imu"))
    bench.run(2, **STILL)
    assert angle(bench.out["imu/data"][-1].orientation, POSE) < CLOSE_RAD
    assert not bench.out["/tf"]
    assert "fixed_frame is base_link" in bench.pipeline.notices[0]


def test_a_constant_dt_serves_a_driver_that_does_not_stamp(make_bench):
    bench = make_bench(constant_dt=0.01, use_mag=False, publish_debug_topics=True)
    for _ in range(101):
        bench.send_imu(bench.imu(0, gyro=(0, 0, 0.5)))
    assert bench.out["imu/rpy/filtered"][-1].vector.z == pytest.approx(0.5, abs=0.01)
    assert bench.out["/tf"]


def test_the_idle_parameters_share_one_notice(make_bench):
    (notice,) = make_bench(gain=0.1, zeta=0.0, stateless=False).pipeline.notices
    assert "gain, zeta, stateless" in notice
    assert not make_bench().pipeline.notices
