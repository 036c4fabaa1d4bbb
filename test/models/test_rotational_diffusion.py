"""The heat kernel and the short-time moments, against quadrature and random walks."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation
from scipy.stats import kstest

from tsf_ros.models import heat_kernel, short_time_moments

RADII = np.linspace(0, np.pi, 2001)


def radial_cdf(t):
    shells = 4 * np.pi * RADII**2 * heat_kernel(np.outer(RADII, [0.6, 0, 0.8]), t)
    return cumulative_trapezoid(shells, RADII, initial=0)


def walk(rng, body, gyro, density, duration, steps):
    dt = duration / steps
    for _ in range(steps):
        noise = density * np.sqrt(dt) * rng.normal(size=(len(body), 3))
        body = body * Rotation.from_rotvec(gyro * dt + noise)
    return body


@pytest.mark.parametrize("t", [1e-3, 0.5, 0.999, 1, 5, 500])
def test_heat_kernel_is_normalised(t):
    assert radial_cdf(t)[-1] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("t", [0.2, 0.999, 1, 4])
def test_heat_kernel_is_the_printed_sum(t):
    r = np.array([1e-4, 0.5, 2, 3.1])
    images = r + 2 * np.pi * np.arange(-9, 10)[:, None]
    total = np.sum(images * np.exp(-(images**2) / (2 * t)), axis=0)
    printed = np.sin(r) / r**2 * np.exp(t / 2) / (2 * np.pi * t) ** 1.5 * total
    np.testing.assert_allclose(heat_kernel(np.outer(r, [0, 1, 0]), t), printed, rtol=1e-9)
    assert heat_kernel([0, 0, 0], t) == pytest.approx(printed[0])
    assert heat_kernel([0, 0, 4], t) == 0


def test_heat_kernel_is_the_law_of_a_random_walk():
    body = walk(np.random.default_rng(0), Rotation.identity(4000), 0, 1.0, 2.4, steps=60)
    lengths = np.arccos(body.as_quat()[:, 3])
    right, wrong = (kstest(np.interp(lengths, RADII, radial_cdf(t)), "uniform") for t in (0.6, 0.7))
    assert right.pvalue > 0.01
    assert wrong.pvalue < 1e-4


def test_short_time_moments_match_monte_carlo():
    rng, gyro = np.random.default_rng(0), np.array([1.0, -2, 0.5])
    mean, covariance = np.array([0.5, 0, -0.3]), np.diag([0.2, 0.02, 0.01])
    start = Rotation.from_rotvec(-rng.multivariate_normal(mean, covariance, 80_000))
    end = walk(rng, start, gyro, 1.0, 0.3, steps=12)
    errors = (end.inv() * Rotation.from_rotvec(0.3 * gyro)).as_rotvec()
    mean, covariance = short_time_moments(mean, covariance, gyro, 0.3, gyro_density=1.0)
    # Without the Itô term the mean would be off by 0.02; as printed, the variances by 0.01 or more.
    np.testing.assert_allclose(mean, errors.mean(axis=0), atol=0.007)
    np.testing.assert_allclose(covariance, np.cov(errors.T), atol=0.006)


def test_bad_time_is_named():
    with pytest.raises(ValueError, match="t > 0"):
        heat_kernel([0, 0, 0], 0)
    with pytest.raises(ValueError, match="dt"):
        short_time_moments([0, 0, 0], np.eye(3), [0, 0, 0], -1, gyro_density=1)
