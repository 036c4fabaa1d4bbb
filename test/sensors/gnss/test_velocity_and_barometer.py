"""Both sensors on a drone with a plain receiver, with faults that they do not model."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tsf_ros import NavigationEstimator


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def mean_chi2(estimator, sensor):
    return np.mean([each.chi2 for each in estimator.take_innovations() if each.sensor == sensor])


def doppler(trip, lag_samples=3):
    def add(estimator, i):
        if i % 5 == 0:
            velocity = trip.velocity[max(i - lag_samples, 0)] + trip.rng.normal(0, 0.06, 3)
            estimator.add("gps_velocity", trip.t[i], velocity, 0.06**2)

    return add


def barometer(trip, step_m=0.0):
    """In air that is warmer than the standard, under a passing front, and with a filtered noise."""
    noise = lfilter([0.8], [1, -0.6], trip.rng.normal(0, 4, len(trip.t)))
    height = trip.position[:, 2] + np.cumsum(trip.rng.normal(0, 0.02, len(trip.t)))
    pressure = 94_000 * np.exp(-(height + step_m * (trip.t > 50)) / 8700) + noise
    return lambda estimator, i: estimator.add("baro", trip.t[i], pressure[i], 4.0**2)


def test_velocity_is_consistent_finds_its_lag_and_steadies_the_track(journey):
    scores, runs = [], []
    for seed in range(12):
        trip = journey("drone", 2.0, 100, seed)
        runs.append(trip.run(also=doppler(trip)))
        scores.append(mean_chi2(trip.estimator, "gps_velocity"))
        delay, _ = trip.estimator.estimate.sensor_state("gps_velocity", "delay")
        assert "does not add up" not in trip.notices()
        assert delay == pytest.approx(0.15, abs=0.05)
    assert 0.85 < np.mean(scores) < 1.15
    assert 0.65 < np.mean([run.miss[20:] ** 2 / run.variances[20:, :3] for run in runs]) < 1.5
    assert rms([run.miss[20:] for run in runs]) < 0.9 * rms([run.raw[20:] for run in runs])


def test_the_barometer_is_consistent_and_shows_a_climb_better_than_fixes(journey):
    scores, runs = [], []
    for seed in range(12):
        trip = journey("drone", 2.0, 100, seed)
        runs.append(trip.run(also=barometer(trip)))
        scores.append(mean_chi2(trip.estimator, "baro"))
    assert 0.75 < np.mean(scores) < 1.2
    assert 0.6 < np.mean([run.miss[20:, 2] ** 2 / run.variances[20:, 2] for run in runs]) < 1.6
    ours, raw = ([getattr(run, name)[20::10, 2] for run in runs] for name in ("miss", "raw"))
    assert rms(np.diff(ours)) < 0.5 * rms(np.diff(raw))


@pytest.mark.parametrize(
    "mistake", [lambda v, _: v[[1, 0, 2]], lambda v, R: R.inv().apply(v), lambda v, _: 0 * v]
)
def test_a_velocity_on_the_wrong_axes_is_named_and_left_out(journey, mistake):
    trip = journey("rover", 5.0, 90, 1)

    def add(estimator, i):
        if i % 5 == 0:
            estimator.add("gps_velocity", trip.t[i], mistake(trip.velocity[i], trip.R[i]), 0.01)

    run = trip.run(also=add)
    assert "must be east, north and up" in trip.notices()
    assert np.abs(run.miss - run.raw)[-20:, :2].max() < 3


def test_a_step_of_the_pressure_goes_into_the_offset(journey):
    trip = journey("drone", 2.0, 70, 0)
    run = trip.run("white", 0.5, also=barometer(trip, step_m=30))
    assert np.abs(run.miss[20:, 2]).max() < 1.5
    assert "s of outliers" in trip.notices()


def test_velocity_turns_with_the_map_and_is_of_the_antenna():
    """The body spins on the spot, so that only its antenna moves. To an IMU, that is like rest."""
    estimator = NavigationEstimator(
        datum=(48, 6, 0),
        datum_yaw=1.0,
        initial_orientation=(0, 0, 0, 1),
        gps_delay_stddev=0,
        detect_rest=False,
    )
    estimator.set_mounting("gps", (1, 0, 0), (0, 0, 0, 1))
    for t in np.arange(1000) / 50:
        estimator.add_imu(t, (0, 0, 0.5), (0, 0, 9.81))
        east, north = np.cos(1 + 0.5 * t), np.sin(1 + 0.5 * t)
        if round(50 * t) % 10 == 0:
            estimator.add_fix(t, 48 + north / 111_200, 6 + east / 74_600, 0, 4.0)
            estimator.add("gps_velocity", t, (-0.5 * north, 0.5 * east, np.nan), 0.05**2)
    assert np.linalg.norm(estimator.estimate.velocity) < 0.05
    assert mean_chi2(estimator, "gps_velocity") < 0.02


@pytest.mark.parametrize(
    ("sensor", "value", "words"),
    [
        ("baro", 1013.2, "check its unit"),
        ("baro", np.nan, "no air pressure"),
        ("gps_velocity", (np.nan, 0, 0), "non-finite"),
        ("gps_velocity", (0, 0, np.inf), "non-finite"),
    ],
)
def test_a_bad_reading_is_dropped_with_its_reason(sensor, value, words):
    estimator = NavigationEstimator()
    estimator.add(sensor, 0.0, value)
    assert estimator.dropped.total() == 1
    assert words in estimator.take_notices()[0].text
