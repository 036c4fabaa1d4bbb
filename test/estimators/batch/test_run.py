"""`run` against a loop over the same samples."""

import pickle

import numpy as np
import pytest

from tsf_ros import AttitudeEstimator, NavigationEstimator
from tsf_ros.estimators import NavigationTrack, Track
from tsf_ros.sensors import Sensor
from tsf_ros.sim import Vehicle, VehicleParameters


def members(track):
    names = [name for name in dir(track) if not name.startswith("_")]
    return [name for name in names if name not in ("t", "smoothed")]


def loop(estimator, imu, readings):
    """A reading comes when the IMU's stamp reaches it; row by row, if all stamps are shared."""
    t, estimates, given = imu[0], [], dict.fromkeys(readings, 0)

    def add(row, margin_s):
        for name, (stamps, *rest) in readings.items():
            in_step = np.array_equal(stamps, t, equal_nan=True)
            while (i := given[name]) < len(stamps) and (
                i < row + (margin_s > 0) if in_step else stamps[i] <= t[row] + margin_s
            ):
                if name == "mag_reference":
                    estimator.add_mag_reference(stamps[i], rest[0][i])
                else:
                    estimator.add(name, stamps[i], *(part[i] for part in rest))
                given[name] += 1

    for row in range(len(t)):
        add(row, -1e-6)
        before = estimator._timeline.now
        estimator.add_imu(*(None if part is None else part[row] for part in imu))
        add(row, 1e-6)
        estimates.append(estimator.estimate if estimator._timeline.now != before else None)
    return estimates


def assert_as_the_loop(make, imu, **readings):
    ours, theirs = make(), make()
    track, estimates = ours.run(imu=imu, **readings), loop(theirs, imu, readings)
    has_estimate = np.array([each is not None for each in estimates])
    assert has_estimate.mean() > 0.7
    for name in members(track):
        found = getattr(track, name)
        expected = [getattr(each, name) for each in estimates if each is not None]
        np.testing.assert_allclose(
            found[has_estimate], expected, rtol=1e-6, atol=1e-9, err_msg=name
        )
        missing = found[~has_estimate]
        assert not missing.any() if found.dtype == bool else np.isnan(missing).all()
    assert (ours.dropped, ours.restarts) == (theirs.dropped, theirs.restarts)
    assert {n.kind for n in ours.take_notices()} == {n.kind for n in theirs.take_notices()}
    np.testing.assert_allclose(ours.estimate.orientation_xyzw, theirs.estimate.orientation_xyzw)
    return ours


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"use_mag": False},
        {"constant_dt": 0.01},
        {"propagation": "unscented", "gyro_gain_stddev": 0, "hard_iron_stddev": 0},
        {"update_period": 0.0},
        {"hard_iron": [1e-6, 2e-6, 0], "soft_iron": [1.1, 0.1, 0, 0, 1, 0, 0, 0, 0.9]},
        {"gyro_scale": 1.02, "accel_scale": 0.99, "mag_scale": 2.0},
    ],
    ids=lambda parameters: next(iter(parameters), "defaults"),
)
def test_attitude(hand, parameters):
    def make():
        estimator = AttitudeEstimator(**parameters)
        estimator.set_mounting("imu", (0.1, 0, 0.2), (0.6, 0, 0, 0.8))
        estimator.set_mounting("mag", (0, 0, 0), (0.6, 0, 0.02, 0.8))
        return estimator

    d = hand(5, still_s=2)
    assert_as_the_loop(make, d.imu, mag=(d.t, d.mag, np.linspace(1e-13, 1e-12, len(d.t))))


@pytest.mark.parametrize("rate_hz", [7, 50, 333])
def test_a_magnetometer_at_its_own_pace(hand, rate_hz):
    d, t = hand(6), np.arange(0.013, 5.9, 1 / rate_hz)
    assert_as_the_loop(AttitudeEstimator, d.imu, mag=(t, d.field(t, np.random.default_rng(0))))


def test_a_modelled_field_and_no_accelerometer(hand):
    d = hand(5)
    reference = d.t[::50], np.tile([0, 20e-6, -45e-6], (10, 1))
    make = lambda: AttitudeEstimator(use_accel=False)  # noqa: E731
    assert_as_the_loop(make, (d.t, d.gyro, None), mag_reference=reference, mag=(d.t, d.mag))


@pytest.mark.parametrize("seed", range(6))
def test_bad_samples_are_treated_alike(hand, seed):
    d, rng = hand(12, seed), np.random.default_rng(seed)
    for values in (d.gyro, d.accel, d.mag):
        for factor in (np.nan, np.inf, 0, 60, 1e4, 1e300):
            first = rng.integers(len(d.t))
            values[first : first + rng.choice([1, 1, 2, 6])] *= factor
    for shift_s in (np.nan, -0.01, -0.1, -5, 0.2, 100, 1e12):
        d.t[rng.integers(20, len(d.t) - 5)] += shift_s
    for shift_s in rng.choice([0.3, 4, -4], 2):
        d.t[rng.integers(20, len(d.t) - 20) :] += shift_s
    assert assert_as_the_loop(AttitudeEstimator, d.imu, mag=(d.t, d.mag)).dropped.total() > 15


@pytest.mark.parametrize("scales", [(57.3, 1, 1), (1, 1 / 9.81, 1), (1, 1, 1e6)])
def test_wrong_units_are_named_alike(hand, scales):
    d, (gyro, accel, mag) = hand(8), scales
    imu = d.t, d.gyro * gyro, d.accel * accel
    assert_as_the_loop(AttitudeEstimator, imu, mag=(d.t, d.mag * mag))


def test_a_recording_that_loops_keeps_each_lap_s_readings(hand):
    d = hand(4)
    imu, mag = ([np.concatenate([x, x]) for x in part] for part in (d.imu, (d.t[::3], d.mag[::3])))
    estimator = AttitudeEstimator()
    track = estimator.run(imu=imu, mag=mag)
    np.testing.assert_allclose(
        track.orientation_xyzw[450:], track.orientation_xyzw[50:400], atol=0.01
    )
    assert estimator.restarts == 1
    assert estimator.dropped.total() <= 2  # while the step back is not yet sure


def test_readings_may_come_in_any_order_and_a_stray_stamp_holds_none_up(hand):
    d, order = hand(4), np.random.default_rng(0).permutation(np.arange(0, 400, 2))
    t = d.t.copy()
    t[[100, 200]] = 1e6, -3
    estimator, imu = AttitudeEstimator(), (t, d.gyro, d.accel)
    shuffled = estimator.run(imu=imu, mag=(d.t[order], d.mag[order]))
    in_order = AttitudeEstimator().run(imu=imu, mag=(d.t[::2], d.mag[::2]))
    np.testing.assert_array_equal(shuffled.orientation_xyzw, in_order.orientation_xyzw)
    assert {sensor for sensor, _ in estimator.dropped} == {"imu"}


def test_navigation_with_every_built_in_sensor():
    p = VehicleParameters(imu_rate=50, standing_time=1, truth_rate=2)
    d = Vehicle(p).drive_until(8)
    pressures = 101325 - 12 * d.position[:, 2]
    assert_as_the_loop(
        lambda: NavigationEstimator(datum=p.datum),
        (d.imu_t, d.gyro, d.accel),
        gps=(d.fix_t, d.fix_lla, d.fix_stddev**2),
        pose=(d.truth_t[8:], np.c_[d.position, d.orientation_xyzw][8:]),
        wheel=(d.wheel_t, d.wheel_velocity),
        baro=(d.truth_t, pressures),
    )


def test_an_own_sensor_with_contexts(hand):
    class Star(Sensor):
        def predict(self, state, reading):
            return reading.context @ state.R_world_sensor

    d, stars = hand(4), np.tile(np.eye(3), (7, 1))[:20]
    seen = d.t[::20], d.truth[::20].inv().apply(stars), np.full(20, 1e-4), stars
    make = lambda: AttitudeEstimator(sensors=[Star("star")], use_mag=False)  # noqa: E731
    assert_as_the_loop(make, d.imu, star=seen)
    assert np.abs(d.errors(make().run(imu=d.imu, star=seen, smooth=True), slice(None))).max() < 1


def test_it_goes_on_from_the_samples_before_and_with_those_after(hand):
    d, estimator = hand(6), AttitudeEstimator()
    whole = AttitudeEstimator().run(imu=d.imu, mag=(d.t, d.mag))
    loop(estimator, [x[:100] for x in d.imu], {"mag": (d.t[:100], d.mag[:100])})
    for rows in (slice(100, 300), slice(300, 500)):
        estimator.run(imu=[x[rows] for x in d.imu], mag=(d.t[rows], d.mag[rows]))
    for row in range(500, 600):
        estimator.add_imu(d.t[row], d.gyro[row], d.accel[row])
    for row in range(500, 600):  # late, as the filter rewinds again
        estimator.add_mag(d.t[row], d.mag[row])
    np.testing.assert_allclose(
        estimator.estimate.orientation_xyzw, whole.orientation_xyzw[-1], atol=1e-9
    )


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("count", [0, 1, 60])
@pytest.mark.parametrize(
    ("make", "kind"), [(AttitudeEstimator, Track), (NavigationEstimator, NavigationTrack)]
)
def test_a_short_track_is_whole_and_can_be_pickled(hand, make, kind, count, smooth):
    track = make().run(imu=[x[:count] for x in hand(1).imu], smooth=smooth)
    twin = pickle.loads(pickle.dumps(track))
    assert (type(twin), len(twin), twin.smoothed) == (kind, count, smooth)
    assert np.isfinite(twin.pose_covariance).all(axis=(1, 2)).sum() in (0, 19, 20)
    for name in members(track):
        np.testing.assert_array_equal(getattr(twin, name), getattr(track, name))


T, V = np.arange(5.0), np.ones((5, 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"imu": V}, "imu must be a tuple"),
        ({"imu": (T, V.T, V)}, r"gyro must have the shape \(5, 3\), not \(3, 5\)"),
        ({"imu": (T[:, None], V, V)}, "stamps of imu must have one dimension"),
        ({"imu": (T, V, [["a"] * 3] * 5)}, "accel must be an array of numbers"),
        ({"mag": V}, "mag must be a tuple"),
        ({"mag": (T, V[:4])}, r"mag has 5 stamps, but values of shape \(4, 3\)"),
        ({"mag": (T, V[:, :2])}, r"mag needs the shape \(5, 3\)"),
        ({"mag": (T, V, V)}, "one variance"),
        ({"mag": (T, V, None, [1])}, "but 1 contexts"),
        ({"gps": (T, V)}, "run takes imu, smooth, mag_reference, mag; not gps"),
    ],
)
def test_a_malformed_call_is_named_before_any_sample_is_taken(arguments, message):
    estimator = AttitudeEstimator()
    with pytest.raises((TypeError, ValueError), match=message):
        estimator.run(**{"imu": (T, V, V), **arguments})
    assert estimator.estimate is None
