"""The estimators' parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, cast

from tsf_ros.filter import Settings
from tsf_ros.parameters import ParameterError, parameter, same_as, with_default
from tsf_ros.sensors import Barometer, Gnss, GnssVelocity, Magnetometer, PoseSource, Sensor, Wheels
from tsf_ros.sensors.base import gate_parameter

# What holds when neither a parameter nor the message gives the noise: a consumer MEMS sensor.
GYRO_NOISE_DENSITY = 1e-3
ACCEL_NOISE_DENSITY = 0.01

_KALIBR_NAMES = {
    "gyroscope_noise_density": "gyro_noise_density",
    "gyroscope_random_walk": "gyro_bias_walk",
    "accelerometer_noise_density": "accel_noise_density",
    "accelerometer_random_walk": "accel_bias_walk",
}


def _kalibr(ours: str, unit: str, high: float) -> Any:
    return parameter(None, unit, f"Kalibr's name for `{ours}`.", low=0, high=high)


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
    mag_scale: float = same_as(Magnetometer, "scale")
    gyro_noise_density: float | None = parameter(
        None,
        "rad/s/√Hz",
        f"The gyro's white noise. Unset: from the message, or else {GYRO_NOISE_DENSITY:g}; and "
        "learnt from the readings or from GPS fixes.",
        low=0,
        high=1,
    )
    accel_noise_density: float | None = parameter(
        None,
        "m/s²/√Hz",
        f"The accelerometer's white noise. Unset: from the message, or else "
        f"{ACCEL_NOISE_DENSITY:g}; and learnt from GPS fixes.",
        low=0,
        high=10,
    )
    gyro_bias_stddev: float = parameter(
        0.03, "rad/s", "Size of the gyro's bias at the start.", low=1e-12, high=1
    )
    gyro_bias_walk: float = parameter(
        3e-5,
        "rad/s/√s",
        "How fast the gyro's bias wanders. GPS fixes refine the default.",
        low=0,
        high=0.1,
    )
    gyro_gain_stddev: float = parameter(
        0.005,
        "",
        "Size of the gyro's scale errors and misalignment. The attitude filter refines the "
        "default. 0: do not estimate them.",
        low=0,
        high=0.2,
    )
    accel_bias_stddev: float = parameter(
        0.1,
        "m/s²",
        "Size of the accelerometer's bias at the start. The attitude filter refines the default.",
        low=1e-9,
        high=5,
    )
    accel_bias_walk: float = parameter(
        5e-4, "m/s²/√s", "How fast the accelerometer's bias wanders, likewise.", low=0, high=1
    )
    detect_rest: bool = parameter(True, "", "Notice when the IMU is still, and learn from it.")
    use_mag: bool = parameter(True, "", "Use the magnetometer, if one publishes.")
    declination: float = same_as(Magnetometer, "declination")
    mag_noise_stddev: float | None = same_as(Magnetometer, "noise_stddev")
    mag_disturbance_stddev: float | None = same_as(Magnetometer, "disturbance_stddev")
    hard_iron_stddev: float | None = same_as(Magnetometer, "hard_iron_stddev")
    mag_gate: float = same_as(Magnetometer, "gate")
    hard_iron: tuple[float, ...] | None = same_as(Magnetometer, "hard_iron")
    soft_iron: tuple[float, ...] | None = same_as(Magnetometer, "soft_iron")
    gate_timeout: float = parameter(
        4.0,
        "s",
        "A sensor other than a magnetometer that is rejected for this long is believed.",
        low=0,
        high=3600,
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
        self._sensors()  # each checks its own parameters
        if self.initial_orientation and abs(math.hypot(*self.initial_orientation) - 1) > 0.05:
            raise ParameterError(
                "parameter initial_orientation must be a unit quaternion x y z w, not "
                f"{list(self.initial_orientation)}"
            )

    def _sensors(self) -> list[Sensor]:
        """The built-in sensors, as these parameters set them up."""
        mag = Magnetometer(
            "mag",
            gate=self.mag_gate,
            noise_stddev=self.mag_noise_stddev,
            scale=self.mag_scale,
            declination=self.declination,
            disturbance_stddev=self.mag_disturbance_stddev,
            hard_iron_stddev=self.hard_iron_stddev,
            hard_iron=self.hard_iron,
            soft_iron=self.soft_iron,
        )
        return [mag]


@dataclass(frozen=True, kw_only=True)
class AttitudeParameters(InertialParameters):
    """Parameters of `AttitudeEstimator`."""

    use_accel: bool = parameter(
        True, "", "Find the vertical from the accelerometer. Switch off in free fall."
    )
    velocity_bound: float | None = parameter(
        None,
        "m/s·√s",
        "How far velocity strays from zero: 1.5 suits a hand. Larger trusts the gyro for longer. "
        "Unset: learnt from the motion.",
        low=1e-3,
        high=1e3,
    )
    position_bound: float | None = parameter(
        None,
        "m·√s",
        "How far position strays from zero, likewise: 2 suits a hand. Unset: no bound.",
        low=1e-3,
        high=1e4,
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
    datum_yaw: float = parameter(
        0.0, "rad", "How far the map's x axis lies north of east, with `datum`.", low=-10, high=10
    )
    two_d_mode: bool = parameter(False, "", "Give the estimate with z, roll and pitch at zero.")
    ground_vehicle: bool = parameter(
        False, "", "The body moves only along its x axis, forward or backward, as a car does."
    )
    sideslip_density: float = parameter(
        0.05, "m/s·√s", "How much a ground vehicle slips sideways and bounces.", low=1e-4, high=100
    )
    gps_noise_stddev: float | None = same_as(Gnss, "noise_stddev")
    gps_delay_stddev: float = same_as(Gnss, "delay_stddev")
    use_gps_altitude: bool = same_as(Gnss, "use_altitude")
    gps_velocity_noise_stddev: float | None = same_as(GnssVelocity, "noise_stddev")
    baro_noise_stddev: float | None = same_as(Barometer, "noise_stddev")
    wheel_noise_stddev: float | None = same_as(Wheels, "noise_stddev")
    wheel_gain_stddev: float = same_as(Wheels, "gain_stddev")
    gps_gate: float = same_as(Gnss, "gate")
    wheel_gate: float = same_as(Wheels, "gate")
    pose_gate: float = same_as(PoseSource, "gate")
    sideslip_gate: float = gate_parameter("no-sideslip updates")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.datum and not (
            abs(self.datum[0]) <= 90 and abs(self.datum[1]) <= 360 and abs(self.datum[2]) < 1e5
        ):
            raise ParameterError(
                "parameter datum must be latitude and longitude in degrees and altitude in metres, "
                f"not {list(self.datum)}"
            )

    def _sensors(self) -> list[Sensor]:
        gps = Gnss(
            "gps",
            gate=self.gps_gate,
            noise_stddev=self.gps_noise_stddev,
            delay_stddev=self.gps_delay_stddev,
            use_altitude=self.use_gps_altitude,
        )
        wheels = Wheels(
            "wheel",
            gate=self.wheel_gate,
            noise_stddev=self.wheel_noise_stddev,
            gain_stddev=self.wheel_gain_stddev,
        )
        (mag,) = super()._sensors()
        if self.datum and self.datum_yaw:
            declination = math.remainder(self.declination + self.datum_yaw, math.tau)
            mag = replace(cast(Magnetometer, mag), declination=declination)
        velocity = GnssVelocity(
            "gps_velocity", gate=self.gps_gate, noise_stddev=self.gps_velocity_noise_stddev
        )
        baro = Barometer("baro", noise_stddev=self.baro_noise_stddev)
        return [mag, gps, velocity, PoseSource("pose", gate=self.pose_gate), wheels, baro]
