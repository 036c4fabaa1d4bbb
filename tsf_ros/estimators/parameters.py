"""The estimators' parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, cast

from tsf_ros.filter import Settings
from tsf_ros.parameters import ParameterError, parameter, same_as, with_default
from tsf_ros.sensors import Barometer, Gps, GpsVelocity, Magnetometer, Sensor
from tsf_ros.sensors.base import gate_parameter
from tsf_ros.sensors.pose import PoseSource
from tsf_ros.sensors.wheels.sensor import Wheels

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
        "Group law of the biases: they rotate with the attitude (semidirect, the paper's "
        "TSF-SE3) or they do not (direct, TSF-DP).",
        choices=("semidirect", "direct"),
    )
    update_period: float = parameter(
        0.1,
        "s",
        "Faster samples are averaged over this time into one measurement update. An estimate is "
        "still published for every IMU sample.",
        low=0,
        high=1,
    )
    max_delay: float = parameter(
        1.0,
        "s",
        "Largest latency of a measurement, relative to the IMU. Later ones are dropped.",
        low=0,
        high=60,
    )
    constant_dt: float = parameter(
        0.0,
        "s",
        "If above 0, the IMU's sample period, used instead of its timestamps. Outputs keep the "
        "samples' stamps.",
        low=0,
        high=10,
    )
    initial_orientation: tuple[float, ...] | None = parameter(
        None,
        "x y z w",
        "Initial orientation of the body, in ENU. Unset: initialise from the sensors.",
        length=4,
    )
    initial_orientation_stddev: float = parameter(
        math.radians(10),
        "rad",
        "Standard deviation of `initial_orientation`, per axis.",
        low=1e-9,
        high=1,
    )
    stamp_stddev: float = parameter(
        0.003,
        "s",
        "Error of the IMU's timestamps, including its latency. It inflates the published "
        "orientation covariance in fast turns, and does not change the estimate.",
        low=0,
        high=1,
    )
    gyro_scale: float = parameter(
        1.0, "", "Factor that converts the gyro's readings to rad/s: 0.0174533 for °/s.", low=1e-12
    )
    accel_scale: float = parameter(
        1.0,
        "",
        "Factor that converts the accelerometer's readings to m/s²: 9.80665 for g.",
        low=1e-12,
    )
    mag_scale: float = same_as(Magnetometer, "scale")
    gyro_noise_density: float | None = parameter(
        None,
        "rad/s/√Hz",
        "White noise of the gyro (angle random walk). Unset: it starts from the message's "
        f"covariance, or else {GYRO_NOISE_DENSITY:g}, and adapts to vibration and to GPS.",
        low=0,
        high=1,
    )
    accel_noise_density: float | None = parameter(
        None,
        "m/s²/√Hz",
        "White noise of the accelerometer. Unset: it starts from the message's covariance, or "
        f"else {ACCEL_NOISE_DENSITY:g}, and adapts to GPS and to wheel odometry.",
        low=0,
        high=10,
    )
    gyro_bias_stddev: float = parameter(
        0.03, "rad/s", "Standard deviation of the initial gyro bias.", low=1e-12, high=1
    )
    gyro_bias_walk: float = parameter(
        3e-5,
        "rad/s/√s",
        "Random walk of the gyro bias. If left at the default, it adapts to GPS.",
        low=0,
        high=0.1,
    )
    gyro_gain_stddev: float = parameter(
        0.005,
        "",
        "Standard deviation of the gyro's scale errors and misalignment. If left at the default, "
        "the attitude filter adapts it. 0: do not estimate them.",
        low=0,
        high=0.2,
    )
    accel_bias_stddev: float = parameter(
        0.1,
        "m/s²",
        "Standard deviation of the initial accelerometer bias. If left at the default, the "
        "attitude filter adapts it.",
        low=1e-9,
        high=5,
    )
    accel_bias_walk: float = parameter(
        5e-4,
        "m/s²/√s",
        "Random walk of the accelerometer bias. If left at the default, it adapts to GPS.",
        low=0,
        high=1,
    )
    detect_rest: bool = parameter(
        True, "", "Detect rest, and then measure the gyro bias and apply zero-velocity updates."
    )
    use_mag: bool = parameter(
        True,
        "",
        "Use the magnetometer on `imu/mag`. Set it to false if there is none, or near steel.",
    )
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
        "A sensor that has been rejected as an outlier for this long is accepted again. This "
        "does not apply to magnetometers.",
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
        True,
        "",
        "Correct roll and pitch with the accelerometer. Set it to false in free fall or orbit.",
    )
    velocity_bound: float | None = parameter(
        None,
        "m/s·√s",
        "Noise density of the assumption that the velocity is zero: 1.5 suits a hand-held "
        "sensor, and more trusts the gyro for longer. Unset: adapt to the motion.",
        low=1e-3,
        high=1e3,
    )
    position_bound: float | None = parameter(
        None,
        "m·√s",
        "Noise density of the assumption that the position is zero: 2 suits a hand-held sensor. "
        "Unset: no such assumption.",
        low=1e-3,
        high=1e4,
    )


@dataclass(frozen=True, kw_only=True)
class NavigationParameters(InertialParameters):
    """Parameters of `NavigationEstimator`."""

    datum: tuple[float, ...] | None = parameter(
        None,
        "°, °, m",
        "Latitude, longitude and altitude of the map's origin. Unset: the first GPS fix.",
        length=3,
    )
    datum_yaw: float = parameter(
        0.0,
        "rad",
        "With `datum`, the angle of the map's x axis, counter-clockwise from east.",
        low=-10,
        high=10,
    )
    two_d_mode: bool = parameter(False, "", "Publish z, roll and pitch as zero.")
    ground_vehicle: bool = parameter(
        False,
        "",
        "Assume that the body moves only along its x axis, as a car or a differential drive does "
        "(the non-holonomic constraint).",
    )
    sideslip_density: float = parameter(
        0.05,
        "m/s·√s",
        "Noise density of a `ground_vehicle`'s sideways and vertical velocity.",
        low=1e-4,
        high=100,
    )
    gps_noise_stddev: float | None = same_as(Gps, "noise_stddev")
    gps_delay_stddev: float = same_as(Gps, "delay_stddev")
    use_gps_altitude: bool = same_as(Gps, "use_altitude")
    gps_velocity_noise_stddev: float | None = same_as(GpsVelocity, "noise_stddev")
    baro_noise_stddev: float | None = same_as(Barometer, "noise_stddev")
    wheel_noise_stddev: float | None = same_as(Wheels, "noise_stddev")
    wheel_gain_stddev: float = same_as(Wheels, "gain_stddev")
    gps_gate: float = same_as(Gps, "gate")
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
        gps = Gps(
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
        velocity = GpsVelocity(
            "gps_velocity", gate=self.gps_gate, noise_stddev=self.gps_velocity_noise_stddev
        )
        baro = Barometer("baro", noise_stddev=self.baro_noise_stddev)
        return [mag, gps, velocity, PoseSource("pose", gate=self.pose_gate), wheels, baro]
