"""Our CDR against that of rosbags. The tests of the nodes hold it against rclpy's."""

import numpy as np
import pytest

from tsf_ros import NavigationEstimator
from tsf_ros.kernel.core import Pose
from tsf_ros.pipeline import topics, wire
from tsf_ros.pipeline.messages import set_xyz, xyz
from tsf_ros.recordings.bags import blank, serialize, typestore

FRAMES = [*("abcdefgh"[:length] for length in range(9)), "größe"]  # every padding
STAMP = wire.Stamp(-7, 999_999_999)


def decoded(data, kind):
    message = typestore().deserialize_cdr(data, kind)
    assert serialize(message) == data
    return message


def imu_message(frame):
    message, rng = blank(topics.IMU_TYPE), np.random.default_rng(0)
    (message.header.stamp.sec, message.header.stamp.nanosec), message.header.frame_id = STAMP, frame
    set_xyz(message.angular_velocity, (1.0, 2.0, 3.0))
    set_xyz(message.linear_acceleration, (4.0, 5.0, 6.0))
    message.orientation_covariance[:] = rng.random(9)
    message.angular_velocity_covariance[:] = rng.random(9)
    message.linear_acceleration_covariance[:] = rng.random(9)
    return message


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("frame", FRAMES)
def test_an_imu_sample_is_read_and_written_back(frame, little_endian):
    message = imu_message(frame)
    data = typestore().serialize_cdr(message, topics.IMU_TYPE, little_endian=little_endian)
    sample = wire.read_imu(bytes(data))
    assert (sample.stamp, sample.frame_id) == (STAMP, frame)
    assert (sample.gyro, sample.accel) == ((1, 2, 3), (4, 5, 6))
    covariance = message.orientation_covariance.reshape(3, 3)
    assert wire.imu(sample, frame, np.zeros(4), covariance) == serialize(message)


@pytest.mark.parametrize("frame", FRAMES)
def test_a_field_is_read(frame):
    message = blank(topics.FIELD_TYPE)
    message.header, message.magnetic_field_covariance[:] = imu_message(frame).header, range(9)
    set_xyz(message.magnetic_field, (1.0, 2.0, 3.0))
    assert wire.read_magnetic_field(serialize(message)) == (STAMP, frame, (1, 2, 3), (*range(9),))


def test_damaged_bytes_are_dropped_and_counted(bench):
    data = serialize(imu_message("imu"))
    faults = [b"", data[:15], data[:-1], b"\0\7" + data[2:], data.replace(b"imu", b"\xff\xff\xff")]
    faults.append(data[:12] + b"\xff" * 4 + data[16:])
    for damaged in faults:
        bench.pipeline.on_imu(damaged)
    assert bench.pipeline.dropped == {("imu/data_raw", "unreadable"): len(faults)}


@pytest.mark.parametrize("parent", FRAMES)
def test_odometry_and_transforms_are_written(parent):
    estimator = NavigationEstimator()
    for tick in range(10):
        estimator.add_imu(tick / 10, (0.1, 0.2, 0.3), (1, 2, 9))
        estimator.add_fix(tick / 10, 48 + tick * 1e-5, 11, 500)
    estimate, pose = estimator.estimate, Pose((1, 2, 3), (0.6, 0, 0, 0.8))
    for child in FRAMES:
        odometry = decoded(wire.odometry(STAMP, parent, child, estimate), topics.ODOMETRY_TYPE)
        assert (odometry.header.frame_id, odometry.child_frame_id) == (parent, child)
        assert xyz(odometry.pose.pose.position) == tuple(estimate.position)
        assert xyz(odometry.twist.twist.linear) == tuple(estimate.velocity)
        assert odometry.twist.covariance.tolist() == estimate.twist_covariance.ravel().tolist()

        links = [(parent, child, pose), (child, parent, pose)]
        message = decoded(wire.tf_message(STAMP, links), topics.TF_TYPE)
        for order in ("little", "big"):
            data = typestore().serialize_cdr(
                message, topics.TF_TYPE, little_endian=order == "little"
            )
            expected = [(STAMP, *link[:2], (1, 2, 3), (0.6, 0, 0, 0.8)) for link in links]
            assert wire.read_tf_message(bytes(data)) == expected
        with pytest.raises(ValueError, match="cut short"):
            wire.read_tf_message(bytes(data)[:-1])
        transforms = message.transforms
        for found, link in zip(transforms, links, strict=True):
            assert (found.header.frame_id, found.child_frame_id) == link[:2]
            assert (xyz(found.transform.translation), found.transform.rotation.w) == (
                (1, 2, 3),
                0.8,
            )
