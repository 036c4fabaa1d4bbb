"""The spacecraft of Kieffer and Wall's numerical experiment: its sensors and its truth."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tsf_ros.arrays import Array
from tsf_ros.parameters import parameter
from tsf_ros.sim.gyro import FarrenkopfGyro
from tsf_ros.sim.orbit import CircularOrbit, TiltedDipole
from tsf_ros.sim.scenario import ScenarioParameters, Ticks, first_in_each_period


@dataclass(frozen=True, kw_only=True)
class SpacecraftParameters(ScenarioParameters):
    """The defaults are the paper's scenario."""

    orbit_radius: float = parameter(
        6775.19e3, "m", "Radius of the orbit. It scales position and velocity only.", low=1
    )
    orbit_period: float = parameter(5550.0, "s", "Time for one orbit.", low=1)
    orbit_inclination: float = parameter(
        math.radians(35), "rad", "Angle between the orbit and the equator.", low=0, high=math.pi
    )
    dipole_strength: float = parameter(
        25.54e-6, "T", "Field where the orbit crosses the magnetic equator.", low=0
    )
    dipole_colatitude: float = parameter(
        math.radians(168.6), "rad", "Angle from Earth's axis to the dipole.", low=0, high=math.pi
    )
    dipole_spin_rate: float = parameter(
        math.radians(4.178e-3), "rad/s", "Rate at which the dipole turns about Earth's axis."
    )
    gyro_rate: float = parameter(10.0, "Hz", "Sample rate of the gyro.", low=1e-3, high=1e4)
    gyro_noise_density: float = parameter(
        3.1623e-7, "rad/s/√Hz", "White noise of the gyro (angle random walk).", low=0
    )
    gyro_bias_walk: float = parameter(
        3.1623e-10, "rad/s/√s", "Drift of the gyro's bias (rate random walk).", low=0
    )
    gyro_bias: tuple[float, ...] = parameter(
        (math.radians(20) / 3600,) * 3, "rad/s", "True bias of the gyro at the start.", length=3
    )
    mag_rate: float = parameter(1.0, "Hz", "Sample rate of the magnetometer.", low=1e-3, high=1e4)
    mag_noise_stddev: float = parameter(
        50e-9, "T", "Standard deviation of a magnetometer sample, per axis.", low=0
    )
    world_frame: str = parameter("odom", "", "Name of the inertial frame.")
    body_frame: str = parameter("base_link", "", "Name of the body's and the sensors' frame.")


@dataclass(frozen=True)
class Flight:
    """A stretch of flight, in SI units. Each array has a row for each of the stamps above it."""

    gyro_t: Array
    gyro: Array
    """Mean rate in the body frame over the interval that ends at the stamp."""

    mag_t: Array
    mag: Array
    """In the body frame."""
    mag_reference: Array
    """The true field in the world frame."""

    truth_t: Array
    position: Array
    orientation_xyzw: Array
    velocity: Array
    angular_velocity: Array
    """The body's pose in the world, and its twist in its own frame."""
    gyro_bias: Array


class Spacecraft:
    """Flies the scenario stretch by stretch; every stream has its first sample at t = 0.

    The numbers depend on the parameters alone, not on the lengths of the stretches.
    """

    def __init__(self, parameters: SpacecraftParameters | None = None) -> None:
        self.parameters = p = parameters or SpacecraftParameters()
        self._orbit = CircularOrbit(p.orbit_radius, p.orbit_period, p.orbit_inclination)
        self._dipole = TiltedDipole(p.dipole_strength, p.dipole_colatitude, p.dipole_spin_rate)
        gyro_seed, mag_seed, self._guess_seed = np.random.SeedSequence(p.seed).spawn(3)
        self._gyro = FarrenkopfGyro(
            period=1 / p.gyro_rate,
            noise_density=p.gyro_noise_density,
            bias_walk=p.gyro_bias_walk,
            bias=p.gyro_bias,
            rng=np.random.default_rng(gyro_seed),
        )
        self._mag_rng = np.random.default_rng(mag_seed)
        self._gyro_ticks, self._mag_ticks = Ticks(p.gyro_rate), Ticks(p.mag_rate)

    def initial_guess_xyzw(self, stddev_rad: float = math.radians(10)) -> Array:
        """The true orientation at t = 0, turned by a seeded draw about each of the body's axes."""
        error = np.random.default_rng(self._guess_seed).normal(0.0, stddev_rad, 3)
        truth = Rotation.from_quat(self._orbit.orientation_xyzw(np.zeros(1))[0])
        return (truth * Rotation.from_rotvec(error)).as_quat()

    def fly_until(self, t: float) -> Flight:
        """The samples stamped up to and including t that no earlier call has returned."""
        p = self.parameters
        ticks = self._gyro_ticks.until(t)
        gyro_t = ticks / p.gyro_rate
        rate = np.tile(self._orbit.angular_velocity_body, (len(ticks), 1))
        gyro, bias = self._gyro.measure(rate)

        mag_t = self._mag_ticks.until(t) / p.mag_rate
        field_world = self._dipole.field_world(mag_t, self._orbit.position_world(mag_t))
        field_body = np.einsum("nji,nj->ni", self._orbit.R_world_body(mag_t), field_world)

        # The bias exists at gyro stamps only: take the first in each period of the truth.
        chosen = first_in_each_period(ticks, p.gyro_rate, p.truth_rate)
        truth_t = gyro_t[chosen]
        return Flight(
            gyro_t=gyro_t,
            gyro=gyro,
            mag_t=mag_t,
            mag=field_body + p.mag_noise_stddev * self._mag_rng.standard_normal(field_body.shape),
            mag_reference=field_world,
            truth_t=truth_t,
            position=self._orbit.position_world(truth_t),
            orientation_xyzw=self._orbit.orientation_xyzw(truth_t),
            velocity=np.tile(self._orbit.velocity_body, (len(truth_t), 1)),
            angular_velocity=rate[chosen],
            gyro_bias=bias[chosen],
        )
