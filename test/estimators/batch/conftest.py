import numpy as np
import pytest
from scipy.spatial.transform import Rotation

GRAVITY, FIELD = np.array([0, 0, 9.80665]), np.array([0, 20e-6, -45e-6])


class Hand:
    """An IMU that turns about all axes, with a raw gyro, and faces no way in particular."""

    def __init__(self, seconds, seed=0, rate_hz=100, still_s=0.0, iron=0.0):
        rng, dt = np.random.default_rng(seed), 1 / rate_hz
        self.t, self.bias = np.arange(round(seconds * rate_hz)) * dt, rng.normal(0, 0.01, 3)
        self._start, self._still_s = Rotation.from_rotvec([0, 0, rng.uniform(-3, 3)]), still_s
        self.truth = self.at(self.t)
        rates = (self.at(self.t - dt).inv() * self.truth).as_rotvec() / dt
        self.gyro = rng.normal(rates + self.bias, 1e-3 * rate_hz**0.5)
        self.accel = rng.normal(self.at(self.t - dt / 2).inv().apply(GRAVITY), 0.005 * rate_hz**0.5)
        self.mag = self.field(self.t, rng) + iron * 50e-6 * np.array([0.6, -0.5, 0.6])

    def at(self, t):
        moved_s = np.maximum(t - self._still_s, 0)[:, None]
        return self._start * Rotation.from_rotvec(
            np.sin(moved_s * [0.35, 0.45, 0.25]) ** 2 * [1, -1, 2]
        )

    def field(self, t, rng):
        return rng.normal(self.at(t).inv().apply(FIELD), 5e-7)

    @property
    def imu(self):
        return self.t, self.gyro, self.accel

    def errors(self, track, rows=slice(50, None)):
        """In degrees, about the world's axes."""
        estimates = Rotation.from_quat(track.orientation_xyzw[rows])
        return np.degrees((self.truth[rows] * estimates.inv()).as_rotvec())


@pytest.fixture(scope="session")
def hand():
    return Hand
