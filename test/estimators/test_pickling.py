"""Estimators and estimates cross a process's border, as in a pool of workers."""

import pickle

import pytest

from tsf_ros import AttitudeEstimator, NavigationEstimator


def feed(estimator, ticks):
    for tick in ticks:
        estimator.add_imu(tick / 50, (0.1, 0, 0.2), (0, 0.1, 9.81))
        estimator.add_mag(tick / 50 - 0.1, (0, 2e-5, -4e-5))
        if isinstance(estimator, NavigationEstimator) and tick % 10 == 0:
            estimator.add_fix(tick / 50, 48.0, 11.0, 500.0)
    return estimator.estimate


@pytest.mark.parametrize("kind", [AttitudeEstimator, NavigationEstimator])
def test_a_pickled_estimator_goes_on_as_the_original(kind):
    estimator = kind()
    feed(estimator, range(103))
    twin = pickle.loads(pickle.dumps(estimator))
    expected = feed(estimator, range(103, 150))
    found = pickle.loads(pickle.dumps(feed(twin, range(103, 150))))
    assert found.pose_covariance.tolist() == expected.pose_covariance.tolist()
    assert found.chi2((0, 0, 0, 1)) == expected.chi2((0, 0, 0, 1))
