"""Rest, magnets, clipping and starts in motion, on simulated sensors with known truth."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator

GRAVITY, FIELD, DT = np.array([0, 0, 9.81]), np.array([0, 20e-6, -45e-6]), 0.02


def fly(
    seconds, rate=None, force=None, field=None, read=None, seed=0, accel_range=160, **parameters
):
    """Errors about the world's axes in degrees and the estimates, each second; and the notices."""
    estimator, rng = AttitudeEstimator(max_delay=0, **parameters), np.random.default_rng(seed)
    t = np.arange(round(seconds / DT) + 1) * DT
    rates = np.array([rate(s) if rate else np.zeros(3) for s in t], float)
    R, errors, estimates = np.eye(3), [], []
    for i, half in enumerate(Rotation.from_rotvec(rates * DT / 2 * (t > 0)[:, None]).as_matrix()):
        accel = (GRAVITY + (force(t[i]) if force else 0)) @ R @ half
        R = R @ half @ half
        sample = rates[i], accel, (FIELD + (field(t[i]) if field else 0)) @ R
        gyro, accel, mag = rng.normal(read(*sample) if read else sample, [[2e-3], [0.02], [2e-7]])
        estimator.add_imu(t[i], gyro, np.clip(accel, -accel_range, accel_range))
        estimator.add_mag(t[i], mag)
        if i and i % 50 == 0:
            estimates.append(estimator.estimate)
            error = (
                Rotation.from_matrix(R) * Rotation.from_quat(estimates[-1].orientation_xyzw).inv()
            )
            errors.append(np.degrees(error.as_rotvec()))
    return np.array(errors), estimates, " | ".join(n.text for n in estimator.take_notices())


def tumble(t):
    return np.sin(np.array([0.9, 1.3, 0.5]) * t + np.arange(3)) * (t > 3)


@pytest.mark.parametrize("bias", [(0, 0, 0.005), (0.2, 0, 0.02)])
def test_no_yaw_drift_at_rest(bias):
    errors, estimates, _ = fly(60, read=lambda w, f, m: (w + bias, f, m), use_mag=False)
    assert abs(errors[-1, 2] - errors[15, 2]) < 0.3
    assert estimates[-1].at_rest
    np.testing.assert_allclose(estimates[-1].gyro_bias, bias, atol=3e-4)


def test_slow_steady_turn_is_not_a_bias():
    errors, estimates, _ = fly(30, rate=lambda _: (0, 0, 0.06))
    assert np.abs(errors[-1]).max() < 2
    assert not estimates[-1].at_rest


def test_turn_that_was_taken_for_bias_is_unlearnt_at_rest():
    errors, _, notices = fly(40, rate=lambda t: (0, 0, 0.06 * (t < 10)), use_mag=False)
    assert abs(errors[-1, 2] - errors[20, 2]) < 0.3
    assert "so the bias is reset" in notices


def test_heading_variance_grows_as_the_error_does():
    squared, variances = [], []
    for seed in range(16):
        bias = np.random.default_rng(seed).normal(0, 0.003, 3)
        errors, estimates, _ = fly(
            30,
            rate=lambda t: (0, 0, np.sin(t)),
            read=lambda w, f, m, bias=bias: (w + bias, f, m),
            seed=seed,
            use_mag=False,
            gyro_bias_stddev=0.003,
            detect_rest=False,
        )
        squared.append(np.radians(errors[[9, 29], 2]) ** 2)
        variances.append([estimates[i].orientation_covariance[2, 2] for i in (9, 29)])
    assert np.all(np.abs(np.log(np.mean(squared, axis=0) / np.mean(variances, axis=0))) < 0.8)


def test_passing_steel_is_rejected_and_flagged():
    errors, estimates, _ = fly(40, field=lambda t: np.array([30e-6 * (20 < t < 25), 0, 0]))
    assert np.abs(errors[10:]).max() < 1.5
    assert [estimates[i].mag_disturbed for i in (18, 22, 39)] == [False, True, False]


def test_start_beside_a_magnet_recovers():
    errors, _, notices = fly(40, field=lambda t: np.array([40e-6 * (t < 10), 0, 0]))
    assert abs(errors[8, 2]) > 50
    assert abs(errors[-1, 2]) < 2
    assert "reset the heading to a field" in notices


def test_hard_iron_and_gyro_scale_are_learnt():
    iron = np.array([10e-6, -15e-6, 5e-6])
    errors, estimates, _ = fly(80, rate=tumble, read=lambda w, f, m: (1.01 * w, f, m + iron))
    assert abs(errors[0, 2]) > 30
    assert np.abs(errors[-20:]).max() < 3.5
    assert 1 < np.degrees(np.sqrt(estimates[-1].orientation_covariance[2, 2])) < 4


def test_start_in_violent_motion():
    errors, *_ = fly(20, force=lambda t: np.array([25 * np.cos(10 * t), 0, 0]))
    assert np.abs(errors[8:, :2]).max() < 2.5
    assert np.abs(errors[8:, 2]).max() < 5.5  # the dip makes that of the tilt


def test_clipping_is_named_and_survived():
    errors, _, notices = fly(
        30,
        force=lambda t: np.array([0, 0, 20 * np.sin(15 * t) * (t > 5)]),
        accel_range=19.6,
    )
    assert np.abs(errors).max() < 2
    assert "accelerometer clips" in notices
