"""What the running spacecraft_node publishes, and when."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tsf_ros.sim import Spacecraft, SpacecraftParameters

pytest.importorskip("rclpy", reason="rclpy is not installed")

from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField


def rows(vectors, axes="xyz"):
    return np.array([[getattr(vector, axis) for axis in axes] for vector in vectors])


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def test_a_late_subscriber_gets_the_whole_flight(start_node, probe):
    node = start_node("spacecraft", seed=4, duration=20, time_scale=100, use_sim_time=True)
    clock = probe.listen(Clock, "clock")
    probe.wait_for(lambda: "waiting for" in node.stderr)
    probe.spin(1.0)
    assert not clock

    mag = probe.listen(MagneticField, "imu/mag")
    reference = probe.listen(MagneticField, "imu/mag_reference")
    truth = probe.listen(Odometry, "ground_truth/odometry")
    bias = probe.listen(Vector3Stamped, "ground_truth/gyro_bias")
    imu = probe.listen(Imu, "imu/data_raw")
    assert node.wait() == 0
    streams = (imu, mag, reference, truth, bias)
    probe.wait_for(lambda: [len(each) for each in streams] == [201, 21, 21, 21, 21])
    probe.wait_for(lambda: clock and seconds(clock[-1].clock) == 20)

    flight = Spacecraft(SpacecraftParameters(seed=4)).fly_until(20.0)
    assert_allclose([seconds(m.header.stamp) for m in imu], flight.gyro_t)
    assert_array_equal(rows(m.angular_velocity for m in imu), flight.gyro)
    assert_allclose(rows(m.magnetic_field for m in mag), flight.mag)
    assert_allclose(rows(m.magnetic_field for m in reference), flight.mag_reference)
    assert_array_equal(rows(m.vector for m in bias), flight.gyro_bias)
    assert_allclose(rows(m.pose.pose.position for m in truth), flight.position)
    assert_allclose(rows((m.pose.pose.orientation for m in truth), "xyzw"), flight.orientation_xyzw)
    assert imu[0].linear_acceleration_covariance[0] == imu[0].orientation_covariance[0] == -1
    assert_allclose(imu[0].angular_velocity_covariance, 1e-12 * np.eye(3).ravel(), rtol=1e-4)
    assert_allclose(mag[0].magnetic_field_covariance, 25e-16 * np.eye(3).ravel())
    assert reference[0].header.frame_id == truth[0].header.frame_id != mag[0].header.frame_id
    assert np.all(np.diff([seconds(m.clock) for m in clock]) >= 0)


def test_the_reference_field_goes_out_before_its_measurement():
    from tsf_ros.nodes.simulators.spacecraft_messages import messages

    craft = Spacecraft()
    order = [(t, topic) for t, topic, _ in messages(craft.parameters, craft.fly_until(3.0))]
    assert order == sorted(order, key=lambda item: item[0])
    for t in range(4):
        assert order.index((t, "imu/mag_reference")) < order.index((t, "imu/mag"))


def test_tf_gives_the_truth_a_frame_of_its_own(start_node, probe):
    tf2 = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    tf = probe.listen(tf2.TFMessage, "tf")
    truth = probe.listen(Odometry, "ground_truth/odometry")
    probe.listen(Imu, "imu/data_raw")
    start_node("spacecraft", duration=2, time_scale=100)
    probe.wait_for(lambda: len(tf) == len(truth) == 3)

    (last,) = tf[-1].transforms
    assert last.header == truth[-1].header
    assert last.child_frame_id == "base_link_truth" != truth[-1].child_frame_id
    assert last.transform.rotation == truth[-1].pose.pose.orientation
    assert_array_equal(rows([last.transform.translation]), rows([truth[-1].pose.pose.position]))


def test_the_flight_is_no_faster_than_its_time_scale(start_node, probe):
    imu = probe.listen(Imu, "imu/data_raw")
    launched = time.monotonic()
    start_node("spacecraft", time_scale=2)
    probe.wait_for(lambda: len(imu) > 20)
    probe.spin(0.3)
    assert seconds(imu[-1].header.stamp) < 2 * (time.monotonic() - launched)


def test_max_lead_holds_the_flight_until_the_filter_catches_up(start_node, probe):
    imu = probe.listen(Imu, "imu/data_raw")
    launched = time.monotonic()

    def nudges():
        """At most one sample for every two seconds of silence."""
        return (time.monotonic() - launched) / 2

    start_node("spacecraft", time_scale=1000, max_lead=2)
    probe.wait_for(lambda: len(imu) >= 21)
    probe.spin(0.3)
    assert len(imu) <= 21 + nudges()

    progress = probe.publisher(Vector3Stamped, "imu/gyro_bias")
    progress.publish(Vector3Stamped(header=imu[15].header))
    probe.wait_for(lambda: len(imu) >= 36)
    probe.spin(0.3)
    assert len(imu) <= 36 + nudges()
    probe.wait_for(lambda: len(imu) > 36, "a sample that nudges the silent filter")
