"""The simulated receivers' errors have the size that they state, and last as they should."""

import numpy as np
import pytest

from tsf_ros.sim.receiver import KINDS, Receiver


def errors(kind, count=40_000):
    return Receiver(kind, 1.0, np.random.default_rng(0)).errors(count)


@pytest.mark.parametrize(
    ("kind", "after_1_s", "after_30_s"),
    [("white", 0, 0), ("wandering", 0.968, 0.67), ("smooth", 0.992, 0.44)],
)
def test_size_and_correlation(kind, after_1_s, after_30_s):
    error, _ = errors(kind)
    variance = np.mean(error**2)
    assert variance == pytest.approx(1, rel=0.1)
    assert np.mean(error[1:] * error[:-1]) / variance == pytest.approx(after_1_s, abs=0.006)
    assert np.mean(error[30:] * error[:-30]) / variance == pytest.approx(after_30_s, abs=0.04)


def test_each_mode_of_rtk_states_its_own_size():
    error, levels = errors("rtk")
    sizes = [np.sqrt(np.mean(error[levels == level] ** 2)) for level in KINDS["rtk"].levels]
    assert sizes == pytest.approx(KINDS["rtk"].levels, rel=0.1)


def test_multipath_is_not_stated():
    error, levels = errors("multipath")
    assert set(levels) == {1}
    assert 0.08 < np.mean(np.hypot(*error.T[:2]) > 4.5) < 0.17


@pytest.mark.parametrize("kind", KINDS)
def test_the_errors_do_not_depend_on_how_they_are_asked_for(kind):
    receiver = Receiver(kind, 1.0, np.random.default_rng(0))
    parts = [receiver.errors(count)[0] for count in (1, 0, 60, 39)]
    np.testing.assert_array_equal(np.vstack(parts), errors(kind, 100)[0])
