"""Drones and slow robots, which the vehicle's simulator lacks, and a filter run on them."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import NavigationEstimator
from tsf_ros.geodesy import LocalFrame
from tsf_ros.sim.receiver import Receiver

EARTH = LocalFrame((48.0, 11.0, 500.0))
HZ, FIX_HZ = 20, 2
GRAVITY = np.array([0, 0, 9.808])


def waves(rng, t, hz, axes=3):
    """Smooth and random, with an RMS of 1."""
    frequencies, phases = rng.uniform(0.2 * hz, hz, (8, axes)), rng.uniform(0, 7, (8, axes))
    return np.sin(2 * np.pi * frequencies * t[:, None, None] + phases).sum(axis=1) / 2


def drone(rng, t, speed, yaw):
    """It leans into its acceleration, in gusts."""
    velocity = 0.1 * waves(rng, t, 0.3) + speed * waves(rng, t, 0.06) * (1, 1, 0.5)
    thrust = np.gradient(velocity, t, axis=0) + GRAVITY
    lean = Rotation.from_rotvec(np.cross((0, 0, 1), thrust) / GRAVITY[2])
    return velocity, lean * Rotation.from_euler("z", yaw + 0.5 * waves(rng, t, 0.03, 1))


def rover(rng, t, speed, yaw):
    """It sets off after 8 s, backward if the speed is negative."""
    rise = (1 - np.cos(np.pi * np.clip((t[:, None] - 8) / 3, 0, 1))) / 2
    R = Rotation.from_euler("z", yaw + np.cumsum(rise * 0.1 * waves(rng, t, 0.05, 1), axis=0) / HZ)
    return R.apply(rise * speed * (1 + 0.3 * waves(rng, t, 0.04, 1)) * (1, 0, 0)), R


class Journey:
    """Its IMU has biases of 0.02 rad/s and 0.1 m/s², and does not feel the Earth's turn."""

    def __init__(self, kind, speed, seconds, seed, densities=(1e-3, 0.01)):
        self.rng = rng = np.random.default_rng(seed)
        self.t = t = np.arange(seconds * HZ) / HZ
        move = {"drone": drone, "rover": rover}[kind]
        self.velocity, self.R = velocity, R = move(rng, t, speed, rng.uniform(-np.pi, np.pi))
        self.position = (np.cumsum(velocity, axis=0) - (velocity + velocity[0]) / 2) / HZ
        before = R[np.r_[0, : len(t) - 1]]
        turn = (before.inv() * R).as_rotvec()
        change = np.diff(velocity, axis=0, prepend=velocity[:1]) * HZ
        force = (before * Rotation.from_rotvec(turn / 2)).inv().apply(change + GRAVITY)
        white = np.sqrt(HZ) * rng.normal(size=(2, len(t), 3))
        self.gyro = turn * HZ + rng.normal(0, 0.02, 3) + densities[0] * white[0]
        self.accel = force + rng.normal(0, 0.1, 3) + densities[1] * white[1]

    def run(self, receiver="smooth", stddev=2.0, dark=lambda _: False, also=None, **parameters):
        """The errors once a second. `also(estimator, index)` adds further sensors."""
        self.estimator = estimator = NavigationEstimator(
            datum=EARTH.datum, max_delay=0, use_mag=False, **parameters
        )
        stddevs, step = stddev * np.array([1, 1, 2]), HZ // FIX_HZ
        errors = stddevs * Receiver(receiver, 1 / FIX_HZ, self.rng).errors(len(self.t) // step)[0]
        estimates = []
        for i, t in enumerate(self.t.tolist()):
            estimator.add_imu(t, self.gyro[i], self.accel[i])
            if i % step == 0 and not dark(t):
                place = EARTH.to_geodetic(self.position[i] + errors[i // step])
                estimator.add_fix(t, *place, stddevs**2)
            if also:
                also(estimator, i)
            if i % HZ == 0:
                estimates.append(estimator.estimate)
        turns = Rotation.from_quat([e.orientation_xyzw for e in estimates]) * self.R[::HZ].inv()
        return SimpleNamespace(
            miss=np.array([e.position for e in estimates]) - self.position[::HZ],
            raw=errors[::FIX_HZ],
            yaw_miss=turns.as_euler("ZYX")[:, 0],
            tilt=np.arccos(np.minimum(turns.as_matrix()[:, 2, 2], 1)),
            variances=np.array([e.pose_covariance.diagonal() for e in estimates]),
            heading_known=np.array([e.heading_known for e in estimates]),
        )

    def notices(self):
        return " | ".join(notice.text for notice in self.estimator.take_notices())


@pytest.fixture
def journey():
    return Journey
