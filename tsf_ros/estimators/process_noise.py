"""The IMU's noise: from parameters or messages, raised by shaking, and scaled as fixes show it."""

from __future__ import annotations

import math

from tsf_ros.arrays import Triple
from tsf_ros.estimators.parameters import (
    ACCEL_NOISE_DENSITY,
    GYRO_NOISE_DENSITY,
    InertialParameters,
)
from tsf_ros.estimators.stand_in import StandIn
from tsf_ros.fusion.belief import AS_NOMINAL, Belief
from tsf_ros.fusion.imu import ALIASING, ImuNoise, ImuSample
from tsf_ros.kernel.core import ImuWindow

# Without fixes to learn from: the least white noise, and the share of its shaking that adds up.
BEST_GYRO_DENSITY, GYRO_ALIASING = 2e-4, 0.2
_EVEN = (1.0, 1.0, 1.0)


def set_process_noise(
    belief: Belief, p: InertialParameters, sample: ImuSample, window: ImuWindow, stand_in: StandIn
) -> None:
    motion = belief.motion
    belief.imu_period_s = sample.period_s
    belief.quiet_gyro_density = p.gyro_noise_density or sample.gyro_density or GYRO_NOISE_DENSITY
    is_learnt = belief.setup.navigates and belief.coasters
    gyro_axes, accel_axes = window.shake_by_axis() if is_learnt else (_EVEN, _EVEN)
    if "gyro" in sample.lacks:
        gyro = _even(stand_in.gyro_density(belief, window.duration))
    elif p.gyro_noise_density is None:
        gyro = _gyro_densities(belief, sample, gyro_axes)
    else:
        gyro = _even(p.gyro_noise_density)
    least_accel = 0.0
    if "accel" in sample.lacks:
        accel = _even(stand_in.accel_density(belief))
    elif p.accel_noise_density is None:
        quiet = sample.accel_density or ACCEL_NOISE_DENSITY
        accel = _at_least(quiet, ALIASING * motion.stillness.shake, accel_axes)
        least_accel = motion.accel_density * motion.has_odometry(belief.elapsed_s)
    else:
        accel = _even(p.accel_noise_density)
    nominal = ImuNoise(gyro, accel, _even(p.gyro_bias_walk), _even(p.accel_bias_walk))
    belief.nominal_noise = nominal

    noise, factors = nominal, AS_NOMINAL if sample.lacks else belief.noise_factors
    if least_accel or factors != AS_NOMINAL:
        noise = ImuNoise(*map(_at_least, (0, least_accel, 0, 0), factors, nominal))
    belief.gyro_density, belief.accel_density = math.hypot(*noise.gyro) / 3**0.5, max(noise.accel)
    for kernel in belief.hypotheses.kernels:
        kernel.set_imu_noise(noise, max(noise.gyro + nominal.gyro), window.duration)


def _gyro_densities(belief: Belief, sample: ImuSample, axes: Triple) -> Triple:
    stillness, quiet = belief.motion.stillness, belief.quiet_gyro_density
    shake = stillness.shake_densities[0]
    if belief.setup.navigates or not shake:
        return _at_least(quiet, ALIASING * shake, axes)
    if not sample.gyro_density:  # white noise is no more than the least that it has shaken
        quiet = min(quiet, max(min(shake, stillness.gyro_floor), BEST_GYRO_DENSITY))
    return _at_least(quiet, GYRO_ALIASING * shake, axes)


def _even(density: float) -> Triple:
    return density, density, density


def _at_least(least: float, factor: float, axes: Triple) -> Triple:
    x, y, z = factor * axes[0], factor * axes[1], factor * axes[2]
    return x if x > least else least, y if y > least else least, z if z > least else least
