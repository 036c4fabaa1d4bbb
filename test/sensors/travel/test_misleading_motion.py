"""Turns that the gyro missed, accelerations that look like them, and curves that look like rest."""

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator, NavigationEstimator
from tsf_ros.sim.machines import RATE_HZ, Path
from tsf_ros.sim.travel import sense, simulate

T = np.arange(60 * RATE_HZ) / RATE_HZ


def trip_of(seed=0, roll=0 * T, yaw=0 * T, speed=0 * T, vibration=0 * T):
    R = Rotation.from_euler("ZX", np.c_[yaw, roll])
    return sense(
        np.random.default_rng(seed), Path(R.apply(np.outer(speed, (1, 0, 0))), R, vibration)
    )


def ramp(start_s, seconds):
    return np.clip((T - start_s) / seconds, 0, 1)


@pytest.mark.parametrize(
    ("degrees", "rocking"), [(6, 0.15), (10, 0.15), (30, 0.5), (170, 0.5), (20, 0)]
)
def test_a_missed_turn_is_mended_within_seconds(travel, degrees, rocking):
    roll = rocking * np.sin(2 * T) * ramp(3, 1)
    trip = trip_of(roll=roll + np.radians(degrees) * (T > 40.2))
    run = travel(trip._replace(gyro=trip_of(roll=roll).gyro), use_mag=False)
    assert run.tilt[run.t == 40.5] > 0.8 * degrees
    assert run.tilt[run.t > 47].max() < 2


@pytest.mark.parametrize("vibration", [0, 0.3])
@pytest.mark.parametrize("accel", [1, 3])
def test_steady_acceleration_is_no_tilt(travel, accel, vibration):
    trip = trip_of(speed=10 * accel * ramp(20, 10), vibration=vibration * ramp(20, 1))
    run = travel(trip, use_mag=False)
    assert run.tilt.max() < 2.5
    assert "levelling" not in run.notices


@pytest.mark.parametrize("machine", ["walker", "multirotor"])
def test_a_gyro_that_keeps_missing_turns_is_trusted_less(travel, machine):
    """Its samples come early and late, and nothing in their stamps says so."""
    learnt, fixed = [], []
    for seed in range(4):
        trip = simulate(machine, 90, seed)
        pace = np.repeat(np.random.default_rng(seed).normal(1, 0.25, 900), 10)[:, None]
        bias = trip.gyro[:500].mean(axis=0)
        trip = trip._replace(gyro=bias + pace * (trip.gyro - bias))
        learnt.append(travel(trip, use_mag=False))
        fixed.append(travel(trip, use_mag=False, velocity_bound=5))
    errors = [np.mean([run.tilt for run in runs]) for runs in (learnt, fixed)]
    inside = [np.mean([run.tilt_squared < 5.99 for run in runs]) for runs in (learnt, fixed)]
    assert errors[0] < (0.5 if machine == "walker" else 1.1) * errors[1]
    assert inside[0] > 0.75 > inside[1]


@pytest.mark.parametrize("vibration", [0.1, 0.3])
def test_a_shaking_body_is_levelled_too(travel, vibration):
    shaking = vibration * ramp(10, 1)
    trip = trip_of(roll=np.radians(30) * (T > 30), vibration=shaking)
    run = travel(trip._replace(gyro=trip_of(vibration=shaking).gyro), use_mag=False)
    assert run.tilt.max() < 32
    assert run.tilt[run.t > 37].max() < 3


@pytest.mark.parametrize("rate", [0.002, 0.005])
def test_slow_tilting_is_no_bias(travel, rate):
    assert travel(trip_of(roll=50 * rate * ramp(10, 50)), use_mag=False).tilt.max() < 1


def test_a_steady_circle_is_no_drag(travel):
    speed = 5 * ramp(8, 4)
    trip = trip_of(yaw=np.cumsum(speed / 10) / RATE_HZ, speed=speed, vibration=0.05 * speed)
    run = travel(trip, use_mag=False)
    assert run.tilt.max() < 3
    assert np.mean(run.tilt_squared < 5.99) > 0.9


def test_rest_returns_after_a_fan_has_started(travel):
    run = travel(trip_of(vibration=0.1 * ramp(10, 1)), use_mag=False)
    assert not run.at_rest[(run.t > 13) & (run.t < 25)].any()
    assert run.at_rest[run.t > 45].all()


def test_a_small_tilt_at_rest_does_not_stay(travel):
    trip = trip_of(roll=np.radians(5) * (T > 30))
    assert travel(trip._replace(gyro=trip_of().gyro), use_mag=False).tilt[-1] < 1


@pytest.mark.parametrize("degrees", [15, 45])
def test_a_start_on_a_slope_is_no_drag(travel, degrees):
    assert travel(trip_of(roll=np.radians(degrees) + 0 * T), use_mag=False).tilt.max() < 1


@pytest.mark.parametrize(("rate", "vibration"), [(0.02, 0.4), (0.005, 0.1)])
def test_a_gentle_curve_is_no_bias(travel, rate, vibration):
    moving = ramp(10, 2)
    run = travel(
        trip_of(yaw=np.cumsum(rate * moving) / RATE_HZ, speed=moving, vibration=vibration * moving),
        use_mag=False,
    )
    assert run.at_rest[run.t < 10].all()
    assert not run.at_rest[run.t > 12].any()
    assert abs(run.errors[-1, 2]) < 1.5


def test_an_imu_that_always_shakes_comes_to_rest_too(travel):
    run = travel(trip_of(vibration=0.3 + 0 * T), use_mag=False)
    assert not run.at_rest[run.t < 10].any()
    assert run.at_rest[run.t > 15].mean() > 0.9


def test_a_real_robot_is_at_rest_only_while_its_wheels_stand(shared_data):
    estimator, speed, flags = AttitudeEstimator(use_mag=False), 1.0, []
    with AnyReader([shared_data / "bags" / "robot_localization_test1.bag"]) as bag:
        for connection, _, raw in bag.messages():
            m = bag.deserialize(raw, connection.msgtype)
            if connection.topic.endswith("/odom"):
                speed = abs(m.twist.twist.linear.x) + abs(m.twist.twist.angular.z)
            elif connection.topic == "/imu/data":
                w, f, t = m.angular_velocity, m.linear_acceleration, m.header.stamp
                estimator.add_imu(t.sec + 1e-9 * t.nanosec, (w.x, w.y, w.z), (f.x, f.y, f.z))
                flags.append((speed > 0.02, estimator.estimate.at_rest))
    drives, at_rest = np.transpose(flags)
    assert not at_rest[drives].any()
    assert at_rest[~drives].mean() > 0.5


@pytest.mark.parametrize(("vibration", "rests"), [(0, True), (0.5, False)])
def test_the_navigation_filter_tells_hovering_from_standing(vibration, rests):
    trip, flags = trip_of(vibration=vibration * ramp(10, 1)), []
    estimator = NavigationEstimator(max_delay=0, use_mag=False)
    for i, t in enumerate(T[:3000]):
        estimator.add_imu(t, trip.gyro[i], trip.accel[i])
        if i % 20 == 0:
            estimator.add_fix(t, 48.0, 11.0, 500.0, [4e-4] * 3)
            flags.append(t > 15 and estimator.estimate.at_rest)
    assert any(flags) == rests
