"""Robots with faults that the filter does not model, beside the plain sum. `-s` prints figures."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from tsf_ros.sim.robot import RobotParameters, simulate

CHOICES = {
    "speed": (0.3, 0.6, 1.0, 1.5),
    "ramp_time": (0.3, 0.8, 1.5),
    "standing_time": (0, 3, 3),
    "imu_rate": (10, 25, 50, 100),
    "imu_misalignment": (0.005, 0.02),
    "gyro_bias_stddev": (0.0005, 0.003, 0.02),
    "accel_averaging": (0, 0, 0.05, 0.3),
    "vibration": (0.05, 0.3, 1.5),
    "bump": (0, 3, 15),
    "wheel_rate": (10, 25, 50),
    "wheel_averaging": (0.02, 0.1, 0.33),
    "slip": (0, 0, 1),
}


def robot(seed):
    rng = np.random.default_rng(1000 + seed)
    drawn = {name: values[rng.integers(len(values))] for name, values in CHOICES.items()}
    drive = ("differential", "skid", "holonomic")[seed % 3]
    return RobotParameters(seed=seed, duration=90, truth_rate=5, drive=drive, **drawn)


def plain_sum(run):
    """The wheels' velocity along the gyro's heading, less the mean reading of all stops so far."""
    t, dt = run.imu_t, np.diff(run.imu_t, prepend=0)
    velocity = np.interp(t, run.wheel_t, run.wheel_velocity[:, :2] @ (1, 1j))
    stands = (velocity == 0) & (np.interp(t, run.wheel_t, run.wheel_yaw_rate) == 0)
    stands &= np.abs(run.gyro[:, 2] - run.gyro_bias[0, 2]) < 0.01  # with the benefit of the truth
    rate = run.gyro[:, 2] - np.cumsum(run.gyro[:, 2] * stands) / np.cumsum(stands).clip(min=1)
    yaw = np.cumsum(rate * dt)
    place = np.cumsum(velocity * np.exp(1j * (yaw - rate * dt / 2)) * dt)
    return np.interp(run.truth_t, t, place), np.interp(run.truth_t, t, yaw)


def yaws(quaternions):
    return Rotation.from_quat(quaternions).as_euler("ZYX")[:, 0]


def drift(run, place, yaw):
    """The mean error over every stretch of 30 s, as a share of the distance."""
    truth, span = run.position[:, :2] @ (1, 1j), np.searchsorted(run.truth_t, 30)
    turn = np.exp(1j * (yaws(run.orientation_xyzw) - yaw))[:-span]
    errors = (place[span:] - place[:-span]) * turn - (truth[span:] - truth[:-span])
    return np.abs(errors).mean() / (np.abs(np.diff(truth)).mean() * span)


@pytest.fixture(scope="module", params=["", "local_"])
def tracks(request, fleet):
    names = [request.param + name for name in ("position", "orientation_xyzw", "pose_covariance")]
    return [
        (p, run, *(np.array([getattr(each, name) for each in estimates]) for name in names))
        for p, run, estimates, _ in fleet
    ]


@pytest.fixture(scope="module")
def fleet(follow):
    runs = [(p, simulate(p)) for p in map(robot, range(48))]
    return [(p, run, *follow(run, p.imu_position)) for p, run in runs]


def test_none_loses_to_the_plain_sum_by_a_quarter(tracks):
    ratios = np.array(
        [
            drift(run, position[:, :2] @ (1, 1j), yaws(xyzw)) / drift(run, *plain_sum(run))
            for _, run, position, xyzw, _ in tracks
        ]
    )
    slips = np.array([p.slip > 0 for p, *_ in tracks])
    gripping, slipping = (np.exp(np.log(ratios[which]).mean()) for which in (~slips, slips))
    print(f"drift over plain: {gripping:.2f}, with slip {slipping:.2f}, worst {ratios.max():.2f}")
    assert ratios.max() < 1.25, np.flatnonzero(ratios >= 1.25)
    assert gripping < 1.02
    assert slipping < 0.75


def test_the_covariance_holds(tracks):
    squared = []
    for _, run, position, _, covariance in tracks:
        errors = (position - run.position)[50:, :2, None]
        squared.append((errors * np.linalg.solve(covariance[50:, :2, :2], errors)).sum(axis=(1, 2)))
    inside = np.mean([np.mean(each < chi2.ppf(0.95, 2)) for each in squared])
    tightness = np.sqrt(np.median(np.concatenate(squared)) / chi2.median(2))
    print(f"inside the 95 % ellipse: {inside:.2f}; median error over predicted: {tightness:.2f}")
    assert inside > 0.88
    assert 0.25 < tightness < 1.2


def test_no_step_is_longer_than_the_robot_can_drive(tracks):
    for p, run, position, *_ in tracks:
        speeds = np.linalg.norm(np.diff(position, axis=0), axis=1) / np.diff(run.truth_t)
        assert speeds.max() < 1.3 * (p.speed + p.slip), p


def test_only_robots_that_slip_get_a_notice(fleet):
    assert [notices for p, _, _, notices in fleet if notices and not p.slip] == []
    assert np.mean(["slip" in notices for p, _, _, notices in fleet if p.slip]) > 0.5


def test_the_height_holds_on_a_level_floor_for_ten_minutes(follow):
    p = RobotParameters(duration=600, imu_rate=50, truth_rate=1, imu_misalignment=0.02)
    estimates, _ = follow(simulate(p), p.imu_position)
    assert np.abs([(each.position[2], each.local_position[2]) for each in estimates]).max() < 0.1


def test_rocking_on_a_floor_does_not_shrink_the_gyro_s_gain(follow):
    """Else the tilt would drift by a degree in some hours."""
    p = RobotParameters(duration=60, imu_rate=50, vibration=1.5, bump=15)
    kernel = follow(simulate(p), p.imu_position)[0][-1]._kernel
    assert np.abs(kernel.values[-9:].reshape(3, 3).diagonal()).max() < 2e-5
