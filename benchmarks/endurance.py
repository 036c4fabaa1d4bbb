"""A simulated day at 200 Hz through one estimator, with a row of figures for each hour.

python -m benchmarks.endurance attitude|navigation|wheels [HOURS]
"""

import itertools
import resource
import sys

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator, NavigationEstimator
from tsf_ros.sim import Vehicle, VehicleParameters
from tsf_ros.sim.gyro import FarrenkopfGyro
from tsf_ros.sim.robot import RobotParameters, simulate

RATE_HZ, STRETCH_S, SCORED_EVERY = 200, 60, 1000
GRAVITY, FIELD = np.array([0, 0, 9.80665]), np.array([0, 20e-6, -45e-6])


def swaying(t):
    """Five minutes of turning about all axes, then five of rest."""
    size = np.maximum(np.sin(np.pi * t / 300), 0) ** 2
    return Rotation.from_rotvec(size[:, None] * np.sin(np.outer(t, [0.7, 0.45, 0.3])))


def attitude():
    """The magnetometer is silent from the 8th to the 16th hour of the day."""
    estimator, rng, dt = AttitudeEstimator(), np.random.default_rng(0), 1 / RATE_HZ
    errors = {"period": dt, "bias": [0.01, -0.02, 0.015], "rng": rng}
    gyro = FarrenkopfGyro(noise_density=1e-3, bias_walk=3e-5, **errors)
    accelerometer = FarrenkopfGyro(noise_density=0.01, bias_walk=5e-4, **errors)
    for start in range(0, 10**9, STRETCH_S):
        t = start + np.arange(STRETCH_S * RATE_HZ) * dt
        truth = swaying(t)
        rates, bias = gyro.measure((swaying(t - dt).inv() * truth).as_rotvec() / dt)
        forces, _ = accelerometer.measure(swaying(t - dt / 2).inv().apply(GRAVITY))
        fields = rng.normal(truth.inv().apply(FIELD), 5e-7).tolist()
        has_mag = not 8 <= start / 3600 % 24 < 16
        for i, sample in enumerate(zip(t.tolist(), rates.tolist(), forces.tolist(), strict=True)):
            estimator.add_imu(*sample)
            if has_mag and i % 4 == 0:
                estimator.add_mag(sample[0], fields[i])
            if i % SCORED_EVERY == 0:
                estimate = estimator.estimate
                yield estimator, estimate, estimate.chi2(truth[i].as_quat(), bias[i])


def navigation():
    """Fixes with an outage in every minute, and no other aiding."""
    p = VehicleParameters(imu_rate=RATE_HZ, truth_rate=RATE_HZ / SCORED_EVERY, gps_rate=2)
    vehicle, estimator = Vehicle(p), NavigationEstimator(datum=p.datum, use_mag=False)
    noise = np.diag([p.gps_noise_stddev, p.gps_noise_stddev, p.gps_vertical_stddev]) ** 2
    for end in range(STRETCH_S, 10**9, STRETCH_S):
        d = vehicle.drive_until(end)
        fixes = dict(zip(d.fix_t.tolist(), d.fix_lla.tolist(), strict=True))
        scored = {t: i for i, t in enumerate(d.truth_t.tolist())}
        for t, gyro, accel in zip(d.imu_t.tolist(), d.gyro.tolist(), d.accel.tolist(), strict=True):
            estimator.add_imu(t, gyro, accel)
            if t in fixes:
                estimator.add_fix(t, *fixes[t], noise)
            if (i := scored.get(t)) is not None:
                truth = {
                    name: getattr(d, name)[i] for name in ("position", "velocity", "accel_bias")
                }
                estimate = estimator.estimate
                yield (
                    estimator,
                    estimate,
                    estimate.chi2(d.orientation_xyzw[i], d.gyro_bias[i], **truth),
                )


def laps():
    """Ten minutes each, from rest to rest. The biases stay, and the scale errors change."""
    rates = {"imu_rate": RATE_HZ, "truth_rate": RATE_HZ}
    fixed = dict.fromkeys(("imu_misalignment", "gyro_bias_stddev", "wheel_gain_stddev"), 0)
    for seed in itertools.count():
        lap = simulate(RobotParameters(seed=seed, duration=600, **rates, **fixed))
        moves = np.abs(np.c_[lap.velocity, lap.angular_velocity]).max(axis=1) > 1e-9
        rests = np.convolve(moves, np.ones(RATE_HZ // 2), "same") == 0
        lap = lap.between(-1, lap.truth_t[np.flatnonzero(rests)[-1]])
        lap.gyro[:] += 0.002, -0.003, 0.004
        lap.accel[:] += np.add(GRAVITY, (0.05, -0.04, 0.06)) - lap.accel[: 2 * RATE_HZ].mean(axis=0)
        yield lap


def wheels():
    """A robot with no other aiding. Its χ² is of the pose."""
    estimator, count, turn, origin = NavigationEstimator(), 0, Rotation.identity(), np.zeros(3)
    estimator.set_mounting("imu", RobotParameters.imu_position, (0, 0, 0, 1))
    for lap in laps():
        twists = dict(zip(lap.wheel_t, np.c_[lap.wheel_velocity, lap.wheel_yaw_rate], strict=True))
        turns = turn * Rotation.from_quat(lap.orientation_xyzw)
        positions = origin + turn.apply(lap.position)
        for i, (t, *sample) in enumerate(zip(lap.imu_t, lap.gyro, lap.accel, strict=True)):
            estimator.add_imu((count := count + 1) / RATE_HZ, *sample)
            if t in twists:
                estimator.add("wheel", count / RATE_HZ, twists[t])
            if count % SCORED_EVERY == 0:
                estimate = estimator.estimate
                angle = turns[i] * Rotation.from_quat(estimate.orientation_xyzw).inv()
                miss = np.r_[positions[i] - estimate.position, angle.as_rotvec()]
                yield (
                    estimator,
                    estimate,
                    miss @ np.linalg.solve(estimate.pose_covariance, miss) / 6,
                )
        turn, origin = turns[-1], positions[-1]


def main(model, hours="24"):
    scores = {"attitude": attitude, "navigation": navigation, "wheels": wheels}[model]()
    print(
        "| Hour | Mean χ²_G | Largest heading σ (°) | Quaternion's norm − 1 | Restarts | Peak MB |"
    )
    for hour in range(1, int(hours) + 1):
        rows = []
        for _ in range(3600 * RATE_HZ // SCORED_EVERY):
            estimator, estimate, chi2 = next(scores)
            np.linalg.cholesky(estimate.pose_covariance)  # raises unless positive definite
            norm = np.linalg.norm(estimate.orientation_xyzw)
            rows.append((chi2, np.degrees(estimate.pose_covariance[5, 5] ** 0.5), abs(norm - 1)))
        (chi2, _, _), (_, heading, norm) = np.mean(rows, axis=0), np.max(rows, axis=0)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"| {hour} | {chi2:.2f} | {heading:.1f} | {norm:.0e} | {estimator.restarts} "
            f"| {megabytes:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
