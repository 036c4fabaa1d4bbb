"""Hard iron of any size, in both filters, and errors of the IMU beyond their usual size."""

import numpy as np
import pytest
from scipy.stats import chi2

from tsf_ros import AttitudeEstimator, NavigationEstimator
from tsf_ros.sim.travel import simulate

BOTH = pytest.mark.parametrize("kind", [AttitudeEstimator, NavigationEstimator])


@BOTH
def test_the_heading_is_uncertain_until_the_body_turns(travel, kind):
    run = travel(simulate("walker", 60, 1), kind)
    assert 10 < run.heading_stddev[0] < 20
    assert run.heading_stddev[-1] < 3


@pytest.mark.parametrize("told", [{"hard_iron_stddev": 0.01}, {"hard_iron": (0, 0, 0)}])
def test_a_calibrated_sensor_is_believed_at_once(travel, told):
    assert travel(simulate("walker", 6, 1), **told).heading_stddev[0] < 6


def test_a_wide_guess_at_the_iron_narrows_with_turning(travel):
    run = travel(simulate("walker", 60, 1, hard_iron=0.3), hard_iron_stddev=0.3)
    assert run.heading_stddev[0] > 10
    assert max(run.heading_stddev[-1], abs(run.errors[-1, 2])) < 4


def test_no_iron_is_estimated_when_its_size_is_zero(travel):
    trip = simulate("walker", 60, 1, hard_iron=0.3)
    learnt, guessed, fixed = (
        np.abs(travel(trip, hard_iron_stddev=size).errors[-40:, 2]).mean()
        for size in (None, 0.01, 0)
    )
    assert max(learnt, guessed) < fixed / 3


@BOTH
def test_a_third_of_the_field_is_found_and_covered(travel, kind):
    runs = [travel(simulate("walker", 80, seed, hard_iron=0.3), kind) for seed in range(8)]
    first, last = np.abs([run.errors[[0, -1], 2] for run in runs]).mean(axis=0)
    squared = np.concatenate([run.squared for run in runs])
    assert last < 3 < 15 < first
    assert np.mean(squared < chi2.ppf(0.95, 3)) > 0.85
    assert 0.25 < np.median(squared) / chi2.median(3) < 2


def test_a_magnet_that_comes_on_board_does_not_turn_the_heading(travel):
    trip = simulate("walker", 100, 1)
    run = travel(trip._replace(field=trip.field + np.outer(trip.t > 50, (20e-6, -15e-6, 10e-6))))
    assert np.abs(run.errors[run.t > 45, 2]).max() < 4


def test_a_gyro_with_a_large_scale_error_is_not_locked_out(travel):
    trip = simulate("walker", 120, 1)
    trip = trip._replace(gyro=1.05 * trip.gyro)
    learnt, fixed = (
        np.abs(travel(trip, gyro_gain_stddev=size).errors[:, 2]).mean() for size in (0.005, 0.00501)
    )
    assert learnt < 0.8 * fixed


def test_the_corrections_of_a_start_are_no_turn_and_show_no_iron():
    for seed in range(6):
        trip, rng = simulate("rover", 14, seed), np.random.default_rng(seed)
        estimator = NavigationEstimator(max_delay=0)
        for i, t in enumerate(trip.t):
            estimator.add_imu(t, trip.gyro[i], trip.accel[i])
            if i % 4 == 0:
                estimator.add_mag(t, trip.field[i])
            if i % 20 == 0:
                estimator.add_fix(t, *rng.normal((48, 11, 500), (1e-5, 1e-5, 1)), [1, 1, 1])
        assert np.abs(estimator.estimate.sensor_state("mag", "hard_iron")[0]).max() < 0.1
