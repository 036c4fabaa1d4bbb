"""Whatever numbers come in, the output stays sound, and good data brings the filter back."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator, NavigationEstimator

GRAVITY, FIELD, PLACE = (0, 0, 9.80665), (0, 20e-6, -45e-6), (48, 6, 100)
RATE_HZ, RECOVERY_S = 20, 40


def near(size):
    """Any float at all, but often one that the screening lets through."""
    return st.floats(-size, size) | st.floats(-size, size) | st.floats()


def vectors(size, length=3):
    return st.tuples(*[st.floats(-size, size)] * length) | st.tuples(*[near(size)] * length)


def covariances(size):
    diagonal = st.tuples(*[near(10)] * size).map(np.diag)
    return st.none() | diagonal | st.floats().map(lambda value: np.full((size, size), value))


def call(method, *arguments, **keywords):
    """Its stamp is an offset from the present, or any float."""
    stamp = st.tuples(st.just(1), st.floats(-2, 2) | st.just(0)) | st.tuples(st.just(0), near(2e9))
    return st.tuples(st.just(method), stamp, st.tuples(*arguments), st.fixed_dictionaries(keywords))


quaternions = vectors(1, 4) | st.sampled_from([(0, 0, 0, 1), (0, 0, 1, 0), (0.6, 0, 0, 0.8)])
pose = vectors(1e3), quaternions, covariances(6)
INERTIAL = [
    call("add_imu", vectors(20), vectors(150), gyro_variance=near(1), accel_variance=near(1)),
    call("add_mag", vectors(1e-4), variance=near(1e-10)),
    call("add_mag_reference", vectors(1e-4)),
]
AIDING = [
    call("add_fix", near(90), near(180), near(1e4), covariances(3)),
    call("add_wheel_twist", vectors(100), st.none() | vectors(1)),
    call("add_pose", *pose),
    call("set_pose", *pose),
]


def feed_good(estimator, start, seconds):
    for tick in range(seconds * RATE_HZ):
        t = start + tick / RATE_HZ
        estimator.add_imu(t, (0, 0, 0), GRAVITY)
        estimator.add_mag(t, FIELD)
        if tick % 10 == 0:
            estimator.add_mag_reference(t, FIELD)
            if isinstance(estimator, NavigationEstimator):
                estimator.add_fix(t, *PLACE)
                estimator.add_pose(t, (0, 0, 0), (0, 0, 0, 1))
            assert_sound(estimator.estimate)


def assert_sound(estimate):
    if estimate is None:
        return
    motion = estimate.position, estimate.velocity, estimate.angular_velocity, estimate.gyro_bias
    assert np.isfinite(motion).all()
    assert np.linalg.norm(estimate.orientation_xyzw) == pytest.approx(1)
    for covariance in (estimate.pose_covariance, estimate.twist_covariance):
        assert np.isfinite(covariance).all()
        np.linalg.cholesky(covariance)


def survive(estimator, lead_s, calls):
    feed_good(estimator, 1000 - lead_s, lead_s)
    now = 1000
    for method, (is_offset, stamp), arguments, keywords in calls:
        now += 1 / RATE_HZ
        stamps = () if method == "set_pose" else (is_offset * now + stamp,)
        getattr(estimator, method)(*stamps, *arguments, **keywords)
        assert_sound(estimator.estimate)
    feed_good(estimator, now + 1 / RATE_HZ, RECOVERY_S)
    assert np.degrees(Rotation.from_quat(estimator.estimate.orientation_xyzw).magnitude()) < 3
    return estimator.estimate


@settings(max_examples=15, phases=[Phase.generate])
@given(st.sampled_from([0, 2]), st.lists(st.one_of(INERTIAL), min_size=10, max_size=30))
def test_attitude_survives_and_recovers(lead_s, calls):
    survive(AttitudeEstimator(), lead_s, calls)


@settings(max_examples=12, phases=[Phase.generate])
@given(st.sampled_from([0, 2]), st.lists(st.one_of(INERTIAL + AIDING), min_size=10, max_size=30))
def test_navigation_survives_and_recovers(lead_s, calls):
    estimate = survive(NavigationEstimator(datum=PLACE), lead_s, calls)
    assert np.linalg.norm(estimate.position) < 1
