"""The estimators' parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsf_ros.filter import Settings
from tsf_ros.parameters import ParameterError, parameter, with_default

# What holds when neither a parameter nor the message gives the noise: a consumer MEMS sensor.
GYRO_NOISE_DENSITY = 1e-3
ACCEL_NOISE_DENSITY = 0.01
MAG_NOISE_SHARE = 0.015
GPS_STDDEVS = (1.5, 1.5, 3.0)
WHEEL_STDDEVS = (0.05, 0.1, 0.1)


_KALIBR_NAMES = {
    "gyroscope_noise_density": "gyro_noise_density",
    "gyroscope_random_walk": "gyro_bias_walk",
    "accelerometer_noise_density": "accel_noise_density",
    "accelerometer_random_walk": "accel_bias_walk",
}


def _kalibr(ours: str, unit: str, high: float) -> Any:
    return parameter(None, unit, f"Kalibr's name for `{ours}`.", low=0, high=high)


def _gate(measurements: str) -> Any:
    meaning = f"Share of sound {measurements} that the gate lets pass. 1: no gate."
    return parameter(0.9999, "", meaning, low=0.5, high=1)


@dataclass(frozen=True, kw_only=True)
class InertialParameters(Settings):
    """What the attitude and the navigation filter have in common."""

    propagation: str = with_default(Settings, "propagation", "linearized")
    whitening: str = with_default(Settings, "whitening", "adjoint")
    whitening_tolerance: float = with_default(Settings, "whitening_tolerance", 1e-6)
    sigma_spread: float = with_default(Settings, "sigma_spread", 1.732)
    group_law: str = parameter(
        "semidirect",
        "",
        "Whether the biases turn with the attitude in the group law (the paper's TSF-SE3) or not "
        "(TSF-DP).",
        choices=("semidirect", "direct"),
    )
    update_period: float = parameter(
        0.1,
        "s",
        "Fast samples are averaged over this time for one update. The estimate still follows "
        "every IMU sample.",
        low=0,
        high=1,
    )
    max_delay: float = parameter(
        1.0,
        "s",
        "A measurement up to this late gives the same result as in order. Older ones are dropped.",
        low=0,
        high=60,
    )
    constant_dt: float = parameter(
        0.0, "s", "If above 0, the IMU's period; stamps are then not used.", low=0, high=10
    )
    initial_orientation: tuple[float, ...] | None = parameter(
        None, "x y z w", "The body's first orientation. Unset: align from the sensors.", length=4
    )
    initial_orientation_stddev: float = parameter(
        math.radians(10), "rad", "Uncertainty of `initial_orientation`, per axis.", low=1e-9, high=1
    )
    stamp_stddev: float = parameter(
        0.003,
        "s",
        "How far the IMU's stamps may be off, its own delay included. It widens the published "
        "orientation covariance in fast turns, and does not affect the estimate.",
        low=0,
        high=1,
    )
    gyro_scale: float = parameter(
        1.0, "", "Turns the gyro's readings into rad/s: 0.0174533 for °/s.", low=1e-12
    )
    accel_scale: float = parameter(
        1.0, "", "Turns the accelerometer's readings into m/s²: 9.80665 for g.", low=1e-12
    )
    mag_scale: float = parameter(
        1.0, "", "Turns the magnetometer's readings into tesla: 1e-4 for gauss.", low=1e-15
    )
    gyro_noise_density: float | None = parameter(
        None,
        "rad/s/√Hz",
        f"The gyro's white noise. Unset: from the message, or else {GYRO_NOISE_DENSITY:g}.",
        low=0,
        high=1,
    )
    accel_noise_density: float | None = parameter(
        None,
        "m/s²/√Hz",
        f"The accelerometer's white noise. Unset: from the message, or else "
        f"{ACCEL_NOISE_DENSITY:g}.",
        low=0,
        high=10,
    )
    gyro_bias_stddev: float = parameter(
        0.03, "rad/s", "Size of the gyro's bias at the start.", low=1e-12, high=1
    )
    gyro_bias_walk: float = parameter(
        3e-5, "rad/s/√s", "How fast the gyro's bias wanders.", low=0, high=0.1
    )
    gyro_gain_stddev: float = parameter(
        0.005,
        "",
        "Size of the gyro's scale errors and misalignment. 0: do not estimate them.",
        low=0,
        high=0.2,
    )
    accel_bias_stddev: float = parameter(
        0.1, "m/s²", "Size of the accelerometer's bias at the start.", low=1e-9, high=5
    )
    accel_bias_walk: float = parameter(
        5e-4, "m/s²/√s", "How fast the accelerometer's bias wanders.", low=0, high=1
    )
    detect_rest: bool = parameter(True, "", "Notice when the IMU is still, and learn from it.")
    use_mag: bool = parameter(True, "", "Use the magnetometer, if one publishes.")
    declination: float = parameter(
        0.0,
        "rad",
        "How far magnetic north lies east of true north.",
        low=-math.pi,
        high=math.pi,
    )
    mag_noise_stddev: float | None = parameter(
        None,
        "T",
        f"White noise of one magnetometer sample. Unset: from the message, or else "
        f"{MAG_NOISE_SHARE:.1%} of the field.",
        low=1e-15,
    )
    mag_disturbance_stddev: float = parameter(
        0.03,
        "",
        "How far the field strays from place to place, as a share of it.",
        low=1e-4,
        high=1,
    )
    hard_iron_stddev: float = parameter(
        0.01,
        "",
        "First guess at the size of the field that the body itself adds, as a share of the whole. "
        "It widens with what is found. 0: do not estimate it.",
        low=0,
        high=2,
    )
    mag_gate: float = _gate("magnetometer updates")
    hard_iron: tuple[float, ...] | None = parameter(
        None, "as `imu/mag`", "Known offset of the readings, from `tsf calibrate mag`.", length=3
    )
    soft_iron: tuple[float, ...] | None = parameter(
        None,
        "",
        "Matrix, by rows, that then multiplies the readings.",
        length=9,
        low=-100,
        high=100,
    )
    gyroscope_noise_density: float | None = _kalibr("gyro_noise_density", "rad/s/√Hz", 1)
    gyroscope_random_walk: float | None = _kalibr("gyro_bias_walk", "rad/s²/√Hz", 0.1)
    accelerometer_noise_density: float | None = _kalibr("accel_noise_density", "m/s²/√Hz", 10)
    accelerometer_random_walk: float | None = _kalibr("accel_bias_walk", "m/s³/√Hz", 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        for theirs, ours in _KALIBR_NAMES.items():
            if (value := getattr(self, theirs)) is not None:
                if getattr(self, ours) not in (value, getattr(type(self), ours)):
                    raise ParameterError(f"parameter {theirs} contradicts {ours}; give just one")
                object.__setattr__(self, ours, value)
        if self.soft_iron and not np.linalg.det(np.reshape(self.soft_iron, (3, 3))) > 1e-6:
            raise ParameterError("parameter soft_iron must have a positive determinant")
        if self.initial_orientation and abs(math.hypot(*self.initial_orientation) - 1) > 0.05:
            raise ParameterError(
                "parameter initial_orientation must be a unit quaternion x y z w, not "
                f"{list(self.initial_orientation)}"
            )


@dataclass(frozen=True, kw_only=True)
class AttitudeParameters(InertialParameters):
    """Parameters of `AttitudeEstimator`."""

    use_accel: bool = parameter(
        True, "", "Find the vertical from the accelerometer. Switch off in free fall."
    )
    velocity_bound: float = parameter(
        1.5,
        "m/s·√s",
        "How far velocity strays from zero. Larger trusts the gyro for longer.",
        low=1e-3,
        high=1e3,
    )
    position_bound: float = parameter(
        2.0, "m·√s", "How far position strays from zero, likewise.", low=1e-3, high=1e4
    )


@dataclass(frozen=True, kw_only=True)
class NavigationParameters(InertialParameters):
    """Parameters of `NavigationEstimator`."""

    datum: tuple[float, ...] | None = parameter(
        None,
        "°, °, m",
        "Latitude, longitude and altitude of the map's origin. Unset: the first valid fix.",
        length=3,
    )
    two_d_mode: bool = parameter(False, "", "Give the estimate with z, roll and pitch at zero.")
    ground_vehicle: bool = parameter(
        False, "", "The body moves only along its x axis, forward or backward, as a car does."
    )
    sideslip_density: float = parameter(
        0.05, "m/s·√s", "How much a ground vehicle slips sideways and bounces.", low=1e-4, high=100
    )
    gps_noise_stddev: float | None = parameter(
        None,
        "m",
        f"Horizontal error of a fix, per axis; the vertical is twice that. Unset: from the "
        f"message, or else {GPS_STDDEVS[0]:g}.",
        low=1e-3,
        high=1e4,
    )
    gps_delay_stddev: float = parameter(
        0.05,
        "s",
        "Size of the offset between the stamps of fixes and of the IMU. 0: do not estimate it.",
        low=0,
        high=1,
    )
    wheel_noise_stddev: float | None = parameter(
        None,
        "m/s",
        f"Error of the wheels' velocity, per axis. Unset: from the message, or else "
        f"{WHEEL_STDDEVS[0]:g} forward and {WHEEL_STDDEVS[1]:g} across.",
        low=1e-3,
        high=100,
    )
    wheel_gain_stddev: float = parameter(
        0.02, "", "Size of the wheels' scale error. 0: do not estimate it.", low=0, high=0.5
    )
    gps_gate: float = _gate("fixes")
    wheel_gate: float = _gate("wheel velocities")
    pose_gate: float = _gate("poses")
    sideslip_gate: float = _gate("no-sideslip updates")
    gate_timeout: float = parameter(
        4.0, "s", "A sensor that is rejected for this long is believed.", low=0, high=3600
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.datum and not (
            abs(self.datum[0]) <= 90 and abs(self.datum[1]) <= 360 and abs(self.datum[2]) < 1e5
        ):
            raise ParameterError(
                "parameter datum must be latitude and longitude in degrees and altitude in metres, "
                f"not {list(self.datum)}"
            )
