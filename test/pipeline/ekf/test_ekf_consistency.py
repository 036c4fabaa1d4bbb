"""Each kind of input over many simulated robots, with faults that the filter does not model."""

import numpy as np
import pytest
from scipy.stats import chi2

RUNS, SECONDS = 10, 30
WHEELS, GYRO = ("odom0", "odom", "vx vy vyaw"), ("imu0", "imu", "vyaw")
ELSEWHERE = {"start": 5 + 3j, "heading": 1.0}


def compass(r, offset=0.0):
    """Its error lasts, as that of any AHRS does."""
    return r.imu(yaw_error=offset + r.wander(0.0195, 20) + r.rng.normal(0, 0.002, len(r.t)))


def second_gyro(r):
    bias = r.rng.normal(0, 0.005, 3)
    return r.imu("imu2", gyro=r.rng.normal(1.003 * r.run.angular_velocity + bias, 0.002))


def until(rows, end_s):
    return [row for row in rows if row[0] < end_s]


# The robot, its topics, the sources, and the limits of the mean error in m and in degrees.
ABSOLUTE = {
    "pose": (ELSEWHERE, lambda r: r.wheels() + r.imu() + r.poses(), [WHEELS, GYRO], 0.03, 0.4),
    "pose without an IMU": (ELSEWHERE, lambda r: r.wheels() + r.poses(), [WHEELS], 0.04, 1.2),
    "pose alone": (ELSEWHERE, lambda r: r.poses(), [], 0.07, 1.2),
}
RECKONING = {
    "twist": (lambda r: r.wheels(frame="base_link") + r.imu(), [("twist0", "odom", "vx vy"), GYRO]),
    "increments of wheels": (
        lambda r: r.wheels(has_twist=False) + r.imu(),
        [("odom0", "odom", "x y yaw"), GYRO],
    ),
    "increments of a lidar that resets": (
        lambda r: r.scans(reset_s=15) + r.imu(),
        [("odom0", "lidar", "x y yaw"), GYRO],
    ),
    "second gyro": (
        lambda r: until(r.imu(), 15) + second_gyro(r) + r.wheels(),
        [WHEELS, GYRO, ("imu1", "imu2", "vyaw")],
    ),
}


@pytest.fixture
def fleet(robot, source, drive):
    def run(rows, sources, robots=(), runs=RUNS, **parameters):
        for each in sources:
            parameters |= source(*each)
        fleet = [robot(seed, SECONDS, **dict(robots)) for seed in range(runs)]
        results = [drive(r, rows(r), parameters) for r in fleet]
        names = ("error", "yaw_error", "chi2", "yaw_chi2")
        return [np.concatenate([getattr(each, name) for each in results]) for name in names]

    return run


def assert_honest(squares, dof, least_tightness):
    """Tightness is the median error over that which the covariance predicts."""
    assert np.mean(squares < chi2.ppf(0.95, dof)) > 0.88
    assert least_tightness < np.sqrt(np.median(squares) / chi2.median(dof)) < 1.4


@pytest.mark.parametrize("name", ABSOLUTE)
def test_fixes_of_a_pose(fleet, name):
    robots, rows, sources, metres, degrees = ABSOLUTE[name]
    sources = [*sources, ("pose0", "pose", "x y yaw")]
    error, yaw_error, squares, yaw_squares = fleet(rows, sources, robots, world_frame="map")
    assert error.mean() < metres
    assert np.degrees(np.abs(yaw_error).mean()) < degrees
    assert_honest(squares, 2, 0.6)
    assert_honest(yaw_squares, 1, 0.6)


@pytest.mark.parametrize("name", RECKONING)
def test_dead_reckoning(fleet, name):
    """Its covariance allows for worse sensors than these, which nothing can show to be good."""
    error, yaw_error, squares, yaw_squares = fleet(*RECKONING[name])
    assert error.mean() < 0.12
    assert np.degrees(np.abs(yaw_error).mean()) < 1
    assert_honest(squares, 2, 0.12)
    assert_honest(yaw_squares, 1, 0.12)


def test_wheels_alone(fleet):
    _, _, squares, yaw_squares = fleet(lambda r: r.wheels(), [WHEELS])
    assert_honest(squares, 2, 0.12)
    assert_honest(yaw_squares, 1, 0.12)


@pytest.mark.parametrize("fields", ["yaw", "roll pitch yaw vyaw"])
def test_an_orientation_whose_error_lasts(fleet, fields):
    sources = [WHEELS, ("imu0", "imu", fields)]
    _, yaw_error, _, squares = fleet(lambda r: compass(r) + r.wheels(), sources, {"heading": 2}, 16)
    assert np.degrees(np.abs(yaw_error).mean()) < 1.3
    assert_honest(squares, 1, 0.6)


@pytest.mark.parametrize("offset", [0.3, np.pi / 2])
def test_fixes_find_the_offset_of_a_compass(robot, source, drive, offset):
    parameters = source(*WHEELS) | source("imu0", "imu", "yaw") | {"world_frame": "map"}
    parameters |= source("odom1", "odometry/gps", "x y")
    parameters |= {"use_gps": True, "datum": robot.DATUM}
    for seed in range(2):
        r = robot(seed, 50, heading=1.0)
        result = drive(r, compass(r, offset) + r.wheels() + r.fixes(), parameters)
        # With no accelerometer to show that these fixes are white, they are taken to wander.
        assert np.degrees(np.abs(result.yaw_error[result.t > 40]).mean()) < 4
        assert result.yaw_chi2[result.t > 40].mean() < 4
        assert result.error[result.t > 40].mean() < 0.2
