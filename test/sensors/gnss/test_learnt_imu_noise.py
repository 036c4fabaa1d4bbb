"""Drift through outages of RTK fixes, against a tuned filter and against coasting."""

import numpy as np
import pytest

STARTS = np.arange(60, 300, 30)


def is_dark(t):
    return t > STARTS[0] and 0 < t % 30 <= 10


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def drifts(trips, **parameters):
    """At the outages' ends, horizontally: the errors, and the published standard deviations."""
    runs = [trip.run("white", 0.015, is_dark, **parameters) for trip in trips]
    errors = [np.hypot(*run.miss[STARTS + 10, :2].T) for run in runs]
    stddevs = [np.sqrt(run.variances[STARTS + 10, :2].sum(axis=1)) for run in runs]
    return np.array(errors), np.array(stddevs)


@pytest.mark.parametrize(("gyro", "accel"), [(1.5e-4, 0.002), (1e-3, 0.01), (3e-3, 0.01)])
def test_defaults_match_a_filter_that_is_told_the_noise(journey, gyro, accel):
    def trips():
        return [journey("rover", 8.0, 300, seed, (gyro, accel)) for seed in range(6)]

    errors, stddevs = drifts(trips())
    tuned, _ = drifts(trips(), gyro_noise_density=gyro, accel_noise_density=accel)
    assert rms(errors) < 1.15 * rms(tuned)
    assert 0.65 < rms(errors / stddevs) < 1.4


def test_a_given_density_is_kept(journey):
    given = {"gyro_noise_density": 1e-3, "accel_noise_density": 0.01}
    errors, stddevs = drifts([journey("rover", 8.0, 300, 0, (1e-4, 1e-3))], **given)
    assert rms(errors / stddevs) < 0.3


@pytest.mark.parametrize("speed", [1.0, 8.0])
def test_a_poor_imu_drifts_little_more_than_coasting(journey, speed):
    trips = [journey("rover", speed, 300, seed, (0.02, 0.2)) for seed in range(3)]
    errors, stddevs = drifts(trips)
    first, last = STARTS * 20, (STARTS + 10) * 20
    coasting = [t.position[first] + 10 * t.velocity[first] - t.position[last] for t in trips]
    assert rms(errors) < 1.4 * rms(np.linalg.norm(coasting, axis=2))
    assert 0.5 < rms(errors / stddevs) < 1.5
