"""The package's simulators, as recordings."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.recordings import AttitudeRecording, GnssRecording, WheelRecording
from tsf_ros.sim import Vehicle, VehicleParameters, machines, robot, travel

UNSCORED_S = 5.0
STANDING_S = 15.0


def machine(name: str, seed: int) -> AttitudeRecording:
    """For 200 s. Odd seeds have no magnetometer."""
    return _from_trip(name, travel.simulate(name, 200, seed), has_mag=seed % 2 == 0)


def straight_run(acceleration: float, seconds: float, seed: int) -> AttitudeRecording:
    """A level vehicle stands, accelerates for `seconds` and cruises for 30 s."""
    t = np.arange(0, STANDING_S + seconds + 30, 1 / machines.RATE_HZ)
    speed = acceleration * np.clip(t - STANDING_S, 0, seconds)
    vibration = 0.05 + 0.3 * np.minimum(speed, 1)
    path = machines.Path(np.outer(speed, (1, 0, 0)), Rotation.identity(len(t)), vibration)
    trip = travel.sense(np.random.default_rng(seed), path)
    return _from_trip("straight run", trip, has_mag=seed % 2 == 0)


def indoor_robot(seed: int, **parameters: Any) -> WheelRecording:
    """A recording has no mounting, so the IMU is at the origin."""
    common = {"duration": 200, "imu_rate": 50, "imu_position": (0, 0, 0)}
    run = robot.simulate(robot.RobotParameters(seed=seed, **common | parameters))
    return WheelRecording(
        name="indoor robot",
        t=run.imu_t,
        gyro=run.gyro,
        accel=run.accel,
        wheel_t=run.wheel_t,
        wheel_velocity=run.wheel_velocity,
        wheel_yaw_rate=run.wheel_yaw_rate,
        truth_t=run.truth_t,
        truth_pos=run.position,
        truth_yaw=Rotation.from_quat(run.orientation_xyzw).as_euler("ZYX")[:, 0],
    )


def vehicle(seed: int, wheels: bool = False, **parameters: Any) -> GnssRecording:
    """For 150 s."""
    p = VehicleParameters(seed=seed, imu_rate=50, **parameters)
    drive = Vehicle(p).drive_until(150)
    return GnssRecording(
        name="vehicle",
        t=drive.imu_t,
        gyro=drive.gyro,
        accel=drive.accel,
        fix_t=drive.fix_t,
        fix_lla=drive.fix_lla,
        fix_std=drive.fix_stddev if p.gps_reports_covariance else None,
        wheel_t=drive.wheel_t if wheels else None,
        wheel_velocity=drive.wheel_velocity if wheels else None,
        origin_lla=np.array(p.datum),
        truth_t=drive.truth_t,
        truth_pos=drive.position,
    )


def _from_trip(name: str, trip: travel.Trip, has_mag: bool) -> AttitudeRecording:
    return AttitudeRecording(
        name=name,
        t=trip.t,
        gyro=trip.gyro,
        accel=trip.accel,
        mag=trip.field if has_mag else None,
        quat=trip.orientation_xyzw,
        scored=trip.t >= UNSCORED_S,
    )
