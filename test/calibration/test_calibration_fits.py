"""Both fits against simulated sensors whose errors are known."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tsf_ros.calibration import CalibrationError
from tsf_ros.calibration.iron import fit_iron
from tsf_ros.sim.gyro import FarrenkopfGyro

FIELD, HARD = np.array([0, 20e-6, -45e-6]), np.array([30e-6, -80e-6, 12e-6])
SOFT = np.array([[1.15, 0.05, -0.03], [0.05, 0.9, 0.08], [-0.03, 0.08, 1.0]])
CIRCLE = np.linspace(0, 2 * np.pi, 2000)


def read(rotations, seed=0):
    return np.random.default_rng(seed).normal(rotations.apply(FIELD) @ SOFT + HARD, 5e-7)


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize("seed", range(3))
def test_iron_comes_back_despite_rest_and_outliers(seed, unit):
    rest = Rotation.identity(10_000)
    readings = np.vstack([read(Rotation.random(2000, random_state=seed), seed), read(rest)])
    readings[:30] += 40e-6
    readings[31] = 1.0
    fit = fit_iron(unit * readings)
    assert np.linalg.norm(fit.hard_iron / unit - HARD) < 0.01 * np.linalg.norm(FIELD)
    undone = fit.soft_iron @ SOFT / np.cbrt(np.linalg.det(SOFT))
    np.testing.assert_allclose(undone, np.eye(3), atol=0.01)


@pytest.mark.parametrize(
    "rotations",
    [
        Rotation.identity(2000),
        Rotation.from_euler("z", CIRCLE[:, None]),
        Rotation.from_euler(
            "zxy", np.c_[9 * CIRCLE, np.sin(31 * CIRCLE) / 5, np.sin(7 * CIRCLE) / 5]
        ),
        Rotation.from_euler("zx", np.c_[2 * CIRCLE, np.pi * (np.pi < CIRCLE)]),
    ],
    ids=["still", "flat turn", "rough ground", "both ways up"],
)
def test_too_little_rotation_is_no_tumble(rotations):
    with pytest.raises(CalibrationError, match=r"cover too little|off the best ellipsoid"):
        fit_iron(read(rotations))


@pytest.mark.parametrize(("seconds", "bound"), [(60, True), (7200, False)])
def test_noise_comes_back(seconds, bound):
    allan = pytest.importorskip("tsf_ros.calibration.allan", reason="needs allantools")
    rng = np.random.default_rng(0)
    gyro = FarrenkopfGyro(period=0.02, noise_density=2e-4, bias_walk=1e-5, bias=[0.01] * 3, rng=rng)
    fit = allan.fit_noise([gyro.measure(np.zeros((50 * seconds, 3)))[0]], 50)
    assert fit.density == pytest.approx(2e-4, rel=0.1)
    assert fit.walk_is_bound == bound
    assert fit.walk > 1e-5 if bound else fit.walk == pytest.approx(1e-5, rel=0.25)


def test_steps_of_the_bias_between_parts_are_no_walk():
    allan = pytest.importorskip("tsf_ros.calibration.allan", reason="needs allantools")
    noise = np.random.default_rng(0).normal(size=(30_000, 3)) * 2e-4 * np.sqrt(50)
    whole = allan.fit_noise([noise], 50)
    pieces = allan.fit_noise([noise[:600] + 0.01, noise[600:20_000], noise[20_000:] - 0.01], 50)
    assert (pieces.density, pieces.walk) == pytest.approx((whole.density, whole.walk), rel=0.15)
