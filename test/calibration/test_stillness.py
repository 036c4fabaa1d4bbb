"""Finding the still parts of simulated recordings, in which the motions are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tsf_ros.calibration import CalibrationError
from tsf_ros.calibration.normalised import normalised_length
from tsf_ros.calibration.stillness import find_stillness

GYRO, ACCEL = np.s_[:, :3], np.s_[:, 3:]
NOISE = np.repeat([2e-3, 0.03], 3)


def at_rest(seconds=120, rate_hz=100, smoothing=0.0):
    t = np.arange(seconds * rate_hz) / rate_hz
    white = np.random.default_rng(0).normal(size=(len(t), 6)) * NOISE
    rows = lfilter([1 - smoothing], [1, -smoothing], white, axis=0)
    return t, rows + np.array([0.02, -0.05, 0.01, 1, -2, 9.55])


def still_spans(t, rows):
    parts = find_stillness(t, {"gyro": rows[GYRO], "accel": rows[ACCEL]}).parts
    return np.array([(t[part.start], t[part.stop - 1]) for part in parts])


MOTIONS = {
    "handling": lambda t: np.outer(np.sin(5 * t), [0.3, 0.2, 0, 1, 0, 0.5]),
    "sway": lambda t: np.outer(np.sin(2 * t), [0.008, 0, 0, 0, 0, 0]),
    "drive": lambda t: np.random.default_rng(1).normal(size=(len(t), 6)) * 8 * NOISE,
    "steady turn": lambda t: np.outer(t >= 0, [0, 0, 0.1, 0, 0, 0]),
    "idling motors": lambda t: np.outer(np.sin(170 * t), [0, 0, 0, 0.05, 0, 0.15]),
}


@pytest.mark.parametrize("motion", MOTIONS)
@pytest.mark.parametrize(
    ("moving", "still"),
    [
        ([(0, 8), (110, 120)], [(8, 110)]),
        ([(25, 95)], [(0, 25), (95, 120)]),
        ([(0, 80)], [(80, 120)]),
    ],
    ids=["at both ends", "in the middle", "mostly"],
)
def test_motion_is_left_out(motion, moving, still):
    t, rows = at_rest()
    for start, end in moving:
        during = (start <= t) & (t < end)
        rows[during] += MOTIONS[motion](t[during])
    found = still_spans(t, rows)
    np.testing.assert_allclose(found, still, atol=2.1)
    assert np.all((found - still) * [1, -1] >= 0)


@pytest.mark.parametrize("fault", ["bump", "tilt", "gap", "frozen"])
def test_a_fault_splits_the_recording(fault):
    t, rows = at_rest()
    if fault == "bump":
        rows[5050, 5] += 3
    elif fault == "tilt":
        rows[5000:, 3] += 0.1
    elif fault == "gap":
        t, rows = np.delete(t, np.s_[4900:5100]), np.delete(rows, np.s_[4900:5100], axis=0)
    else:
        rows[4900:5100] = rows[4900]
    np.testing.assert_allclose(still_spans(t, rows), [(0, 50), (50, 120)], atol=3.1)


@pytest.mark.parametrize(
    ("rate_hz", "smoothing", "resolution"),
    [(5, 0, 0.01), (20, 0, 0.01), (50, 0.5, 0.01), (200, 0.8, 0.01), (100, 0, 4)],
)
def test_noise_alone_is_kept(rate_hz, smoothing, resolution):
    t, rows = at_rest(1200, rate_hz, smoothing)
    step = resolution * NOISE
    assert np.diff(still_spans(t, np.round(rows / step) * step)).sum() > 0.98 * 1200


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (MOTIONS["handling"], "still for 0 s of 120 s"),
        (lambda t: MOTIONS["handling"](t) * (t > 21)[:, None], "still for 19 s"),
        (lambda t: 5 * MOTIONS["steady turn"](t), "either the IMU turns"),
    ],
)
def test_too_little_rest_is_refused(change, cause):
    t, rows = at_rest()
    with pytest.raises(CalibrationError, match=cause):
        still_spans(t, rows + change(t))


@pytest.mark.parametrize("jump_s", [-50, 1e9])
def test_times_count_on_when_the_clock_is_set(jump_s):
    t, rows = at_rest()
    found = find_stillness(t + jump_s * (t >= 50), {"gyro": rows[GYRO]})
    np.testing.assert_allclose(found.spans_s, [(0, 50), (50, 120)], atol=2.1)


def test_only_normalised_vectors_are_called_so():
    accel = at_rest()[1][ACCEL]
    unit = accel / np.linalg.norm(accel, axis=1, keepdims=True)
    assert normalised_length(unit.round(4)) == pytest.approx(1, abs=1e-3)
    assert normalised_length(9.81 * unit.astype(np.float32)) == pytest.approx(9.81)
    assert normalised_length(accel / 9.81) is None
    assert normalised_length(accel / 1000 + [0, 0, 9.81]) is None  # a very good sensor
    assert normalised_length(np.tile([0, 0, 9.81], (100, 1))) is None
