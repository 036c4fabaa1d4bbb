"""The fit to flat turns, on simulated ground robots whose IMU is mounted at a random angle."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator
from tsf_ros.calibration import CalibrationError
from tsf_ros.calibration.flat_iron import fit_flat_iron
from tsf_ros.calibration.iron import fit_iron
from tsf_ros.calibration.turns import find_turns

FIELD, INCLINATION, DT = np.array([0, 20e-6, -45e-6]), np.arctan2(45, 20), 0.02


class Robot:
    def __init__(self, seed, vertical_iron=25e-6):
        self.rng = rng = np.random.default_rng(seed)
        self.mounting = Rotation.random(random_state=seed)
        self.hard = self.mounting.inv().apply([*rng.normal(0, 15e-6, 2), vertical_iron])
        skewed = rng.normal(0, 0.03, (3, 3))
        self.soft = np.eye(3) + skewed + skewed.T
        self.gyro_bias, self.accel_bias = rng.normal(0, [[0.005], [0.03]], (2, 3))

    def field(self, attitudes):
        return attitudes.inv().apply(FIELD) @ self.soft + self.hard

    def drive(self, rates, bumps_deg=1, slope_deg=0, speed=0, noise=5e-7, outliers=0):
        """Times, gyro, accelerometer, magnetometer and the true attitudes."""
        rng, t, zeros = self.rng, np.arange(len(rates)) * DT, np.zeros(len(rates))
        yaw, path = rng.uniform(0, 7) + np.cumsum(rates) * DT, np.cumsum(np.abs(rates)) * DT
        waves = np.sin(path[:, None, None] * rng.uniform(1, 8, (2, 4)) + rng.uniform(0, 7, (2, 4)))
        tilts = np.radians(bumps_deg * waves.sum(axis=2) / np.sqrt(2) + [slope_deg, 0])
        floor = Rotation.from_rotvec(np.c_[tilts, zeros])
        truth = floor * Rotation.from_rotvec(np.c_[zeros, zeros, yaw]) * self.mounting
        turns = (truth[:-1].inv() * truth[1:]).as_rotvec()
        gyro = rng.normal(np.vstack([turns[:1], turns]) / DT + self.gyro_bias, 2e-3)
        inward = (speed * rates)[:, None] * np.c_[-np.sin(yaw), np.cos(yaw), zeros]
        accel = rng.normal(truth.inv().apply(np.add(inward, [0, 0, 9.81])) + self.accel_bias, 0.05)
        mag = rng.normal(self.field(truth), noise)
        if outliers:  # spikes, and two seconds beside a steel post
            mag += (rng.random((len(t), 1)) < outliers) * rng.normal(0, 60e-6, mag.shape)
            mag[300:400] += np.hanning(100)[:, None] * rng.normal(0, 25e-6, 3)
        return t, gyro, accel, mag, truth

    def calibrate(self, circles=2, inclination=None, **conditions):
        t, gyro, accel, mag, _ = self.drive(circling(circles), **conditions)
        return fit_flat_iron(mag, find_turns(t, gyro, accel), inclination)

    def compass_error_deg(self, iron, pitch_deg=0):
        """RMS over all headings, with the tilt known."""
        angles = np.c_[np.arange(0, 360, 5), np.full(72, pitch_deg)]
        attitudes = Rotation.from_euler("ZY", angles, degrees=True) * self.mounting
        corrected = (self.field(attitudes) - iron.hard_iron) @ iron.soft_iron.T
        east, north, _ = attitudes.apply(corrected).T
        return np.degrees(np.sqrt(np.mean(np.arctan2(east, north) ** 2)))


def circling(circles):
    return np.pad(np.full(round(circles * 2 * np.pi / 0.4 / DT), 0.4), 250)


@pytest.mark.parametrize(
    ("conditions", "limit_deg"),
    [
        ({"bumps_deg": 0}, 0.3),
        ({"bumps_deg": 0, "slope_deg": 4}, 0.3),
        ({"bumps_deg": 0, "speed": 3}, 0.3),
        ({}, 1.5),
        ({"circles": 1}, 2),
        ({"noise": 2e-6}, 2),
        ({"outliers": 0.05}, 1.5),
        ({"bumps_deg": 3}, 3),
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", range(3))
def test_the_level_heading_comes_back(seed, conditions, limit_deg):
    robot = Robot(seed)
    fit = robot.calibrate(**conditions)
    assert fit.is_levelled
    assert robot.compass_error_deg(fit.iron) < limit_deg


@pytest.mark.parametrize("seed", range(3))
def test_the_inclination_settles_the_vertical_iron(seed):
    robot = Robot(seed)
    unknown = robot.calibrate(bumps_deg=0)
    known = robot.calibrate(bumps_deg=0, inclination=INCLINATION)
    assert np.degrees(unknown.apparent_inclination) == pytest.approx(45, abs=8)  # 20 µT left of 45
    assert robot.compass_error_deg(unknown.iron, pitch_deg=10) > 5
    assert robot.compass_error_deg(known.iron, pitch_deg=10) < 2


@pytest.mark.parametrize("seed", range(3))
def test_the_filters_heading_improves_and_its_covariance_holds(seed):
    robot = Robot(seed)
    rates = np.repeat([0, 0.3, 0.05, -0.3, 0.3, 0.05, 0.3, -0.3], 400)
    t, gyro, accel, mag, truth = robot.drive(rates, bumps_deg=2)

    def replay(fit):
        iron = fit and {"hard_iron": fit.iron.hard_iron, "soft_iron": fit.iron.soft_iron.ravel()}
        track = AttitudeEstimator(**iron or {}).run(imu=(t, gyro, accel), mag=(t, mag))
        errors = (Rotation.from_quat(track.orientation_xyzw[99:]) * truth[99:].inv()).as_rotvec()
        inside = errors[:, 2] ** 2 < 4 * track.orientation_covariance[99:, 2, 2]
        return np.degrees(np.sqrt(np.mean(errors[:, 2] ** 2))), inside.mean()

    raw, _ = replay(None)
    for inclination, limit_deg in (None, 3), (INCLINATION, 1.5):
        error_deg, inside = replay(robot.calibrate(inclination=inclination))
        assert error_deg < min(limit_deg, raw / 2)
        assert inside > 0.9


def test_a_long_rest_does_not_hide_the_turns():
    robot = Robot(0)
    rates = np.pad(circling(2), (160_000, 0))
    t, gyro, accel, mag, _ = robot.drive(rates, bumps_deg=0, slope_deg=2)
    assert robot.compass_error_deg(fit_flat_iron(mag, find_turns(t, gyro, accel)).iron) < 0.5


@pytest.mark.parametrize("circles", [0, 0.05, 0.25, 0.5, 0.8])
@pytest.mark.parametrize("has_imu", [False, True])
def test_less_than_a_turn_is_refused(circles, has_imu):
    t, gyro, accel, mag, _ = Robot(0).drive(circling(circles), outliers=0.02)
    with pytest.raises(CalibrationError, match="of a full turn"):
        fit_flat_iron(mag, find_turns(t, gyro, accel) if has_imu else None)


@pytest.mark.parametrize("outliers", [0.01, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_outliers_do_not_make_flat_turns_a_tumble(seed, outliers):
    with pytest.raises(CalibrationError):
        fit_iron(Robot(seed).drive(circling(2), outliers=outliers)[3])


@pytest.mark.parametrize("axes", [np.diag([1, 1, -1]), np.eye(3)[[1, 2, 0]]])
def test_an_imu_on_other_axes_is_not_used(axes):
    t, gyro, accel, mag, _ = Robot(0).drive(circling(2))
    assert not fit_flat_iron(mag @ axes, find_turns(t, gyro, accel)).is_levelled
