"""Receivers whose errors last, change and jump, on the simulated car. `pytest -s` prints it."""

import numpy as np
import pytest
from scipy.stats import chi2

from tsf_ros import NavigationEstimator
from tsf_ros.geodesy import LocalFrame
from tsf_ros.sim import Vehicle, VehicleParameters

METRE_DEG = 1 / 111_200
PLAIN = {"imu_rate": 20, "gps_rate": 2, "outage_time": 0}
PLAIN |= {"gps_noise_stddev": 1.5, "gps_vertical_stddev": 3.0}


@pytest.mark.parametrize(
    ("receiver", "reports_covariance", "wheels", "over_raw"),
    [
        ("wandering", True, False, 1.02),
        ("smooth", True, False, 1.02),
        ("smooth", False, False, 1.02),
        ("smooth", True, True, 0.9),
        ("rtk", True, False, 1.0),
        ("multipath", True, False, 0.9),
    ],
)
def test_the_covariance_is_honest(trip, receiver, reports_covariance, wheels, over_raw):
    vehicle = PLAIN | {"gps_receiver": receiver, "gps_reports_covariance": reports_covariance}
    if not reports_covariance:  # so that it is not just what the filter assumes
        vehicle |= {"gps_noise_stddev": 1.3, "gps_vertical_stddev": 3.5}
    rows = []
    for seed in range(16):
        run = trip(150, vehicle | {"seed": seed, "wheel_rate": 5}, max_delay=0)
        estimates = run.run(add_fix=run.fixes, add_wheel_twist=run.wheels if wheels else [])
        earth = LocalFrame(run.p.datum)
        for second in range(30, 151):
            estimate, truth = estimates[second], run.drive.position[second]
            miss = (estimate.position - truth)[:2]
            raw = (earth.to_local(*run.drive.fix_lla[2 * second]) - truth)[:2]
            distance = miss @ np.linalg.solve(estimate.pose_covariance[:2, :2], miss)
            rows.append((miss @ miss, raw @ raw, distance < chi2.ppf(0.95, 2), run.chi2(second)))
    ours, raw, inside, state = np.mean(rows, axis=0)
    print(f"{np.sqrt(ours / raw):.2f} of the fixes' error, {inside:.0%} inside, χ²_G {state:.2f}")
    assert np.sqrt(ours / raw) < over_raw
    assert 0.88 < inside < 0.99
    assert 0.7 < state < 1.3


def test_multipath_is_ridden_out_or_covered_and_left_at_once(trip):
    run = trip(100, PLAIN | {"gps_receiver": "smooth"})
    for fix in run.fixes:
        fix[1] += 15 * METRE_DEG * (50 < fix[0] < 53 or 70 < fix[0] < 80)
    estimates = run.run(add_fix=run.fixes)
    assert max(run.position_error(second) for second in (52, 54, 81, 83)) < 9
    assert run.position_error(78) > 10
    assert estimates[78].pose_covariance[1, 1] > 7**2 > 10 * estimates[83].pose_covariance[1, 1]
    assert all(estimate.heading_known for estimate in estimates[45:])


@pytest.mark.parametrize("parameters", [{}, {"gps_noise_stddev": 0.3}])
def test_an_understated_error_is_named_unless_a_parameter_sets_it(trip, parameters):
    run = trip(60, PLAIN, **parameters)
    run.run(add_fix=[[*fix[:4], fix[4] / 25] for fix in run.fixes])
    scores = [each.chi2 for each in run.estimator.take_innovations() if each.sensor == "gps"]
    assert ("the GPS error is about" in run.notices()) == (not parameters)
    assert (np.mean(scores[-60:]) < 1.5) == (not parameters)


def test_a_parked_robot_stays_level_under_fixes_that_wander_far_beyond_their_covariance(trip):
    quiet = {"standing_time": 1e4, "wheel_noise_stddev": 0, "gps_receiver": "smooth"}
    run = trip(200, PLAIN | quiet | {"gps_noise_stddev": 4.0, "wheel_rate": 5})
    fixes = [[*fix[:4], 0.25 * np.eye(3)] for fix in run.fixes]
    estimates = run.run(add_fix=fixes, add_wheel_twist=run.wheels)
    leans = [np.hypot(*estimate.orientation_xyzw[:2]) for estimate in estimates[5:]]
    assert np.degrees(2 * np.ptp(leans)) < 1
    assert max(np.linalg.norm(estimate.velocity) for estimate in estimates[5:]) < 0.05


def test_the_covariance_covers_fixes_that_creep_away_from_the_wheels(trip):
    run = trip(150, PLAIN | {"gps_receiver": "wandering", "standing_time": 1e4, "wheel_rate": 5})
    fixes = [[t, lat, lon, alt + 0.3 * t, stated] for t, lat, lon, alt, stated in run.fixes]
    estimate = run.run(add_fix=fixes, add_wheel_twist=run.wheels)[-1]
    gap = fixes[-1][3] - run.p.datum[2] - estimate.position[2]
    assert 12 < gap < 3 * np.sqrt(estimate.pose_covariance[2, 2])


@pytest.mark.parametrize("vertical_stddev", [1.0, 0.0])
def test_good_fixes_are_no_outliers_while_the_receiver_is_unknown(vertical_stddev):
    """A parked robot. Some receivers hold their altitude."""
    t, rejected = np.arange(400) / 50, 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        estimator = NavigationEstimator(use_mag=False, datum=(0.0, 0.0, 0.0))
        imu = t, rng.normal(0.003, 1e-3, (400, 3)), rng.normal((0, 0, 9.78), 0.02, (400, 3))
        lla = rng.normal(0, (0.5 * METRE_DEG, 0.5 * METRE_DEG, vertical_stddev), (40, 3))
        track = estimator.run(imu=imu, gps=(t[::10], lla, np.tile((0.25, 0.25, 1), (40, 1))))
        rejected += sum(not each.accepted for each in estimator.take_innovations())
        assert np.nanmax(np.abs(track.position[:, :2])) < 5
    assert rejected <= 1


@pytest.mark.parametrize("lag_s", [0.0, 0.1])
def test_the_wheels_lag_does_not_shift_an_rtk_track(lag_s):
    chi2s = []
    for seed in range(4):
        rtk = {"gps_noise_stddev": 0.02, "gps_vertical_stddev": 0.04, "outage_time": 0.0}
        drive = Vehicle(VehicleParameters(seed=seed, imu_rate=20, **rtk)).drive_until(60)
        estimator = NavigationEstimator(use_mag=False, datum=VehicleParameters().datum)
        track = estimator.run(
            imu=(drive.imu_t, drive.gyro, drive.accel),
            gps=(drive.fix_t, drive.fix_lla, drive.fix_stddev**2),
            wheel=(drive.wheel_t + lag_s, drive.wheel_velocity),
        )
        late = (drive.truth_t > 25) & (drive.truth_t < 59)
        rows = np.searchsorted(drive.imu_t, drive.truth_t[late] - 1e-6)
        errors = (track.position[rows] - drive.position[late])[:, :2, None]
        whitened = np.linalg.solve(track.pose_covariance[rows, :2, :2], errors)
        chi2s.append(np.mean(errors * whitened))
    assert 0.3 < np.mean(chi2s) < 2
