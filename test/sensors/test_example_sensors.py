"""The two sensors in examples/ are consistent over many runs."""

from importlib import import_module

import numpy as np
import pytest

pytestmark = pytest.mark.usefixtures("examples")


def test_uwb_ranges_give_an_honest_position():
    runs = [import_module("own_sensor").drive(seed, seconds=26) for seed in range(24)]
    errors = [(estimate.position - truth, estimate.pose_covariance) for estimate, truth, _ in runs]
    nees = [error @ np.linalg.solve(covariance[:3, :3], error) / 3 for error, covariance in errors]
    assert 0.6 < np.mean(nees) < 1.5
    assert np.mean([np.linalg.norm(error) for error, _ in errors]) < 0.4
    # Until the heading is found, the best of twelve hypotheses gives the χ², which is too low.
    assert 0.85 < np.mean([np.mean(chi2[-160:]) for *_, chi2 in runs]) < 1.15


def test_a_sun_sensor_converges_sooner_and_stays_honest():
    example, seeds = import_module("sun_sensor"), range(30)
    errors_deg, chi2 = np.moveaxis([example.fly(seed, [example.SUN], 120) for seed in seeds], 1, 0)
    alone_deg = np.array([example.fly(seed, [], 120)[0] for seed in seeds[:10]])
    assert errors_deg[:, 60:].max() < 0.2 < np.median(alone_deg[:, -1])
    assert 0.7 < chi2[:, 10:].mean() < 1.4
