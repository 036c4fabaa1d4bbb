"""A simulated robot's topics, and a navigation pipeline that robot_localization's names set up."""

from types import SimpleNamespace as Bag

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from tsf_ros.geodesy import LocalFrame
from tsf_ros.pipeline import NavigationPipeline, wire
from tsf_ros.recordings.bags import blank
from tsf_ros.sim.robot import RobotParameters, simulate

FIELDS = ["x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", "vroll", "vpitch", "vyaw"]
FIELDS += ["ax", "ay", "az"]
EPOCH_S, RATE_HZ, DATUM = 1_700_000_000, 50, (48.0, 6.0, 100.0)


def _source(name, topic, fields, **settings):
    marks = [field in fields.split() for field in FIELDS]
    return {name: topic, f"{name}_config": marks} | {f"{name}_{k}": v for k, v in settings.items()}


def _stamp(t):
    return wire.Stamp(*divmod(EPOCH_S * 10**9 + round(t * 1e9), 10**9))


def _xyzw(yaw):
    return 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2)


def _message(t, frame, place=0j, yaw=0.0, twist=(0, 0, 0), stddevs=(0, 0), z=0.0):
    """It serves as an Odometry, a pose or a twist. `stddevs` are of the position and the yaw."""
    pose = Bag(position=Bag(x=place.real, y=place.imag, z=z))
    pose.orientation = Bag(**dict(zip("xyzw", _xyzw(yaw), strict=True)))
    motion = Bag(linear=Bag(x=twist[0], y=twist[1], z=0.0), angular=Bag(x=0.0, y=0.0, z=twist[2]))
    return Bag(
        header=Bag(stamp=_stamp(t), frame_id=frame),
        child_frame_id="base_link",
        pose=Bag(pose=pose, covariance=np.diag(np.repeat(stddevs, 3) ** 2.0).ravel()),
        twist=Bag(twist=motion, covariance=np.zeros(36)),
    )


class Robot:
    """Each method gives a topic's (arrival, topic, message) rows. Places are x + iy."""

    DATUM = DATUM

    def __init__(self, seed=0, duration=60, start=0j, heading=0.0, **faults):
        self.parameters = RobotParameters(
            seed=seed,
            duration=duration,
            imu_rate=RATE_HZ,
            truth_rate=RATE_HZ,
            imu_position=(0, 0, 0),
            **faults,
        )
        self.run, self.rng = simulate(self.parameters), np.random.default_rng(1000 + seed)
        self.t, (_, _, z, w) = self.run.truth_t, self.run.orientation_xyzw.T
        self.yaw = heading + np.unwrap(2 * np.arctan2(z, w))
        self.place = start + np.exp(1j * heading) * (self.run.position[:, :2] @ (1, 1j))

    def wander(self, stddev, time_s):
        """A Gauss-Markov error."""
        kept = np.exp(-1 / (RATE_HZ * time_s))
        steps = self.rng.normal(0, stddev * np.sqrt(1 - kept**2), len(self.t))
        steps[0] = self.rng.normal(0, stddev)
        return lfilter([1], [1, -kept], steps)

    def imu(self, topic="imu", *, yaw_error=0.0, stddev=0.02, gyro=None, accel=None):
        gyro = self.run.gyro if gyro is None else gyro
        accel = self.run.accel if accel is None else accel
        rows, unknown = [], (0.0,) * 9
        for t, yaw, rate, force in zip(self.t, self.yaw + yaw_error, gyro, accel, strict=True):
            sample = wire.Imu(_stamp(t), "", (), (), rate, unknown, force, unknown)
            data = wire.imu(sample, "base_link", np.array(_xyzw(yaw)), stddev**2 * np.eye(3))
            rows.append((t, topic, data))
        return rows

    def wheel_sum(self):
        """The pose that the wheels' driver works out."""
        run, dt = self.run, np.diff(self.run.wheel_t, prepend=0)
        yaw = np.cumsum(run.wheel_yaw_rate * dt)
        turn = np.exp(1j * (yaw - run.wheel_yaw_rate * dt / 2))
        return np.cumsum(run.wheel_velocity[:, :2] @ (1, 1j) * turn * dt), yaw

    def wheels(self, topic="odom", *, frame="odom", has_twist=True):
        twists = np.c_[self.run.wheel_velocity[:, :2], self.run.wheel_yaw_rate] * has_twist
        parts = zip(self.run.wheel_t, *self.wheel_sum(), twists, strict=True)
        return [(t, topic, _message(t, frame, *rest)) for t, *rest in parts]

    def scans(self, topic="lidar", *, every=5, delay_s=0.06, reset_s=np.inf, jitter=0.004):
        """An odometry that drifts by about 1 %, and may start again from zero."""
        t, true_yaw, steps = self.t[::every], self.yaw[::every], np.diff(self.place[::every])
        drift = np.cumsum(self.rng.normal(0, 0.002, len(steps)) * np.sqrt(np.abs(steps)))
        steps = steps * np.exp(1j * (drift - true_yaw[0])) * self.rng.normal(1, 0.01)
        place, yaw = np.r_[0, np.cumsum(steps)], true_yaw - true_yaw[0] + np.r_[0, drift]
        if (at := np.searchsorted(t, reset_s)) < len(t):
            place[at:] = (place[at:] - place[at]) * np.exp(-1j * yaw[at])
            yaw[at:] -= yaw[at]
        place = place + self.rng.normal(0, jitter, (len(t), 2)) @ (1, 1j)
        parts = zip(t, place, yaw + self.rng.normal(0, jitter / 4, len(t)), strict=True)
        return [(t + delay_s, topic, _message(t, "scan_odom", *rest)) for t, *rest in parts]

    def poses(self, topic="pose", *, frame="map", stddevs=(0.05, 0.02), every=10):
        noise = self.rng.normal(size=(len(self.t), 3))
        place = self.place + stddevs[0] * noise[:, :2] @ (1, 1j)
        parts = zip(self.t, place, self.yaw + stddevs[1] * noise[:, 2], strict=True)
        rows = [(t, topic, _message(t, frame, *rest, stddevs=stddevs)) for t, *rest in parts]
        return rows[::every]

    def fixes(self, stddev=0.3, every=10):
        rows, frame = [], LocalFrame(DATUM)
        for t, place in zip(self.t[::every], self.place[::every], strict=True):
            fix = blank("sensor_msgs/msg/NavSatFix")
            fix.header, fix.status.status = Bag(stamp=_stamp(t), frame_id="base_link"), 0
            position = self.rng.normal((place.real, place.imag, 0), stddev)
            fix.latitude, fix.longitude, fix.altitude = frame.to_geodetic(position)
            fix.position_covariance, fix.position_covariance_type = stddev**2 * np.eye(3).ravel(), 2
            rows.append((t, "gps/fix", fix))
        return rows


def _drive(make_bench, robot, rows, parameters, wanted=()):
    """The errors of `odometry/filtered` twice a second, after the first five."""
    bench = make_bench(model=NavigationPipeline, **parameters)
    bench.wanted = lambda topic: topic in wanted
    pipeline, estimates, due_t = bench.pipeline, [], 5.0
    for arrival, topic, message in sorted(rows, key=lambda row: row[0]):
        bench.send(topic, message)
        if arrival >= due_t and (estimate := pipeline.estimator.estimate):
            estimates.append(pipeline.as_published(estimate))
            due_t += 0.5
            if due_t % 1 == 0:
                pipeline.report(0)
    at = np.searchsorted(robot.t, [each.t - EPOCH_S - 1e-3 for each in estimates])
    place = np.array([each.position[:2] for each in estimates]) @ (1, 1j)
    turns = Rotation.from_quat([each.orientation_xyzw for each in estimates])
    yaw_error = np.angle(np.exp(1j * (turns.as_euler("ZYX")[:, 0] - robot.yaw[at])))
    covariance = np.array([each.pose_covariance for each in estimates])
    error = place - robot.place[at]
    pairs = np.c_[error.real, error.imag][..., None]
    return Bag(
        bench=bench,
        t=robot.t[at],
        place=place,
        error=np.abs(error),
        yaw_error=yaw_error,
        chi2=(pairs * np.linalg.solve(covariance[:, :2, :2], pairs)).sum(axis=(1, 2)),
        yaw_chi2=yaw_error**2 / covariance[:, 5, 5],
        log="\n".join(bench.log),
    )


@pytest.fixture(scope="session")
def source():
    return _source


@pytest.fixture(scope="session")
def robot():
    return Robot


@pytest.fixture
def drive(make_bench):
    return lambda *arguments, **options: _drive(make_bench, *arguments, **options)
