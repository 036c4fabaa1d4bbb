"""A small wheeled robot, with the faults of real ones, most of which the filter does not model."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array
from tsf_ros.parameters import parameter, with_default
from tsf_ros.sim.errands import RATE_HZ, errands, pulses, rolling_mean
from tsf_ros.sim.scenario import ScenarioParameters

TRACK_M = 0.35
# Skid steering turns less than its wheels say, and about a point ahead of its centre.
SKID_TURN_LOSS, SKID_PIVOT_M = 1.5, 0.1
_GRAVITY = 9.80665


@dataclass(frozen=True, kw_only=True)
class RobotParameters(ScenarioParameters):
    duration: float = parameter(300.0, "s", "Duration of the run.", low=1, high=3600)
    truth_rate: float = with_default(ScenarioParameters, "truth_rate", 10.0)
    drive: str = parameter(
        "differential", "", "Kinematics of the base.", choices=("differential", "skid", "holonomic")
    )
    speed: float = parameter(0.6, "m/s", "Top speed.", low=0.01, high=10)
    ramp_time: float = parameter(0.8, "s", "Duration of a change of speed.", low=0.05, high=10)
    standing_time: float = parameter(
        3.0, "s", "Time before the robot drives off. 0: it starts in motion.", low=0
    )
    imu_rate: float = parameter(100.0, "Hz", "Sample rate of the IMU.", low=1, high=RATE_HZ)
    imu_position: tuple[float, ...] = parameter(
        (0.1, 0.0, 0.15), "m", "Position of the IMU in the body frame.", length=3
    )
    imu_misalignment: float = parameter(
        0.01, "rad", "Typical error of the IMU's mounting, which is not in TF.", low=0, high=0.2
    )
    gyro_bias_stddev: float = parameter(
        0.003, "rad/s", "Standard deviation of the gyro bias.", low=0
    )
    accel_averaging: float = parameter(
        0.0, "s", "Window of the accelerometer's moving average.", low=0, high=2
    )
    vibration: float = parameter(
        0.3, "m/s²", "Vibration at top speed, which the IMU samples with aliasing.", low=0
    )
    bump: float = parameter(
        3.0, "m/s²", "Peak acceleration of the bumps, which occur about every 7 s.", low=0
    )
    wheel_rate: float = parameter(25.0, "Hz", "Rate of the wheel odometry.", low=1, high=RATE_HZ)
    wheel_averaging: float = parameter(
        0.1, "s", "Window of the wheel speed's moving average.", low=0, high=2
    )
    wheel_gain_stddev: float = parameter(
        0.01,
        "",
        "Standard deviation of the wheels' scale error. Left and right differ by half as much.",
        low=0,
    )
    slip: float = parameter(
        0.0, "m/s", "Peak speed of the wheel slip, which lasts 1.5 s in about every 20 s.", low=0
    )


@dataclass(frozen=True)
class Run:
    """As `Drive`, with no fixes. The truth starts at the origin, facing along x."""

    imu_t: Array
    gyro: Array
    accel: Array

    wheel_t: Array
    wheel_velocity: Array
    wheel_yaw_rate: Array

    truth_t: Array
    position: Array
    orientation_xyzw: Array
    velocity: Array
    angular_velocity: Array
    gyro_bias: Array

    def between(self, after: float, until: float) -> Run:
        parts, chosen = [], slice(0)
        for field in fields(self):
            values = getattr(self, field.name)
            if field.name.endswith("_t"):
                chosen = slice(*np.searchsorted(values, [after, until], side="right"))
            parts.append(values[chosen])
        return Run(*parts)


def simulate(p: RobotParameters) -> Run:
    rng = np.random.default_rng(p.seed)
    commands = errands(rng, p.duration, p.speed, p.standing_time, strafes=p.drive == "holonomic")
    rolled, yaw_rate = (
        rolling_mean(rolling_mean(part, 0.75 * p.ramp_time), 0.25 * p.ramp_time)
        for part in commands
    )
    count, zeros = len(yaw_rate), np.zeros(len(yaw_rate))
    velocity = np.c_[rolled, zeros]
    if p.drive == "skid":
        velocity[:, 1] -= SKID_PIVOT_M * yaw_rate
    rate = np.c_[zeros, zeros, yaw_rate]
    turn = Rotation.from_rotvec(_integral(rate))
    activity = np.minimum(np.hypot(*rolled.T) / p.speed + np.abs(yaw_rate), 1)[:, None]

    imu, wheel = _ticks(count, p.imu_rate), _ticks(count, p.wheel_rate)
    truth = imu[:: max(round(p.imu_rate / p.truth_rate), 1)]
    gyro, accel = _imu_signals(p, rng, velocity, rate, activity)
    gyro_bias = rng.normal(0, p.gyro_bias_stddev, 3)
    twist = _wheel_signals(p, rng, rolled, yaw_rate, activity)[wheel]
    return Run(
        imu_t=imu / RATE_HZ,
        gyro=gyro[imu] + gyro_bias + rng.normal(0, 2e-4 * p.imu_rate**0.5, (len(imu), 3)),
        accel=accel[imu] + rng.normal(0, 0.05, 3) + rng.normal(0, 0.02, (len(imu), 3)),
        wheel_t=wheel / RATE_HZ,
        wheel_velocity=twist * (1, 1, 0),
        wheel_yaw_rate=twist[:, 2],
        truth_t=truth / RATE_HZ,
        position=_integral(turn.apply(velocity))[truth],
        orientation_xyzw=turn.as_quat()[truth],
        velocity=velocity[truth],
        angular_velocity=rate[truth],
        gyro_bias=np.tile(gyro_bias, (len(truth), 1)),
    )


def _imu_signals(
    p: RobotParameters, rng: np.random.Generator, velocity: Array, rate: Array, activity: Array
) -> tuple[Array, Array]:
    """Shaking and jolts move the IMU to and fro, so only sampling makes them add up."""
    at_imu = velocity + np.cross(rate, p.imu_position)
    force = _derivative(at_imu) + np.cross(rate, at_imu) + (0, 0, _GRAVITY)
    shaking = np.diff(rng.normal(size=(2, len(rate) + 1, 3)), axis=1) / 2**0.5
    jolts = _derivative(pulses(rng, len(rate), 7, 0.06))[:, None] * 0.06 / np.pi
    force += activity * (p.vibration * shaking[0] + p.bump * jolts * (-0.5, 0.1, 1))
    rocking = p.vibration * shaking[1] * (0.05, 0.05, 0.015) + p.bump * jolts * (0, 0.05, 0)
    gyro = rolling_mean(rate, 1 / p.imu_rate) + activity * rocking
    mounting = Rotation.from_rotvec(rng.normal(0, p.imu_misalignment, 3))
    gyro_gain, accel_gain = 1 + rng.normal(0, [[0.003], [0.01]], (2, 3))
    accel = rolling_mean(force, p.accel_averaging)
    return gyro_gain * mounting.apply(gyro), accel_gain * mounting.apply(accel)


def _wheel_signals(
    p: RobotParameters, rng: np.random.Generator, rolled: Array, yaw_rate: Array, activity: Array
) -> Array:
    """Forward and left speed, and the yaw rate."""
    gain, imbalance = rng.normal(0, p.wheel_gain_stddev, 2) * (1, 0.5)
    rolled = rolled + p.slip * pulses(rng, len(rolled), 20, 1.5)[:, None] * activity * (1, 0)
    turning = yaw_rate * (SKID_TURN_LOSS if p.drive == "skid" else 1)
    twist = (1 + gain) * np.c_[rolled, turning + imbalance * rolled[:, 0] / TRACK_M]
    noise = rng.normal(0, 0.02, twist.shape) * (1, p.drive == "holonomic", 2 / TRACK_M)
    return rolling_mean(twist + activity * noise, p.wheel_averaging)


def _ticks(count: int, rate_hz: float) -> Array:
    return np.arange(0, count - 0.5, RATE_HZ / rate_hz).round().astype(int)


def _integral(values: Array) -> Array:
    return cumulative_trapezoid(values, dx=1 / RATE_HZ, axis=0, initial=0)


def _derivative(values: Array) -> Array:
    return np.gradient(values, 1 / RATE_HZ, axis=0)
