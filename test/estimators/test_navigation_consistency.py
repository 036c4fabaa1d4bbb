"""χ²_G over 15 states, with biases, an unknown heading and outages. `pytest -s` prints it."""

import numpy as np
import pytest


@pytest.mark.parametrize(("runs", "wheels"), [(60, False), (20, True)])
def test_mean_chi2_is_near_one_once_aligned(trip, runs, wheels):
    chi2 = []
    for seed in range(runs):
        vehicle = {"seed": seed, "imu_rate": 50, "gps_position": (0.5, 0.2, 1), "wheel_rate": 10}
        run = trip(90, vehicle, max_delay=0)
        estimates = run.run(add_fix=run.fixes, add_wheel_twist=run.wheels if wheels else [])
        aligned = [estimate.heading_known for estimate in estimates].index(True)
        assert 10 < aligned < 50
        chi2.append(np.mean([run.chi2(second) for second in range(aligned, 91)]))
    print(f"mean χ²_G {np.mean(chi2):.3f}, worst run {np.max(chi2):.2f}")
    assert 0.8 <= np.mean(chi2) <= 1.25
