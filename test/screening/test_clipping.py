"""Clipping is named where a reading sits at the end of its range, and nowhere else."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros import AttitudeEstimator


def clips(t, gyro, accel):
    estimator = AttitudeEstimator()
    estimator.run(imu=(t, gyro, accel))
    return {notice.kind for notice in estimator.take_notices() if "clips" in notice.kind}


def swing(hz, polls=1.0, noise=1e-3, limit=np.inf):
    """Ever wider rolls, up to 8 rad/s, from a driver that polls this often for each measurement."""
    t = np.arange(10 * hz) / hz
    gyro = np.outer(0.8 * t * np.sin(5 * t), (1, 0, 0))
    accel = Rotation.from_rotvec(-np.cumsum(gyro, axis=0) / hz).apply((0, 0, 9.81))
    gyro += noise * np.random.default_rng(0).normal(size=gyro.shape)
    held = (np.arange(len(t)) // polls * polls).astype(int)
    return t, gyro[held].clip(-limit, limit), accel[held]


DRIVERS = pytest.mark.parametrize(
    ("hz", "polls", "noise"),
    [
        (100, 1, 1e-3),
        (100, 1, 0),
        (1000, 1, 1e-3),
        (100, 1.3, 1e-3),
        (100, 2, 1e-3),
        (500, 5, 0.01),
    ],
)


@DRIVERS
def test_repeated_samples_and_smooth_peaks_are_not_clipping(hz, polls, noise):
    assert clips(*swing(hz, polls, noise)) == set()


@DRIVERS
def test_the_end_of_the_range_is(hz, polls, noise):
    assert clips(*swing(hz, polls, noise, limit=4.363)) == {"gyro clips"}


def test_a_spike_beyond_the_range_does_not_hide_it():
    t, gyro, accel = swing(100, limit=4.363)
    gyro[50, 0], gyro[70, 0] = 20, -20
    assert clips(t, gyro, accel) == {"gyro clips"}


@pytest.mark.parametrize(
    ("trial", "expected"),
    [
        ("broad_03", set()),
        ("broad_21", set()),
        ("tyrex_nexus5_nodist_runninghand", {"accelerometer clips"}),
    ],
)
def test_real_recordings(shared_data, trial, expected):
    data = np.load(next((shared_data / "attitude").glob(f"{trial}*")))
    assert clips(data["t"], data["gyro"], data["accel"]) == expected
