"""The simulated vehicle's sensors agree with its truth, and their errors have the stated sizes."""

from dataclasses import fields

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.transform import Rotation

from tsf_ros.parameters import ParameterError
from tsf_ros.sim import Drive, Vehicle, VehicleParameters

QUIET = {n: 0 for n in VehicleParameters.names() if n.endswith(("_stddev", "_density", "_walk"))}
MOUNTED = {
    "imu_position": (1.2, -0.4, 0.7),
    "imu_rpy": (1.5, -0.3, 2),
    "gps_position": (-1, 0.5, 2),
}
TO_ECEF = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")


def drive(t, **parameters):
    return Vehicle(VehicleParameters(**parameters)).drive_until(t)


def to_enu(lla, datum=(48.0, 11.0, 500.0)):
    axes = Rotation.from_euler("ZX", [90 + datum[1], 90 - datum[0]], degrees=True)
    return axes.inv().apply(np.column_stack(TO_ECEF.transform(*lla.T)) - TO_ECEF.transform(*datum))


@pytest.mark.parametrize("standing_time", [0, 2])
def test_dead_reckoning_of_quiet_samples_follows_the_truth(standing_time):
    scenario = {"standing_time": standing_time, "leg_time": 30, "stop_time": 3, "truth_rate": 100}
    d = drive(40, **QUIET, **MOUNTED, **scenario, datum=(45, 0, 0))
    body, arm, dt = Rotation.from_quat(d.orientation_xyzw), MOUNTED["imu_position"], 0.01
    true_rotation = body * Rotation.from_euler("xyz", MOUNTED["imu_rpy"])
    true_position = d.position + body.apply(arm)

    rotation, position = true_rotation[0], true_position[0]
    velocity = body[0].apply(d.velocity[0] + np.cross(d.angular_velocity[0], arm))
    for rate, force in zip(d.gyro[1:], d.accel[1:], strict=True):
        half_turn = Rotation.from_rotvec(rate * dt / 2)
        from_centre = position / 6.378e6 + [0, 0, 1]
        gravity = -9.806198 * from_centre / np.linalg.norm(from_centre) ** 3  # WGS 84 at 45°
        step = ((rotation * half_turn).apply(force) + gravity) * dt
        position, velocity = position + (velocity + step / 2) * dt, velocity + step
        rotation = rotation * half_turn * half_turn
    assert (rotation.inv() * true_rotation[-1]).magnitude() < 1e-6
    assert_allclose(position, true_position[-1], rtol=0, atol=0.005)


def test_the_twist_is_the_derivative_of_the_pose_and_has_no_sideslip():
    d = drive(110, **QUIET, truth_rate=100)
    body = Rotation.from_quat(d.orientation_xyzw)
    velocity = body[1:-1].inv().apply(d.position[2:] - d.position[:-2]) / 0.02
    assert_allclose(velocity, d.velocity[1:-1], atol=1e-4)
    turn = (body[:-2].inv() * body[2:]).as_rotvec() / 0.02
    assert_allclose(turn, d.angular_velocity[1:-1], atol=1e-5)
    assert not d.velocity[:, 1:].any()
    assert_allclose(d.wheel_velocity, d.velocity[::5])


def test_it_stands_drives_and_stops_and_stays_near():
    d = drive(7200, imu_rate=1, gps_rate=0.01, wheel_rate=0.01)
    speed = d.velocity[:, 0]
    assert not speed[:11].any()
    assert speed[11:90].all()
    assert not speed[90:99].any()
    assert speed[-88:].max() > 8
    assert np.linalg.norm(d.position, axis=1).max() < 200
    assert d.angular_velocity[:, 2].min() < -0.1 < 0.1 < d.angular_velocity[:, 2].max()
    assert drive(0, standing_time=0).velocity[0, 0] > 8


def test_fixes_are_of_the_antenna_and_pause_in_outages():
    d = drive(130, **QUIET, **MOUNTED, imu_rate=5)
    received = ~np.isin(d.truth_t // 10, [5, 11])
    assert_allclose(d.fix_t, d.truth_t[received])
    antenna = d.position + Rotation.from_quat(d.orientation_xyzw).apply(MOUNTED["gps_position"])
    assert_allclose(to_enu(d.fix_lla), antenna[received], atol=1e-4)


def test_white_noise_and_bias_walks_have_their_sizes():
    vehicle = Vehicle(VehicleParameters(truth_rate=100, gps_rate=50, wheel_rate=50))
    d, quiet = vehicle.drive_until(40), drive(40, **QUIET, gps_rate=50, wheel_rate=50)
    rate = quiet.gyro @ (np.eye(3) + vehicle.gyro_gain_error).T
    for errors, stddev in [
        (d.gyro - rate - d.gyro_bias, 0.01),
        (d.accel - quiet.accel - d.accel_bias, 0.1),
        (np.diff(d.gyro_bias, axis=0), 3e-6),
        (np.diff(d.accel_bias, axis=0), 5e-5),
        (to_enu(d.fix_lla) - to_enu(quiet.fix_lla), [0.5, 0.5, 1]),
        (d.wheel_velocity - (1 + vehicle.wheel_gain_error) * quiet.wheel_velocity, 0.05),
    ]:
        assert_allclose(np.sqrt(np.mean(errors**2, axis=0)), stddev, rtol=0.06)


def test_heading_and_constant_errors_are_drawn_by_seed():
    vehicles = [Vehicle(VehicleParameters(seed=seed)) for seed in range(100)]
    starts = [vehicle.drive_until(0) for vehicle in vehicles]
    yaws = [Rotation.from_quat(d.orientation_xyzw[0]).as_euler("ZYX")[0] for d in starts]
    assert stats.kstest(yaws, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001
    assert_allclose(np.std([d.gyro_bias for d in starts]), 0.03, rtol=0.15)
    assert_allclose(np.std([d.accel_bias for d in starts]), 0.1, rtol=0.15)
    assert_allclose(np.std([v.gyro_gain_error for v in vehicles]), 0.005, rtol=0.1)
    assert_allclose(np.std([v.wheel_gain_error for v in vehicles]), 0.02, rtol=0.25)
    given = Rotation.from_quat(drive(0, heading=1).orientation_xyzw[0])
    assert_allclose(given.as_rotvec(), [0, 0, 1], atol=1e-12)


def test_the_numbers_do_not_depend_on_the_stretches():
    p = VehicleParameters(**MOUNTED, standing_time=1, outage_period=2, outage_time=1)
    whole, vehicle = Vehicle(p).drive_until(5), Vehicle(p)
    parts = [vehicle.drive_until(t) for t in (0, 0.001, 0.013, 1.5, 1.5, 3.333, 5)]
    for field in fields(Drive):
        joined = np.concatenate([getattr(part, field.name) for part in parts])
        assert_allclose(joined, getattr(whole, field.name), rtol=0, atol=1e-12)


def test_a_datum_off_the_earth_is_refused():
    with pytest.raises(ParameterError, match="datum"):
        VehicleParameters(datum=(120, 0, 0))
