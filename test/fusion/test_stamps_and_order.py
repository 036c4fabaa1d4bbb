"""Bad stamps cost no more than their own samples, and late measurements cost nothing."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator
from tsf_ros.fusion.timeline import Timeline

GRAVITY, RATE = (0, 0, 9.81), 0.5
T = 1000 + np.arange(600) / 100


def spin(stamps, **parameters):
    """The estimator after a steady turn, and the angle that it integrated, in samples."""
    estimator = AttitudeEstimator(use_mag=False, gyro_bias_stddev=1e-6, **parameters)
    for t in stamps:
        estimator.add_imu(t, (0, 0, RATE), GRAVITY)
    yaw = Rotation.from_quat(estimator.estimate.orientation_xyzw).as_rotvec()[2]
    return estimator, round(yaw % (2 * np.pi) / (RATE / 100))


@pytest.mark.parametrize("stamp", [T[299], T[290], 0, T[350], 2e9, np.nan, np.inf, -1e300])
def test_one_bad_stamp_costs_one_sample(stamp):
    estimator, samples = spin(np.where(T[300] == T, stamp, T))
    assert (samples, estimator.dropped.total(), estimator.restarts) == (599, 1, 0)


def test_resent_samples_are_not_integrated_twice():
    estimator, samples = spin(np.r_[T[:300], T[285:]])
    assert (samples, estimator.dropped.total()) == (599, 15)


@pytest.mark.parametrize("step", [2e8, 5, -2])
def test_clock_step_keeps_the_attitude(step):
    estimator, samples = spin(np.r_[T[:400], T[400:] + step])
    assert (samples, estimator.dropped.total(), estimator.restarts) == (598, 0, 1)
    assert "jumped" in estimator.take_notices()[0].text


def test_looping_bag_starts_anew():
    estimator, samples = spin(np.r_[T, T[:200]])
    assert (samples, estimator.restarts) == (199, 1)


@pytest.mark.parametrize("lead_s", [0, 0.3])
def test_measurements_that_loop_before_the_imu_does_are_kept(lead_s):
    estimator, ends = AttitudeEstimator(), []
    for _ in range(2):
        for t in T:
            estimator.add_mag(t, (0, 2e-5, -4e-5))
            if t >= T[0] + lead_s:
                estimator.add_imu(t, (0, 0, 0), GRAVITY)
        ends.append(estimator.estimate.pose_covariance)
    assert not estimator.dropped
    assert [notice.kind for notice in estimator.take_notices()] == ["time"]
    np.testing.assert_allclose(*ends, rtol=1e-6, atol=1e-12)


def test_a_measurement_from_the_start_is_too_late_if_no_loop_follows():
    estimator, _ = spin(T)
    estimator.add_mag_reference(T[0], (0, 2e-5, -4e-5))
    estimator.add_imu(T[-1] + 0.01, (0, 0, RATE), GRAVITY)
    assert estimator.dropped == {("mag_reference", "too late"): 1}
    assert "5.99 s behind the IMU" in estimator.take_notices()[0].text


def test_short_gap_is_integrated():
    estimator, samples = spin(np.r_[T[:300], T[380:]])
    assert (samples, estimator.restarts) == (599, 0)


def test_bursts_get_an_estimate_for_nearly_every_sample():
    estimator = AttitudeEstimator(use_mag=False)
    stamps = np.cumsum(np.tile([1e-4] * 9 + [0.1], 100))
    assert sum(estimator.add_imu(t, (0, 0, 0), GRAVITY) for t in stamps) >= 995


def test_constant_stamps_prompt_constant_dt():
    estimator, _ = spin(np.zeros(20))
    assert "constant_dt" in estimator.take_notices()[0].text
    assert spin(np.zeros(600), constant_dt=0.01)[1] == 599


def fly(delays, offset):
    rng, events = np.random.default_rng(0), []
    for t, delay in zip(T, np.resize(delays, len(T)), strict=True):
        field = Rotation.from_euler("z", -RATE * (t + offset)).apply([0, 2e-5, -4e-5])
        events.append((t, "add_imu", t, rng.normal((0, 0, RATE), 0.01), rng.normal(GRAVITY, 0.1)))
        events.append((t + offset + delay, "add_mag", t + offset, rng.normal(field, 3e-7)))
    estimator = AttitudeEstimator()
    for _, method, *arguments in sorted(events, key=lambda event: event[0]):
        getattr(estimator, method)(*arguments)
    return estimator


@pytest.mark.parametrize("offset", [0, -0.004])
@pytest.mark.parametrize("delays", [[-0.3], [0.015], [0] * 20 + [0.99, 0.5, -2]])
def test_any_order_gives_the_same_result(delays, offset):
    ordered, shuffled = fly([0], offset).estimate, fly(delays, offset).estimate
    np.testing.assert_array_equal(shuffled.orientation_xyzw, ordered.orientation_xyzw)
    np.testing.assert_array_equal(shuffled.pose_covariance, ordered.pose_covariance)


def test_older_measurements_are_counted_and_dropped():
    assert fly([1.2] * 10 + [0] * 590, 0).dropped == {("mag", "too late"): 10}


@pytest.mark.parametrize("delay", [5, 995])
def test_fast_late_sensor_shares_its_rewinds_and_ends_the_same(delay, monkeypatch):
    played, play = [], Timeline._play
    monkeypatch.setattr(Timeline, "_play", lambda *args: played.append(play(*args)))
    fields, results = np.random.default_rng(0).normal([0, 2e-5, -4e-5], 3e-7, (2000, 3)), []
    for lag in (0, delay):
        estimator = AttitudeEstimator()
        for i in range(3500):
            estimator.add_imu(i / 1000, (0, 0, 0), GRAVITY)
            if 0 <= i - lag < len(fields):
                estimator.add_mag((i - lag) / 1000, fields[i - lag])
        results.append(estimator.estimate.orientation_xyzw)
    np.testing.assert_array_equal(*results)
    assert len(played) < 35_000  # a rewind for each would be 100,000 to 2,000,000
