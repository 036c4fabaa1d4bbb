"""A bad sample is dropped and counted with its reason, and leaves the state as it was."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator, NavigationEstimator

GRAVITY, FIELD, NAN = (0, 0, 9.80665), (20e-6, 0, -45e-6), np.nan
NORTH = Rotation.from_euler("z", np.pi / 2)
both = pytest.mark.parametrize("kind", [AttitudeEstimator, NavigationEstimator])


def rest(estimator, odd=None, ticks=range(200), mag_stamp=lambda t: t, **variances):
    """Facing north at 100 Hz, but for `odd[tick]`. Returns the error in degrees."""
    for tick in ticks:
        sample = {"t": 1000 + tick / 100, "gyro": (0, 0, 0), "accel": GRAVITY, "field": FIELD}
        t, gyro, accel, field = (sample | (odd or {}).get(tick, {})).values()
        estimator.add_imu(t, gyro, accel, **variances)
        estimator.add_mag(mag_stamp(sample["t"]), field)
    error = Rotation.from_quat(estimator.estimate.orientation_xyzw) * NORTH.inv()
    return np.degrees(error.magnitude())


def said(estimator):
    return " | ".join(f"{notice.sensor}: {notice.text}" for notice in estimator.take_notices())


@both
@pytest.mark.parametrize("ticks", [[100], [100, 101, 102], [20, 60, 100, 140, 180]])
@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        ({"gyro": (90, 0, 0)}, ("imu", "absurd angular velocity")),
        ({"gyro": (0, 0, -34.9)}, ("imu", "absurd angular velocity")),
        ({"gyro": (0, NAN, 0)}, ("imu", "non-finite angular velocity")),
        ({"accel": (1000, 0, 0)}, ("imu", "absurd acceleration")),
        ({"accel": (0, 0, 0)}, ("imu", "zero acceleration")),
        ({"field": (0, 0.02, -0.045)}, ("mag", "absurd field")),
        ({"field": (0, 2e-8, 0)}, ("mag", "absurd field")),
        ({"field": (2e-5, 0, NAN)}, ("mag", "field lacks an axis")),
    ],
)
def test_glitch_costs_only_itself(kind, ticks, sample, reason):
    estimator = kind()
    assert rest(estimator, dict.fromkeys(ticks, sample)) < 0.5
    assert (estimator.dropped, estimator.restarts) == ({reason: len(ticks)}, 0)


@both
@pytest.mark.parametrize(
    "sample", [{"gyro": (90, 0, 0)}, {"accel": (1000, 0, 0)}, {"field": (0, 0.02, -0.045)}]
)
def test_glitch_in_the_first_sample(kind, sample):
    estimator = kind()
    assert rest(estimator, {0: sample}) < 0.5
    assert "likely" not in said(estimator)


@both
def test_sudden_real_motion_is_kept(kind):
    estimator = kind()
    odd = {50: {"accel": (0, 0, 157)}, 51: {"accel": (0, 0, -137)}, 99: {"gyro": (0, 0, 30)}}
    rest(estimator, odd | {100 + i: {"gyro": (0, 0, 35 + 5 * i)} for i in range(10)})
    assert not estimator.dropped


@both
@pytest.mark.parametrize(("variance", "limit"), [(1e-30, 1e-8), (1e30, 0.04)])
def test_imu_variance_has_a_floor_and_a_ceiling(kind, variance, limit):
    absurd, at_limit = kind(), kind()
    assert rest(absurd, gyro_variance=variance) < 0.5
    rest(at_limit, gyro_variance=limit)
    covariances = (estimator.estimate.twist_covariance for estimator in (absurd, at_limit))
    np.testing.assert_allclose(*covariances, rtol=1e-6, atol=1e-12)
    assert "gyro_noise_density" in said(absurd)


def test_fix_of_millimetres_gets_a_floor():
    estimator = NavigationEstimator()
    rest(estimator)
    estimator.add_fix(1001.99, 48, 6, 100, 1e-6 * np.eye(3))
    assert estimator.estimate.pose_covariance[0, 0] == pytest.approx(0.02**2, rel=0.05)
    assert "gps: a variance of 1e-06 is not credible" in said(estimator)


@both
@pytest.mark.parametrize(
    ("stamp", "words"),
    [
        (lambda _: 0, "stamp is zero"),
        (lambda t: t - 37, "37 s behind"),
        (lambda t: t + 37, "37 s ahead"),
        (lambda t: t + 1.7e9, "1.7e+09 s ahead"),
    ],
)
def test_magnetometer_on_another_clock_is_named_within_half_a_second(kind, stamp, words):
    estimator = kind()
    rest(estimator, ticks=range(50), mag_stamp=stamp)
    (notice,) = estimator.take_notices()
    assert notice.sensor == "mag"
    assert words in notice.text


@both
@pytest.mark.parametrize("first", [0, 999, 1000.2, 1001, 2e9, NAN])
def test_bad_first_stamp_is_not_integrated(kind, first):
    estimator = kind(use_mag=False, gyro_bias_stddev=1e-6)
    for t in [first, *(1000 + np.arange(1, 101) / 100)]:
        estimator.add_imu(t, (0, 0, 0.5), GRAVITY)
    yaw = Rotation.from_quat(estimator.estimate.orientation_xyzw).as_rotvec()[2]
    assert yaw == pytest.approx(0.495, abs=0.006)
    assert estimator.dropped.total() == 1


@pytest.mark.parametrize("number", [int, np.int64, np.uint32, np.float32])
def test_stamps_of_any_number_type(number):
    estimator = NavigationEstimator()
    for t in map(number, range(5)):
        estimator.add_imu(t, np.zeros(3, np.float32), GRAVITY)
        estimator.add_mag(t, FIELD)
        estimator.add_fix(t, 48, 6, 100)
    assert not estimator.dropped
    assert (estimator.estimate.t, type(estimator.estimate.t)) == (4, float)


def test_constant_dt_counts_dropped_samples_too():
    estimator = AttitudeEstimator(constant_dt=0.01)
    rest(estimator, {tick: {"gyro": (NAN, 0, 0)} for tick in range(50, 60)})
    assert estimator.estimate.t == pytest.approx(1001.99)


def test_fix_with_a_bad_stamp_never_becomes_the_origin():
    estimator = NavigationEstimator()
    estimator.add_fix(NAN, 10, 10, 0)
    assert estimator.datum is None


@both
@pytest.mark.parametrize("is_read", [False, True])
def test_state_that_is_not_finite_starts_anew(kind, is_read):
    estimator = kind()
    rest(estimator)
    estimator.add_imu(1002, (0, 0, 0), GRAVITY)
    estimator._timeline.tracker.belief.kernel.propagate((NAN, 0, 0), GRAVITY, 0.01)
    if is_read:
        assert estimator.estimate is None
    assert rest(estimator, ticks=range(201, 400)) < 0.5
    assert estimator.restarts == 1
    assert "numerical failure" in said(estimator)


def test_pose_that_faces_the_other_way_is_rejected_and_then_believed():
    estimator, east_share = NavigationEstimator(use_mag=False), {}
    for t in np.arange(160) / 20:
        estimator.add_imu(t, (0, 0, 0), GRAVITY)
        estimator.add_pose(t, (0, 0, 0), (0, 0, 0, 1) if t < 2 else (0, 0, 1, 0))
        east_share[t] = abs(estimator.estimate.orientation_xyzw[3])
    assert (east_share[5], east_share[7]) == pytest.approx((1, 0), abs=0.01)
    assert "s of outliers" in said(estimator)
