"""Start-up, each kind of aiding, rest and gates, on the simulated vehicle."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import NavigationEstimator
from tsf_ros.geodesy import LocalFrame

METRE_DEG = 1 / 111_200
PARKED = {"standing_time": 1e4, "outage_time": 0}


@pytest.mark.parametrize("standing_time", [0, 10])
@pytest.mark.parametrize("rpy", [(0, 0, 0), (np.pi, 0, 1), (0, np.pi / 2, 0)])
def test_starts_still_or_moving_and_any_way_up(trip, standing_time, rpy):
    mounting = {"imu_rpy": rpy, "imu_position": (1, 0.3, 0.5), "gps_position": (-1, 0, 2)}
    run = trip(48, {"standing_time": standing_time, **mounting})
    assert run.run(add_fix=run.fixes)[-1].heading_known
    assert run.position_error() < 1
    assert run.attitude_error_deg() < 4


def test_heading_stays_unknown_while_parked(trip):
    run = trip(150, PARKED | {"imu_rate": 20, "gps_rate": 2})
    estimate = run.run(add_fix=run.fixes)[-1]
    assert estimate.at_rest
    assert not estimate.heading_known
    assert np.sqrt(estimate.pose_covariance[5, 5]) == pytest.approx(np.pi / 3**0.5, rel=0.2)
    assert np.linalg.norm(estimate.velocity) < 0.03


def test_magnetometer_gives_the_heading_while_parked(trip):
    run = trip(15, PARKED, use_mag=True)
    field = Rotation.from_quat(run.drive.orientation_xyzw[0]).inv().apply([0, 2e-5, -4e-5])
    assert run.run(add_fix=run.fixes, add_mag=[(row[0], field) for row in run.imu])[-1].located
    assert run.attitude_error_deg() < 4


def test_without_aiding_position_is_not_estimated(trip):
    estimate = trip(5, PARKED).run()[-1]
    assert not estimate.located
    assert (estimate.position.tolist(), estimate.pose_covariance[0, 0]) == ([0, 0, 0], 1e6)
    assert estimate.pose_covariance[5, 5] > 3


def test_wheels_alone_count_from_the_start(trip):
    run = trip(40, {"heading": 0, "wheel_noise_stddev": 1e-3}, datum=None)
    estimate = run.run(add_wheel_twist=run.wheels)[-1]
    assert not estimate.georeferenced
    assert run.position_error() < min(10, 3 * np.trace(estimate.pose_covariance[:3, :3]) ** 0.5)


def test_poses_alone(trip):
    run = trip(30, {"imu_position": (1, 0, 0.5), "imu_rpy": (1, 2, 3)})
    run.run(add_pose=run.poses)
    assert run.position_error() < 0.2
    assert run.attitude_error_deg() < 1.5


def test_set_pose_moves_position_and_yaw(trip):
    run = trip(3, PARKED)
    run.run(add_wheel_twist=run.wheels)
    run.estimator.set_pose((5, 6, 0), Rotation.from_euler("z", 2).as_quat())
    estimate = run.estimator.estimate
    np.testing.assert_allclose(estimate.position, (5, 6, 0), atol=1e-9)
    yaw = Rotation.from_quat(estimate.orientation_xyzw).as_euler("xyz")[2]
    assert yaw == pytest.approx(2, abs=0.01)


def test_ground_vehicle_learns_its_mounting_and_drifts_less(trip):
    def drift(seed, constrained):
        vehicle = {
            "seed": seed,
            "outage_period": 75,
            "outage_time": 25,
            "imu_rpy": (0, 0.05, -0.07),
        }
        run = trip(74, vehicle | {"imu_rate": 50}, ground_vehicle=constrained, max_delay=0)
        run.estimator.set_mounting("imu", (0, 0, 0), (0, 0, 0, 1))
        run.run(add_fix=run.fixes)
        return run.position_error()

    free, held = (np.mean([drift(seed, flag) for seed in range(4)]) for flag in (False, True))
    assert held < 0.6 * free


@pytest.mark.parametrize("speed", [0.3, 20])
def test_smooth_cruise_is_never_rest(speed):
    estimator, rng = NavigationEstimator(use_mag=False), np.random.default_rng(0)
    for tick in range(4000):
        t = tick / 50
        estimator.add_imu(t, rng.normal(0, 1e-3, 3), rng.normal((0, 0, 9.81), 0.01))
        if tick % 10 == 0 and 5 < t < 60:
            north = speed * t + rng.normal(0, 0.5)
            estimator.add_fix(t, 48 + north * METRE_DEG, 6, 100, np.eye(3) / 4)
        assert tick % 10 or t < 1 or not estimator.estimate.at_rest
    assert np.linalg.norm(estimator.estimate.velocity) == pytest.approx(speed, abs=0.5)


def test_late_measurements_give_the_same_result(trip):
    results = []
    for delay in (lambda _: 0, lambda t: 0.99 * (t * 7 % 1)):
        run = trip(20, {"gps_rate": 3, "wheel_rate": 7})
        run.run(delay, add_fix=run.fixes, add_wheel_twist=run.wheels)
        results.append(run.estimator.estimate)
    np.testing.assert_array_equal(results[0].position, results[1].position)
    np.testing.assert_array_equal(results[0].pose_covariance, results[1].pose_covariance)


def test_one_wild_fix_is_rejected_with_its_reason(trip):
    run = trip(21, PARKED)
    run.fixes[99][1] += 50 * METRE_DEG
    run.run(add_fix=run.fixes)
    assert run.position_error(20) < 1
    assert re.match(r"rejected an outlier (49|50)\S* m from the estimate", run.notices())


@pytest.mark.parametrize("vehicle", [PARKED, {"outage_time": 0}])
def test_lasting_shift_is_accepted_and_announced(trip, vehicle):
    run = trip(50, vehicle)
    for fix in run.fixes[200:]:
        fix[1] += 50 * METRE_DEG
    estimate = run.run(add_fix=run.fixes)[-1]
    assert np.linalg.norm(estimate.position - run.drive.position[-1] - (0, 50, 0)) < 1.5
    assert "s of outliers" in run.notices()


def test_fix_without_altitude_is_used(trip):
    run = trip(40)
    for fix in run.fixes:
        fix[3] = np.nan
    estimate = run.run(add_fix=run.fixes)[-1]
    assert np.linalg.norm((estimate.position - run.drive.position[-1])[:2]) < 1


@pytest.mark.parametrize("place", [(0, 0, 0), (np.nan, 6, 0), (91, 6, 0), (48, 6, np.inf)])
def test_bad_fix_never_becomes_the_origin(place):
    estimator = NavigationEstimator()
    estimator.add_fix(0, *place)
    estimator.add_fix(1, 48, 6, 100)
    assert (estimator.datum, estimator.dropped.total()) == ((48, 6, 100), 1)


def test_two_d_mode(trip):
    run = trip(30, two_d_mode=True)
    estimate = run.run(add_fix=run.fixes)[-1]
    assert (estimate.position[2], *estimate.orientation_xyzw[:2]) == (0, 0, 0)
    assert np.linalg.norm((estimate.position - run.drive.position[-1])[:2]) < 1


def test_date_line_is_no_seam():
    east, north, _ = LocalFrame((0.0, 179.9999, 0.0)).to_local(0, -179.9999, 0)
    assert (east, north) == pytest.approx((22.264, 0), abs=1e-3)


def test_gravity_follows_latitude_and_the_vertical():
    assert LocalFrame((90.0, 0.0, 0.0)).gravity((0, 0, 0))[2] == pytest.approx(-9.83218, abs=1e-5)
    frame = LocalFrame((0.0, 10.0, 0.0))
    assert frame.gravity((0, 0, 0))[2] == pytest.approx(-9.78033, abs=1e-5)
    low, high = (np.array(frame.to_local(0.06, 10.06, altitude)) for altitude in (0, 1))
    gravity = np.array(frame.gravity(low))
    np.testing.assert_allclose(gravity / np.linalg.norm(gravity), low - high, atol=1e-5)


def test_recovers_from_a_leap_of_the_accelerometers_bias():
    estimator = NavigationEstimator(use_mag=False)
    for tick in range(1500):
        estimator.add_imu(tick / 25, (0, 0, 0), (0, 0, 9.81 if tick < 750 else 10.2))
        if tick % 10 == 0:
            estimator.add_pose(tick / 25, (0, 0, 0), (0, 0, 0, 1))
    assert np.linalg.norm(estimator.estimate.velocity) < 0.05
    assert estimator.estimate.accel_bias[2] == pytest.approx(0.39, abs=0.02)


@pytest.mark.parametrize("step", [0.5, 1.0])
def test_wheels_that_keep_missing_their_gate_do_not_make_the_position_run_away(step):
    """As in a simulator whose speed steps between IMU samples, so that no acceleration shows."""
    estimator, travelled, worst = NavigationEstimator(use_mag=False), 0.0, 0.0
    for tick in range(3000):
        t = tick / 50
        speed = step * (t > 3) * abs(t // 0.5 % 6 - 3) / 3
        travelled += speed / 50
        estimator.add_imu(t, (0, 0, 0), (0, 0, 9.81))
        estimator.add_wheel_twist(t, (speed, 0, 0), (1e-3,) * 3)
        if tick:
            worst = max(worst, abs(estimator.estimate.position[0] - travelled))
    assert worst < travelled / 2
    assert estimator.estimate.pose_covariance[0, 0] < travelled**2


@pytest.mark.parametrize(("latitude", "is_named"), [(48.1, False), (55.9, True)])
def test_a_datum_that_is_far_from_the_fixes_is_named(latitude, is_named):
    estimator = NavigationEstimator(datum=(latitude, 6, 0))
    estimator.add_fix(0, 48, 6, 0)
    assert any("from the datum" in each.text for each in estimator.take_notices()) == is_named
