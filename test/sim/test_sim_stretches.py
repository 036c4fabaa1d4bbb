"""A flight depends on its parameters, not on how it is cut into stretches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tsf_ros.sim import Spacecraft, SpacecraftParameters


@pytest.mark.parametrize("rates", [{}, {"gyro_rate": 7.3, "mag_rate": 11, "truth_rate": 0.9}])
def test_stretches_join_into_the_whole_flight(rates):
    parameters = SpacecraftParameters(seed=3, **rates)
    whole = Spacecraft(parameters).fly_until(60.0)
    craft = Spacecraft(parameters)
    parts = [craft.fly_until(t) for t in (-1.0, 0.0, 0.01, 0.3, 0.3, 17.77, 5.0, 60.0)]
    for name, expected in vars(whole).items():
        joined = np.concatenate([getattr(part, name) for part in parts])
        assert_allclose(joined, expected, rtol=1e-14, err_msg=name)


def test_streams_start_at_zero_and_include_the_end():
    flight = Spacecraft(SpacecraftParameters(truth_rate=2)).fly_until(3.0)
    assert_array_equal(flight.gyro_t, np.arange(31) / 10)
    assert_array_equal(flight.mag_t, [0, 1, 2, 3])
    assert_array_equal(flight.truth_t, np.arange(7) / 2)


def test_truth_is_no_faster_than_the_gyro():
    flight = Spacecraft(SpacecraftParameters(truth_rate=100)).fly_until(3.0)
    assert_array_equal(flight.truth_t, flight.gyro_t)


def test_the_seed_changes_the_noise_but_not_the_orbit():
    a, b = (Spacecraft(SpacecraftParameters(seed=seed)).fly_until(3.0) for seed in (1, 2))
    assert np.all(a.gyro != b.gyro)
    assert np.all(a.mag != b.mag)
    assert_array_equal(a.orientation_xyzw, b.orientation_xyzw)
