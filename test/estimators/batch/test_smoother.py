"""The smoother against the truth and the filter. `-s` prints figures."""

import os

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from tsf_ros import AttitudeEstimator, NavigationEstimator
from tsf_ros.estimators.batch import memory
from tsf_ros.sim import Vehicle, VehicleParameters
from tsf_ros.sim.robot import RobotParameters, simulate


def rms(errors):
    return np.sqrt(np.mean(np.sum(np.square(errors), axis=-1)))


def squared_distances(errors, covariances):
    return np.sum(errors * np.linalg.solve(covariances, errors[..., None])[..., 0], axis=-1)


def both(make, **arrays):
    return [make().run(**arrays, smooth=smooth) for smooth in (False, True)]


def test_it_ends_as_the_filter_does_and_has_no_steps(hand):
    d = hand(20)
    live, smoothed = both(AttitudeEstimator, imu=d.imu, mag=(d.t, d.mag))
    for name in ("orientation_xyzw", "gyro_bias", "angular_velocity", "pose_covariance"):
        np.testing.assert_allclose(getattr(smoothed, name)[-1], getattr(live, name)[-1], atol=1e-9)
    steps = [np.abs(np.diff(d.errors(track), axis=0)).max() for track in (live, smoothed)]
    assert steps[1] < 0.04 < steps[0] / 10  # the gyro's noise is 0.006° a sample


def test_the_start_gets_the_bias_and_the_iron_that_are_found_later(hand):
    d, start = hand(40, iron=0.25), slice(0, 300)
    live, smoothed = both(AttitudeEstimator, imu=d.imu, mag=(d.t, d.mag))
    assert rms(d.errors(smoothed, start)) < 2 < rms(d.errors(live, start)) / 5
    assert rms(smoothed.gyro_bias[:600] - d.bias) < rms(live.gyro_bias[:600] - d.bias) / 2.5


def test_a_magnetometer_that_begins_late_turns_all_that_went_before(hand):
    d, start = hand(30, seed=2), slice(50, 1000)
    live, smoothed = both(AttitudeEstimator, imu=d.imu, mag=(d.t[1000:], d.mag[1000:]))
    assert rms(d.errors(smoothed, start)) < 2 < rms(d.errors(live, start)) / 20
    assert np.degrees(smoothed.orientation_covariance[50, 2, 2] ** 0.5) > 1


@pytest.mark.parametrize("bent", [slice(0, 800), slice(9000, None)], ids=["start", "end"])
def test_of_two_norths_the_one_that_lasts_longer_prevails(hand, bent):
    d, estimator = hand(160), AttitudeEstimator()
    d.mag[bent] += d.truth[bent].inv().apply([20e-6, 0, 15e-6])
    track = estimator.run(imu=d.imu, mag=(d.t, d.mag), smooth=True)
    assert "realigned" in [each.kind for each in estimator.take_notices()]
    assert rms(d.errors(track, slice(0, 3000))) < 5


def test_without_a_magnetometer_the_heading_counts_from_the_start(hand):
    d = hand(20, still_s=1)
    track = AttitudeEstimator(use_mag=False).run(imu=d.imu, smooth=True)
    yaws, stddevs = d.errors(track, slice(None))[:, 2], track.orientation_covariance[:, 2, 2] ** 0.5
    assert abs(Rotation.from_quat(track.orientation_xyzw[0]).as_euler("ZYX")[0]) < 0.01
    assert np.ptp(yaws) < 1
    assert stddevs[0] < stddevs[-1] / 2


@pytest.mark.parametrize("fault", ["loop", "step", "flip"])
def test_each_side_of_a_break_is_smoothed(hand, fault):
    d, estimator = hand(40), AttitudeEstimator()
    if fault == "flip":  # unfelt, so that the filter is lost
        is_late = (d.t >= 20)[:, None]
        flipped = Rotation.from_rotvec(is_late * [3.0, 0, 0]) * d.truth
        d.accel, d.mag = ((flipped.inv() * d.truth).apply(x) for x in (d.accel, d.mag))
        d.truth = flipped
    else:
        d.t[2000:] += -20 if fault == "loop" else 50
    track = estimator.run(imu=d.imu, mag=(d.t, d.mag), smooth=True)
    assert estimator.restarts or "levelled" in [each.kind for each in estimator.take_notices()]
    assert rms(d.errors(track, slice(0, 1700))) < 2
    assert rms(d.errors(track, slice(2600, None))) < 2


def test_the_attitude_s_covariance_is_honest_where_the_model_holds(hand):
    """From a given start and with a gyro alone between sightings, as in the paper."""
    scores = []
    for seed in range(30):
        d, rng = hand(10, seed, rate_hz=20), np.random.default_rng(seed)
        start = Rotation.from_rotvec(rng.normal(0, 0.05, 3)) * d.truth[0]
        estimator = AttitudeEstimator(
            use_accel=False,
            initial_orientation=start.as_quat().tolist(),
            initial_orientation_stddev=0.05,
            gyro_noise_density=1e-3,
            gyro_bias_stddev=0.01,
            gyro_gain_stddev=0,
            mag_noise_stddev=5e-7,
            stamp_stddev=0,
        )
        t, fields = d.t[::5], rng.normal(0, 3e-5, (40, 3)) / 100 + [0, 2e-5, -4.5e-5]
        fields += 5e-6 * np.c_[np.sin(t), np.cos(t), 0 * t]
        seen = rng.normal(d.truth[::5].inv().apply(fields), 5e-7)
        track = estimator.run(imu=d.imu[:2], mag_reference=(t, fields), mag=(t, seen), smooth=True)
        rows = [0, 47, 103, 151]
        errors = np.radians(d.errors(track, rows))
        scores.append(squared_distances(errors, track.orientation_covariance[rows]))
    low, high = chi2.ppf([0.002, 0.998], 90) / 30
    assert np.all((low < np.mean(scores, axis=0)) & (np.mean(scores, axis=0) < high))


def drive(seed, seconds, first_fix_s=0.0, wheels=False, **vehicle):
    p = VehicleParameters(seed=seed, imu_rate=25, truth_rate=5, gps_rate=2, **vehicle)
    d = Vehicle(p).drive_until(seconds)

    def make():
        estimator = NavigationEstimator(datum=p.datum, use_mag=False)
        imu_xyzw = Rotation.from_euler("xyz", p.imu_rpy).as_quat()
        estimator.set_mounting("imu", p.imu_position, imu_xyzw)
        estimator.set_mounting("gps", p.gps_position, (0, 0, 0, 1))
        return estimator

    kept = d.fix_t >= first_fix_s
    fixes = d.fix_t[kept], d.fix_lla[kept], d.fix_stddev[kept] ** 2
    wheel = (d.wheel_t, d.wheel_velocity, p.wheel_noise_stddev**2) if wheels else None
    return d, both(make, imu=(d.imu_t, d.gyro, d.accel), gps=fixes, wheel=wheel)


def pose_errors(d, track):
    rows = np.searchsorted(track.t, d.truth_t[3:] - 1e-9)
    estimates = Rotation.from_quat(track.orientation_xyzw[rows])
    turns = (Rotation.from_quat(d.orientation_xyzw[3:]) * estimates.inv()).as_rotvec()
    return np.c_[d.position[3:] - track.position[rows], turns], track.pose_covariance[rows]


@pytest.fixture(scope="module")
def drives():
    """Each starts with an unknown heading, and has an outage from 30 s to 40 s."""
    found = [drive(seed, 60, outage_period=40, standing_time=3 * (seed % 2)) for seed in range(10)]
    return [[pose_errors(d, track) for track in tracks] for d, tracks in found]


def test_the_heading_that_won_holds_from_the_start_and_an_outage_is_bridged(drives):
    live, smoothed = np.array([[errors for errors, _ in each] for each in drives]).swapaxes(0, 1)
    start, outage = np.s_[:, :10, 5:], np.s_[:, 150:195, :2]
    print([(rms(each[outage]), np.degrees(rms(each[start]))) for each in (live, smoothed)])
    assert np.degrees(rms(smoothed[start])) < 8 < np.degrees(rms(live[start])) / 10
    assert rms(smoothed[outage]) < rms(live[outage]) / 3.5


@pytest.mark.parametrize("part", [slice(0, 3), slice(3, 6)], ids=["position", "attitude"])
def test_the_smoothed_pose_is_as_sure_as_it_may_be(drives, part):
    scores = [squared_distances(e[:, part], P[:, part, part]) for _, (e, P) in drives]
    print(np.mean(scores) / 3, np.mean(np.less(scores, chi2.ppf(0.95, 3))))
    assert 0.5 < np.mean(scores) / 3 < 1.6
    assert np.mean(np.less(scores, chi2.ppf(0.95, 3))) > 0.85


def test_the_way_before_the_first_fix_is_moved_into_the_map():
    d, (live, smoothed) = drive(1, 50, first_fix_s=20, wheels=True, standing_time=3)
    errors, covariances = (each[:90] for each in pose_errors(d, smoothed))
    assert rms(errors[:, :2]) < 3 < rms(pose_errors(d, live)[0][:90, :2]) / 10
    assert 0.03 < squared_distances(errors[:, :2], covariances[:, :2, :2]).mean() / 2 < 5
    assert smoothed.georeferenced[25:].all()
    assert smoothed.heading_known[25:].all()
    steps = np.linalg.norm(np.diff(smoothed.local_position[25:], axis=0), axis=1)
    assert steps.max() < 1.2 * np.linalg.norm(d.velocity, axis=1).max() / 25
    assert np.abs(smoothed.local_position[25]).max() < 0.1


@pytest.mark.parametrize(("standing_time", "gain"), [(0, 3), (3, 0.8)])
def test_dead_reckoning_keeps_to_the_floor_and_gets_the_bias_of_a_later_stop(standing_time, gain):
    p = RobotParameters(
        duration=70, imu_rate=50, standing_time=standing_time, gyro_bias_stddev=0.01, bump=15
    )
    d = simulate(p)

    def make():
        estimator = NavigationEstimator()
        estimator.set_mounting("imu", p.imu_position, (0, 0, 0, 1))
        return estimator

    wheel = d.wheel_t, np.c_[d.wheel_velocity, d.wheel_yaw_rate]
    tracks = both(make, imu=(d.imu_t, d.gyro, d.accel), wheel=wheel)
    live, smoothed = (pose_errors(d, track)[0] for track in tracks)
    assert rms(smoothed[:, :2]) < rms(live[:, :2]) / gain
    assert np.abs(smoothed[:, 2]).max() < 0.005
    assert np.abs(tracks[1].position[2]).max() < 0.03


def test_without_an_imu_it_keeps_to_the_poses():
    d, rng = simulate(RobotParameters(duration=30, truth_rate=10)), np.random.default_rng(0)
    poses = d.truth_t, np.c_[rng.normal(d.position, 0.02), d.orientation_xyzw], [4e-4] * 6
    tracks = both(NavigationEstimator, imu=(d.truth_t, None, None), pose=poses)
    (live, _), (smoothed, covariances) = (pose_errors(d, track) for track in tracks)
    assert rms(smoothed[:, :2]) < 0.8 * rms(live[:, :2])
    assert 0.3 < squared_distances(smoothed[:, :2], covariances[:, :2, :2]).mean() / 2 < 1.5


def test_what_will_not_fit_is_refused_early(hand, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 50.5e6)
    d, estimator = hand(60), AttitudeEstimator()
    with pytest.raises(MemoryError, match=r"needs 52 MB of memory, and 50 MB are free"):
        estimator.run(imu=d.imu, smooth=True)
    assert estimator.estimate is None


def test_free_memory_is_less_than_the_machine_has():
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert 1e6 < memory.free_bytes() < total
