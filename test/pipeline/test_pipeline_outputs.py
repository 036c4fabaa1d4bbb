import numpy as np
import pytest

from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline import AttitudePipeline
from tsf_ros.pipeline.messages import unit_xyzw, variance, xyz


def test_outputs_carry_the_estimate_and_the_samples_stamp(bench):
    bench.run(1)
    sample = bench.imu(1.020000001, gyro=(0.1, 0.2, 0.3))
    sample.angular_velocity_covariance[::4] = 1e-6
    bench.send_imu(sample)
    estimate = bench.pipeline.estimator.estimate
    topics = "odometry/filtered", "imu/data", "imu/gyro_bias"
    odometry, imu, bias = (bench.out[topic][-1] for topic in topics)
    link = bench.out["/tf"][-1].transforms[0]
    assert all(out.header.stamp == sample.header.stamp for out in (odometry, imu, bias, link))
    for quaternion in (odometry.pose.pose.orientation, imu.orientation, link.transform.rotation):
        assert unit_xyzw(quaternion) == pytest.approx(estimate.orientation_xyzw)
    assert np.array_equal(odometry.pose.covariance, estimate.pose_covariance.ravel())
    assert np.array_equal(odometry.twist.covariance, estimate.twist_covariance.ravel())
    assert np.array_equal(imu.orientation_covariance, estimate.orientation_covariance.ravel())
    assert xyz(odometry.twist.twist.angular) == tuple(estimate.angular_velocity)
    assert xyz(bias.vector) == tuple(estimate.gyro_bias)
    assert xyz(imu.angular_velocity) == (0.1, 0.2, 0.3)
    assert imu.angular_velocity_covariance[8] == 1e-6


def test_nothing_is_published_to_nobody(make_bench):
    bench = make_bench(unwanted=[row.topic for row in AttitudePipeline.OUTPUTS])
    bench.run(2)
    assert bench.pipeline.estimates > 50
    assert not bench.out


def test_switches_remove_topics(make_bench):
    bench = make_bench(use_mag=False, publish_tf=False)
    bench.run(5, field=None)
    rows = bench.pipeline.inputs + bench.pipeline.outputs
    assert not {row.topic for row in rows} & {"imu/mag", "chi2/mag", "/tf"}
    assert "/tf" not in bench.out
    assert not any("imu/mag" in line for line in bench.log)


@pytest.mark.parametrize(
    ("diagonal", "expected"),
    [((1, 2, 6), 3), ((0, 0, 0), None), ((1, 0, 1), None), ((1, np.nan, 1), None)],
)
def test_only_a_real_covariance_is_used(diagonal, expected):
    assert variance(np.diag(diagonal).astype(float).ravel()) == expected


def test_a_sample_needs_a_rate_but_in_free_fall_no_acceleration(make_bench):
    bench = make_bench(use_accel=False, use_mag=False)
    bench.run(1)
    before = bench.pipeline.estimates
    no_rate, no_force = bench.imu(1.02), bench.imu(1.04, accel=(np.nan,) * 3)
    no_rate.angular_velocity_covariance[0] = no_force.linear_acceleration_covariance[0] = -1
    bench.send_imu(no_rate)
    bench.send_imu(no_force)
    assert bench.pipeline.estimates == before + 1
    assert {k: n for k, n in bench.pipeline.dropped.items() if k[0] == "imu/data_raw"} == {
        ("imu/data_raw", "absent"): 1
    }


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"publish_tff": True}, "did you mean publish_tf"),
        ({"fixed_frame": "/"}, "fixed_frame must name a frame"),
        ({"world_frame": "odom"}, "world_frame must be enu or ned or nwu"),
    ],
)
def test_bad_parameters_are_named(make_bench, values, message):
    with pytest.raises(ParameterError, match=message):
        make_bench(**values)
