import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.pipeline.frames.tree import StaticTree
from tsf_ros.pipeline.messages import unit_xyzw, xyz

GRAVITY, FIELD = np.array([0, 0, 9.81]), np.array([0, 20e-6, -45e-6])
MOUNT = Rotation.from_euler("xyz", [100, -20, 35], degrees=True)


def rotation(quaternion):
    return Rotation.from_quat(unit_xyzw(quaternion))


def degrees(turn):
    return np.degrees(turn.magnitude())


def matrix(translation, xyzw):
    return np.block(
        [[Rotation.from_quat(xyzw).as_matrix(), np.c_[list(translation)]], [0, 0, 0, 1]]
    )


def test_a_chain_through_a_common_parent_is_the_product_of_its_matrices(bench):
    rng, tree, links = np.random.default_rng(0), StaticTree(), {}
    for parent, child in [("/arm", "imu"), ("root", "/arm"), ("root", "base")]:
        pose = rng.normal(size=3), Rotation.from_rotvec(rng.normal(size=3)).as_quat()
        tree.add(bench.tf(parent, child, *pose).transforms[0])
        links[child] = matrix(*pose)
    expected = np.linalg.inv(links["base"]) @ links["/arm"] @ links["imu"]
    found = tree.pose("imu", "base")
    np.testing.assert_allclose(
        matrix(found.translation_m, found.quaternion_xyzw), expected, atol=1e-12
    )
    assert tree.pose("imu", "elsewhere") is None


@pytest.mark.parametrize(
    ("link", "reason"),
    [
        (("imu", "base_link"), "loop"),
        (("a", "a"), "loop"),
        (("", "a"), "frame name"),
        (("base_link", "imu", (0, 0, 0), (0, 0, 0, 0)), "unit quaternion"),
        (("base_link", "imu", (np.nan, 0, 0)), "finite translation"),
    ],
)
def test_a_bad_static_transform_is_named_and_ignored(bench, link, reason):
    bench.pipeline.on_tf_static(bench.tf("base_link", "imu"))
    bench.pipeline.on_tf_static(bench.tf(*link))
    bench.run(1)
    assert reason in bench.log[0]
    assert degrees(rotation(bench.out["odometry/filtered"][-1].pose.pose.orientation)) < 0.5


@pytest.mark.parametrize("late_s", [0, 1])
def test_odometry_is_of_base_link_and_imu_data_of_the_sensor(bench, late_s):
    turned = {"accel": MOUNT.inv().apply(GRAVITY), "field": MOUNT.inv().apply(FIELD)}
    bench.run(late_s, frame="/imu", **turned)
    bench.pipeline.on_tf_static(bench.tf("/base_link", "imu", xyzw=MOUNT.as_quat()))
    bench.run(2, frame="/imu", **turned)
    odometry, imu = bench.out["odometry/filtered"][-1], bench.out["imu/data"][-1]
    assert (odometry.header.frame_id, odometry.child_frame_id) == ("odom", "base_link")
    assert degrees(rotation(odometry.pose.pose.orientation)) < 0.5
    assert imu.header.frame_id == "imu"
    assert degrees(rotation(imu.orientation) * MOUNT.inv()) < 0.5
    assert bench.out["/tf"][-1].transforms[0].child_frame_id == "base_link"


def test_a_sensor_kilometres_from_the_body_is_not_believed(bench):
    bench.pipeline.on_tf_static(bench.tf("base_link", "imu", (0, 0, 5e4)))
    bench.run(1)
    assert bench.out["odometry/filtered"][-1].child_frame_id == "imu"
    assert "metres" in bench.log[0]


@pytest.mark.parametrize("late_s", [0, 1])
def test_a_magnetometer_has_its_own_mounting(bench, late_s):
    bench.run(late_s, field=MOUNT.inv().apply(FIELD), mag_frame="compass")
    bench.pipeline.on_tf_static(bench.tf("imu", "compass", xyzw=MOUNT.as_quat()))
    bench.run(2, field=MOUNT.inv().apply(FIELD), mag_frame="compass")
    assert degrees(rotation(bench.out["odometry/filtered"][-1].pose.pose.orientation)) < 0.5


def test_an_unlinked_magnetometer_is_named_once(bench):
    bench.run(2, mag_frame="compass")
    assert sum("does not link compass to imu" in line for line in bench.log) == 1


def test_an_unrelated_static_transform_does_not_restart_the_filter(bench):
    bench.pipeline.on_tf_static(bench.tf("base_link", "imu", xyzw=MOUNT.as_quat()))
    bench.run(1)
    restarts = bench.pipeline.estimator.restarts
    bench.pipeline.on_tf_static(bench.tf("base_link", "camera"))
    bench.run(1)
    assert bench.pipeline.estimator.restarts == restarts


def test_tf_goes_to_the_root_of_the_static_tree(bench):
    shift = (0.1, 0.2, 0.3)
    bench.pipeline.on_tf_static(bench.tf("chassis", "imu", shift, MOUNT.as_quat()))
    bench.run(1, field=(20e-6, 0, -45e-6))
    assert {message.transforms[0].child_frame_id for message in bench.out["/tf"]} == {"chassis"}
    link, pose = bench.out["/tf"][-1].transforms[0], bench.out["odometry/filtered"][-1].pose.pose
    root = matrix(xyz(link.transform.translation), unit_xyzw(link.transform.rotation))
    body = matrix(xyz(pose.position), unit_xyzw(pose.orientation))
    np.testing.assert_allclose(root @ matrix(shift, MOUNT.as_quat()), body, atol=1e-12)


@pytest.mark.parametrize("topic", ["/tf", "/tf_static"])
def test_a_frame_with_a_parent_gets_no_second_one(bench, topic):
    bench.run(0.2)
    bench.send(topic, bench.tf("odom", "/imu"))
    bench.run(1)
    assert bench.out["odometry/filtered"]
    assert not bench.out["/tf"]
    assert any("publish_tf" in line for line in bench.log)
