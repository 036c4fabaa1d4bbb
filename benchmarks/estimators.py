"""CPU time of the estimators beside their peers, on the same simulated drive.

Each contender runs several times, in turn with the others, and its best time counts.
"""

import time

import numpy as np
import pandas as pd
from ahrs.filters import EKF
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from pyins import filters, inertial_sensor, measurements, strapdown
from scipy.spatial.transform import Rotation
from vqf import VQF, offlineVQF

from tsf_ros import AttitudeEstimator, NavigationEstimator
from tsf_ros.filter import ConcentratedGaussian, Settings
from tsf_ros.kernel.core import BodyVector, Filter
from tsf_ros.lie import SE3
from tsf_ros.models.inertial import InertialModel
from tsf_ros.models.layout import Layout
from tsf_ros.sim import Spacecraft, SpacecraftParameters, Vehicle, VehicleParameters

ROUNDS = 5
FIELD = np.array([0, 20e-6, -45e-6])


def race(**contenders):
    """Each contender's least CPU time for a sample, in µs. It returns how many it took."""
    best = dict.fromkeys(contenders, np.inf)
    for _ in range(ROUNDS):
        for name, run in contenders.items():
            start = time.thread_time()
            samples = run()
            best[name] = min(best[name], 1e6 * (time.thread_time() - start) / samples)
    return best


def row(work, ours, peer, theirs):
    ratio = (
        f"{theirs / ours:.1f} times faster"
        if ours < theirs
        else f"{ours / theirs:.1f} times slower"
    )
    print(f"| {work} | {ours:.1f} µs | {peer}, {theirs:.1f} µs | {ratio} |", flush=True)


def read_all(track):
    """A smoothed track makes each of its arrays only when that is read."""
    for name in dir(track):
        getattr(track, name)
    return len(track)


def attitude(rate_hz):
    drive = Vehicle(VehicleParameters(imu_rate=rate_hz, truth_rate=rate_hz, speed=1)).drive_until(
        60
    )
    fields = Rotation.from_quat(drive.orientation_xyzw).inv().apply(FIELD)
    fields += np.random.default_rng(0).normal(0, 3e-7, fields.shape)
    samples = list(zip(drive.imu_t.tolist(), drive.gyro, drive.accel, fields, strict=True))

    def ours():
        estimator = AttitudeEstimator()
        for t, gyro, accel, field in samples:
            estimator.add_imu(t, gyro, accel)
            estimator.add_mag(t, field)
        return len(samples)

    def ekf():
        peer = EKF(frequency=rate_hz, frame="ENU", magnetic_ref=FIELD * 1e9, mag=fields[:1])
        q, some = np.array([1.0, 0, 0, 0]), samples[::8]
        for _, gyro, accel, field in some:
            q = peer.update(q, gyro, accel, field * 1e9)
        return len(some)

    def vqf():
        peer = VQF(1 / rate_hz)
        for _, gyro, accel, field in samples:
            peer.update(gyro, accel, field)
        return len(samples)

    def run(smooth):
        imu, mag = (drive.imu_t, drive.gyro, drive.accel), (drive.imu_t, fields)
        return read_all(AttitudeEstimator().run(imu=imu, mag=mag, smooth=smooth))

    arrays = [np.ascontiguousarray(each) for each in (drive.gyro, drive.accel, fields)]
    best = race(
        ours=ours,
        ekf=ekf,
        vqf=vqf,
        run=lambda: run(False),
        smoother=lambda: run(True),
        batch=lambda: len(VQF(1 / rate_hz).updateBatch(*arrays)["delta"]),
        offline=lambda: len(offlineVQF(*arrays, 1 / rate_hz)["delta"]),
    )
    work = f"`add_imu` and `add_mag` at {rate_hz} Hz"
    row(work, best["ours"], "ahrs EKF", best["ekf"])
    row(work, best["ours"], "VQF, with no covariance", best["vqf"])
    row("Attitude `run`", best["run"], "VQF's batch call", best["batch"])
    row("The same, smoothed", best["smoother"], "not smoothed", best["run"])
    row("The same, smoothed", best["smoother"], "offline VQF", best["offline"])


def navigation():
    p = VehicleParameters(outage_time=0, heading=0)
    drive = Vehicle(p).drive_until(300)
    samples = list(zip(drive.imu_t.tolist(), drive.gyro, drive.accel, strict=True))
    fixes = dict(zip(drive.fix_t.round(6).tolist(), drive.fix_lla.tolist(), strict=True))
    due, noise = [fixes.get(round(t, 6)) for t, *_ in samples], np.diag([0.25, 0.25, 1])

    def ours():
        estimator = NavigationEstimator()
        for (t, gyro, accel), fix in zip(samples, due, strict=True):
            estimator.add_imu(t, gyro, accel)
            if fix:
                estimator.add_fix(t, *fix, noise)
        return len(samples)

    count, to_frd = 1500, np.array([1, -1, -1])
    columns = [f"{sensor}_{axis}" for sensor in ("gyro", "accel") for axis in "xyz"]
    readings = np.hstack([drive.gyro * to_frd, drive.accel * to_frd])[:count]
    imu = pd.DataFrame(readings, drive.imu_t[:count], columns)
    lla = pd.DataFrame(drive.fix_lla, drive.fix_t, ["lat", "lon", "alt"])
    names = [*lla.columns, "VN", "VE", "VD", "roll", "pitch", "heading"]
    start = pd.Series([*p.datum, 0, 0, 0, 0, 0, 90], names, name=0.0)

    def python_ins():
        gyro = inertial_sensor.EstimationModel(0.03, 1e-3, 3e-5)
        accel = inertial_sensor.EstimationModel(0.1, 0.01, 5e-4)
        increments = strapdown.compute_increments_from_imu(imu, "rate")
        aiding = [measurements.Position(lla, 0.5)]
        filters.run_feedback_filter(start, 1, 1, 2, 5, increments, gyro, accel, aiding)
        return count

    def run(smooth):
        imu, gps = (drive.imu_t, drive.gyro, drive.accel), (drive.fix_t, drive.fix_lla, noise)
        return read_all(NavigationEstimator().run(imu=imu, gps=gps, smooth=smooth))

    best = race(ours=ours, peer=python_ins, run=lambda: run(False), smoother=lambda: run(True))
    work = "Navigation for a sample at 100 Hz, with fixes at 5 Hz"
    row(work, best["ours"], "python-ins", best["peer"])
    row("Its `run`, smoothed", best["smoother"], "not smoothed", best["run"])


def six_states():
    p = SpacecraftParameters(gyro_rate=1)
    craft, layout = Spacecraft(p), Layout(["gyro_bias"])
    flight, prior = craft.fly_until(3000), np.diag([1e-4] * 3 + [1e-8] * 3)
    steps = list(zip(flight.gyro, flight.mag_reference, flight.mag, strict=True))[1:]
    start = Rotation.from_quat(flight.orientation_xyzw[0])
    density = layout.fill(attitude=p.gyro_noise_density, gyro_bias=p.gyro_bias_walk)

    def ours():
        belief = ConcentratedGaussian(SE3, SE3.element(start.as_matrix().T, np.zeros(3)), prior)
        kernel = Filter(InertialModel(layout, density, np.zeros(3)), Settings(), belief)
        noise = (p.mag_noise_stddev**2,) * 3
        for gyro, reference, field in steps:
            kernel.propagate(gyro.tolist(), (0, 0, 0), 1.0)
            kernel.update(BodyVector(reference.tolist()), field.tolist(), noise)
        return len(steps)

    def ukf():
        # The cheapest models that solve the problem: Gibbs's vector, in plain floats.
        def move(x, dt, gyro):
            a, b, c, *bias = x.tolist()
            u, v, w = ((rate - off) * dt / 2 for rate, off in zip(gyro, bias, strict=True))
            k = 1 / (1 - a * u - b * v - c * w)
            turned = a + u + b * w - c * v, b + v + c * u - a * w, c + w + a * v - b * u
            return np.array([*(k * value for value in turned), *bias])

        def measure(x, reference):
            (a, b, c, *_), (u, v, w) = x.tolist(), reference
            i, j, k = c * v - b * w, a * w - c * u, b * u - a * v
            s = 2 / (1 + a * a + b * b + c * c)
            return np.array(
                [
                    u + s * (i + c * j - b * k),
                    v + s * (j + a * k - c * i),
                    w + s * (k + b * i - a * j),
                ]
            )

        peer = UnscentedKalmanFilter(6, 3, 1.0, measure, move, MerweScaledSigmaPoints(6, 1, 0, 0))
        peer.P, peer.Q, peer.R = prior, np.diag(density**2), p.mag_noise_stddev**2 * np.eye(3)
        some, first = steps[:300], start.as_matrix()
        for gyro, reference, field in some:
            peer.predict(gyro=gyro.tolist())
            peer.update(field, reference=(reference @ first).tolist())
        return len(some)

    best = race(ours=ours, peer=ukf)
    row("The paper's six-state step", best["ours"], "filterpy UKF", best["peer"])


if __name__ == "__main__":
    attitude(200)
    navigation()
    six_states()
