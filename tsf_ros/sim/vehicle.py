"""A ground vehicle with an IMU, a GNSS receiver and wheel odometry: its sensors and its truth."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array
from tsf_ros.geodesy import LocalFrame
from tsf_ros.parameters import ParameterError, parameter, with_default
from tsf_ros.sim.gyro import FarrenkopfGyro
from tsf_ros.sim.receiver import KINDS, Receiver
from tsf_ros.sim.route import Route, Timetable
from tsf_ros.sim.scenario import ScenarioParameters, Ticks, first_in_each_period

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True, kw_only=True)
class VehicleParameters(ScenarioParameters):
    """The sizes of the sensors' errors default to what the navigation filter expects."""

    truth_rate: float = with_default(ScenarioParameters, "truth_rate", 10.0)
    datum: tuple[float, ...] = parameter(
        (48.0, 11.0, 500.0), "°, °, m", "Latitude, longitude and altitude of the start.", length=3
    )
    heading: float | None = parameter(None, "rad", "Initial yaw, where 0 is east. Unset: random.")
    standing_time: float = parameter(
        10.0, "s", "Time before the vehicle drives off. 0: it starts in motion.", low=0
    )
    speed: float = parameter(
        8.0, "m/s", "Typical speed. The top speed is about 1.8 times this.", low=0, high=100
    )
    leg_time: float = parameter(80.0, "s", "Time from one stop to the next.", low=1)
    stop_time: float = parameter(8.0, "s", "Duration of each stop.", low=0)
    route_radius: float = parameter(
        150.0, "m", "Largest distance of the route from the start.", low=1, high=1e4
    )
    slope: float = parameter(
        0.04, "rad", "Typical slope. The road banks by half as much.", low=0, high=0.5
    )
    imu_rate: float = parameter(100.0, "Hz", "Sample rate of the IMU.", low=1, high=1e4)
    imu_position: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "m", "Position of the IMU in the body frame.", length=3
    )
    imu_rpy: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "rad", "Roll, pitch and yaw of the IMU in the body frame.", length=3
    )
    gyro_noise_density: float = parameter(1e-3, "rad/s/√Hz", "White noise of the gyro.", low=0)
    gyro_bias_stddev: float = parameter(
        0.03, "rad/s", "Standard deviation of the initial gyro bias.", low=0
    )
    gyro_bias_walk: float = parameter(3e-5, "rad/s/√s", "Random walk of the gyro bias.", low=0)
    gyro_gain_stddev: float = parameter(
        0.005, "", "Standard deviation of the gyro's scale errors and misalignments.", low=0
    )
    accel_noise_density: float = parameter(
        0.01, "m/s²/√Hz", "White noise of the accelerometer.", low=0
    )
    accel_bias_stddev: float = parameter(
        0.1, "m/s²", "Standard deviation of the initial accelerometer bias.", low=0
    )
    accel_bias_walk: float = parameter(
        5e-4, "m/s²/√s", "Random walk of the accelerometer bias.", low=0
    )
    gps_rate: float = parameter(5.0, "Hz", "Rate of the GPS fixes.", low=1e-3, high=1e4)
    gps_position: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0), "m", "Position of the antenna in the body frame.", length=3
    )
    gps_noise_stddev: float = parameter(0.5, "m", "Horizontal GPS error, per axis.", low=0)
    gps_vertical_stddev: float = parameter(1.0, "m", "Vertical GPS error.", low=0)
    gps_receiver: str = parameter(
        "white", "", "Time correlation of the GPS errors.", choices=tuple(KINDS)
    )
    gps_reports_covariance: bool = parameter(True, "", "Report a covariance in each fix.")
    outage_period: float = parameter(60.0, "s", "Time from one GPS outage to the next.", low=1e-3)
    outage_time: float = parameter(10.0, "s", "Duration of each outage. 0: none.", low=0)
    wheel_rate: float = parameter(20.0, "Hz", "Rate of the wheel odometry.", low=1e-3, high=1e4)
    wheel_noise_stddev: float = parameter(
        0.05, "m/s", "White noise of the wheels' velocity, per axis.", low=0
    )
    wheel_gain_stddev: float = parameter(
        0.02, "", "Standard deviation of the wheels' scale error.", low=0
    )
    world_frame: str = parameter("map", "", "Name of the ENU frame at the datum.")
    body_frame: str = parameter("base_link", "", "Name of the body's frame.")
    imu_frame: str = parameter("imu_link", "", "Name of the IMU's frame.")
    gps_frame: str = parameter("gps_link", "", "Name of the antenna's frame.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(abs(x) > limit for x, limit in zip(self.datum, (90, 360, 1e5), strict=True)):
            raise ParameterError(
                f"parameter datum must be a place on Earth, in °, ° and m, not {list(self.datum)}"
            )


@dataclass(frozen=True)
class Drive:
    """A stretch of driving, in SI units. Each array has a row for each of the stamps above it."""

    imu_t: Array
    gyro: Array
    accel: Array
    """Both are means over the interval that ends at the stamp, in the IMU's frame."""

    fix_t: Array
    fix_lla: Array
    """The antenna's latitude and longitude in degrees, and its height above the ellipsoid."""

    wheel_t: Array
    wheel_velocity: Array
    """Of the body, in its own frame, at the stamp."""

    truth_t: Array
    position: Array
    orientation_xyzw: Array
    velocity: Array
    angular_velocity: Array
    """The body's pose in the world, and its twist in its own frame."""
    gyro_bias: Array
    accel_bias: Array
    """Both in the IMU's frame."""

    fix_stddev: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """At `fix_t`: east, north and up, as the receiver states it. Zeros if it does not."""


class Vehicle:
    """Drives the scenario stretch by stretch; every stream has its first sample at t = 0.

    The numbers depend on the parameters alone, not on the lengths of the stretches. Earth's
    rotation is left out. The gyro reads (I + `gyro_gain_error`) · rate + bias + noise, and the
    wheels read (1 + `wheel_gain_error`) · velocity + noise.
    """

    def __init__(self, parameters: VehicleParameters | None = None) -> None:
        self.parameters = p = parameters or VehicleParameters()
        draws, gyro_rng, accel_rng, fix_rng, self._wheel_rng = (
            np.random.default_rng(seed) for seed in np.random.SeedSequence(p.seed).spawn(5)
        )
        heading = draws.uniform(-math.pi, math.pi)
        self._route = Route(
            Timetable(p.speed, p.standing_time, p.leg_time, p.stop_time),
            p.route_radius,
            p.slope,
            heading if p.heading is None else p.heading,
        )
        self._R_body_imu = Rotation.from_euler("xyz", p.imu_rpy)
        self.gyro_gain_error = p.gyro_gain_stddev * draws.standard_normal((3, 3))
        self.wheel_gain_error = p.wheel_gain_stddev * draws.standard_normal()
        self._gyro = FarrenkopfGyro(
            period=1 / p.imu_rate,
            noise_density=p.gyro_noise_density,
            bias_walk=p.gyro_bias_walk,
            bias=p.gyro_bias_stddev * draws.standard_normal(3),
            rng=gyro_rng,
        )
        self._accelerometer = FarrenkopfGyro(  # the same model of errors, in other units
            period=1 / p.imu_rate,
            noise_density=p.accel_noise_density,
            bias_walk=p.accel_bias_walk,
            bias=p.accel_bias_stddev * draws.standard_normal(3),
            rng=accel_rng,
        )
        self._receiver = Receiver(p.gps_receiver, 1 / p.gps_rate, fix_rng)
        latitude, longitude, altitude = p.datum
        self._earth = LocalFrame((latitude, longitude, altitude))
        self._imu_ticks, self._fix_ticks = Ticks(p.imu_rate), Ticks(p.gps_rate)
        self._wheel_ticks = Ticks(p.wheel_rate)

    def drive_until(self, t: float) -> Drive:
        """The samples stamped up to and including t that no earlier call has returned."""
        p = self.parameters
        ticks = self._imu_ticks.until(t)
        imu_t = ticks / p.imu_rate
        rate, force = self._imu_means(imu_t)
        gyro, gyro_bias = self._gyro.measure(rate + rate @ self.gyro_gain_error.T)
        accel, accel_bias = self._accelerometer.measure(force)

        fix_t = self._fix_ticks.until(t) / p.gps_rate
        received = fix_t % p.outage_period < p.outage_period - p.outage_time
        fix_lla, fix_stddev = self._fixes(fix_t)
        wheel_t = self._wheel_ticks.until(t) / p.wheel_rate

        chosen = first_in_each_period(ticks, p.imu_rate, p.truth_rate)
        truth = self._route.motion(imu_t[chosen])
        return Drive(
            imu_t=imu_t,
            gyro=gyro,
            accel=accel,
            fix_t=fix_t[received],
            fix_lla=fix_lla[received],
            fix_stddev=fix_stddev[received],
            wheel_t=wheel_t,
            wheel_velocity=self._wheel_velocities(wheel_t),
            truth_t=imu_t[chosen],
            position=truth.position_world,
            orientation_xyzw=truth.orientation_xyzw,
            velocity=truth.velocity_body,
            angular_velocity=truth.angular_velocity_body,
            gyro_bias=gyro_bias[chosen],
            accel_bias=accel_bias[chosen],
        )

    def _imu_means(self, end_t: Array) -> tuple[Array, Array]:
        """The true mean rate and specific force in the IMU's frame, by Gauss's quadrature."""
        period, arm = 1 / self.parameters.imu_rate, np.array(self.parameters.imu_position)
        nodes = [self._route.motion(end_t + (x - 1) * period / 2) for x in _GAUSS_NODES]
        # Gravity is linear over so short a way, so its value in the middle is its mean.
        places = nodes[1].point_world(arm).tolist()
        gravity = np.reshape([self._earth.gravity(place) for place in places], (-1, 3))

        rate, force = np.zeros((2, len(end_t), 3))
        for weight, node in zip(_GAUSS_WEIGHTS / 2, nodes, strict=True):
            turn = node.angular_velocity_body
            at_origin = np.einsum(
                "nji,nj->ni", node.R_world_body, node.acceleration_world - gravity
            )
            rate += weight * turn
            force += weight * (at_origin + np.cross(turn, np.cross(turn, arm)))
        if arm.any():
            first, last = (self._route.motion(t) for t in (end_t - period, end_t))
            force += (
                np.cross(last.angular_velocity_body - first.angular_velocity_body, arm) / period
            )
        R_body_imu = self._R_body_imu.as_matrix()
        return rate @ R_body_imu, force @ R_body_imu

    def _fixes(self, t: Array) -> tuple[Array, Array]:
        p = self.parameters
        stddevs = np.array([p.gps_noise_stddev, p.gps_noise_stddev, p.gps_vertical_stddev])
        antenna = self._route.motion(t).point_world(np.array(p.gps_position))
        errors, levels = self._receiver.errors(len(t))
        places = [self._earth.to_geodetic(each) for each in (antenna + stddevs * errors).tolist()]
        return np.reshape(places, (-1, 3)), np.outer(levels, stddevs) * p.gps_reports_covariance

    def _wheel_velocities(self, t: Array) -> Array:
        velocity = (1 + self.wheel_gain_error) * self._route.motion(t).velocity_body
        noise = self._wheel_rng.standard_normal(velocity.shape)
        return velocity + self.parameters.wheel_noise_stddev * noise
